"""Forecast the years beyond the data."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.outlook.build import make_outlook
from mortflow.runtime.model_inputs import open_model


def main(job: Job) -> None:
    smoothed, curves = (open_cube(job.input[name], lazy=True) for name in ("smoothed", "curves"))
    model, auxiliary = open_model(job.input, job.params.model, smoothed)
    outlook, projection = make_outlook(smoothed, curves, auxiliary, model=model, **job.params.settings)
    write_cube(outlook, job.output.cube, "Forecast death rates")
    del outlook  # Writing the long run takes a copy of it.
    write_cube(projection, job.output.projection, "Death rates for cohorts")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
