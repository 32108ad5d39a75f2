"""Decompose the smoothed curves by prefecture and sex."""

from mortflow.cubes import open_cube, provenance, write_cube
from mortflow.fanova.effects import two_way_by_origin
from mortflow.job import Job, run
from mortflow.windows import all_origins


def main(job: Job) -> None:
    smoothed, protocol = open_cube(job.input.smoothed), job.params.protocol
    effects = two_way_by_origin(smoothed.log_rate, all_origins(smoothed.year.values), protocol, job.wildcards.estimator)
    write_cube(effects.assign_attrs(provenance(smoothed.attrs, protocol)), job.output.effects, "Two-way FANOVA")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
