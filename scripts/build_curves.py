"""Combine a model's age patterns with the forecasts of its factors."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.models.factor.stages import factor_curves


def main(job: Job) -> None:
    curves = factor_curves(open_cube(job.input.factors), open_cube(job.input.forecasts), job.wildcards.model)
    title = f"Forecasts of {job.wildcards.model} with {job.wildcards.forecaster} from every origin"
    write_cube(curves, job.output.curves, title)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
