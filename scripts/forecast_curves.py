"""Run a model that has no factor stage."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.models.forecast import forecast_rates
from mortflow.runtime.model_inputs import open_model


def main(job: Job) -> None:
    smoothed = open_cube(job.input.smoothed)
    model, _ = open_model(job.input, job.params.model, smoothed)
    curves = forecast_rates(smoothed, horizon=job.params.horizon, **model)
    write_cube(curves, job.output.curves, f"Forecasts of {job.wildcards.model} from every origin")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
