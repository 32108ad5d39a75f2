"""Run a model that has no factor stage."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.models.coherent.nation.reference import stored_reference
from mortflow.models.forecast import forecast_rates
from mortflow.outlook.auxiliary import AuxiliaryInputs


def main(job: Job) -> None:
    smoothed, model = open_cube(job.input.smoothed), job.wildcards.model
    options = (
        job.params.options | stored_reference(job.input.reference) | AuxiliaryInputs.open(job.input).options(model)
    )
    curves = forecast_rates(smoothed, model=model, horizon=job.params.horizon, protocol=job.params.protocol, **options)
    write_cube(curves, job.output.curves, f"Forecasts of {model} from every origin")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
