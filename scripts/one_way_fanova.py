"""Take the prefecture by sex interaction out of the two-way residuals."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.fanova.effects import one_way_by_origin


def main(job: Job) -> None:
    smoothed, two_way = open_cube(job.input.smoothed), open_cube(job.input.two_way)
    effects = one_way_by_origin(smoothed, two_way, job.params.protocol, job.wildcards.estimator)
    write_cube(effects, job.output.effects, "Two-way and one-way FANOVA")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
