"""Forecast a model's factors and scores."""

from mortflow.cubes import open_cube, provenance, write_cube
from mortflow.job import Job, run
from mortflow.models import factor_model
from mortflow.models.stages import forecast_factors


def main(job: Job) -> None:
    model, forecaster = job.wildcards.model, job.wildcards.forecaster
    factors = open_cube(job.input.factors, lazy=True)
    forecasts = forecast_factors(factors, factor_model(model), forecaster, job.params.horizon)
    title = f"Factor forecasts of {model} by {forecaster}"
    write_cube(forecasts.assign_attrs(provenance(factors.attrs)), job.output.forecasts, title)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
