"""Combine a model's age patterns with the forecasts of its factors."""

from mortflow.cubes import open_cube, provenance, write_cube
from mortflow.job import Job, run
from mortflow.models.stages import factor_curves


def main(job: Job) -> None:
    factors = open_cube(job.input.factors)
    curves = factor_curves(factors, open_cube(job.input.forecasts))
    title = f"Forecasts of {job.wildcards.model} with {job.wildcards.forecaster} from every origin"
    write_cube(curves.assign_attrs(provenance(factors.attrs)), job.output.curves, title)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
