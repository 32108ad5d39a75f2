"""Forecast life expectancy from the test origins."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import write_cube
from mortflow.runtime.expectancy_inputs import open_expectancy


def main(job: Job) -> None:
    cube = open_expectancy(job.input.curves, job.input, job.params.settings).tested()
    title = f"The backtest of the life expectancy of {job.wildcards.model} with {job.wildcards.forecaster}"
    write_cube(cube, job.output.cube, title)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
