"""Forecast the years beyond the data with the first model, under a variant's assumptions."""

import warnings

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.errors import DataWarning
from mortflow.models.forecast import forecast_rates
from mortflow.outlook.build import make_outlook
from mortflow.runtime.model_inputs import open_model


def main(job: Job) -> None:
    smoothed, curves = (open_cube(job.input[name], lazy=True) for name in ("smoothed", "curves"))
    model, auxiliary = open_model(job.input, job.params.model, smoothed)
    if job.params.changes_model:  # Its bounds rest on its own past errors, as in another call of `forecast`.
        curves = forecast_rates(smoothed.compute(), horizon=curves.sizes["horizon"], **model)
    # The cube and the report have its cautions, which on the screen would mostly repeat the central forecast's.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        outlook = make_outlook(smoothed, curves, auxiliary, model=model, **job.params.settings)[0]
    write_cube(
        outlook.assign_attrs(variant=job.wildcards.variant), job.output.cube, "Forecast death rates of a variant"
    )


if __name__ == "__main__":
    run(main, globals()["snakemake"])
