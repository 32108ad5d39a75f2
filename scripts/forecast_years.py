"""Forecast the years beyond the data."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.outlook.build import make_outlook, projection_view
from mortflow.outlook.further import Further


def main(job: Job) -> None:
    smoothed, curves = open_cube(job.input.smoothed), open_cube(job.input.curves, lazy=True)
    model = dict(job.wildcards.items()) | job.params.model
    outlook = make_outlook(smoothed, curves, Further.open(job.input), model=model, **job.params.settings)
    write_cube(outlook, job.output.cube, "Forecast death rates")
    write_cube(projection_view(outlook), job.output.projection, "Death rates for cohorts")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
