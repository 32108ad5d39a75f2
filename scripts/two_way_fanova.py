"""Decompose the smoothed curves by prefecture and sex."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.fanova.effects import two_way_by_origin


def main(job: Job) -> None:
    effects = two_way_by_origin(open_cube(job.input.smoothed), job.params.protocol, job.wildcards.estimator)
    write_cube(effects, job.output.effects, "Two-way FANOVA")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
