"""Forecast a model's factors and scores."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.models.factor.stages import forecast_factors


def main(job: Job) -> None:
    model, forecaster = job.wildcards.model, job.wildcards.forecaster
    factors = open_cube(job.input.factors, lazy=True)
    forecasts = forecast_factors(factors, model, forecaster, job.params.horizon)
    title = f"Factor forecasts of {model} by {forecaster}"
    write_cube(forecasts, job.output.forecasts, title)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
