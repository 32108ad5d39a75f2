"""Decompose the smoothed curves by prefecture and sex, and take their interaction out of the residuals."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.fanova.effects import one_way_by_origin, two_way_by_origin


def main(job: Job) -> None:
    smoothed, settings = open_cube(job.input.smoothed), (job.params.protocol, job.wildcards.estimator)
    write_cube(two_way_by_origin(smoothed, *settings), job.output.two_way, "Two-way FANOVA")
    effects = one_way_by_origin(smoothed, open_cube(job.output.two_way), *settings)
    write_cube(effects, job.output.one_way, "Two-way and one-way FANOVA")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
