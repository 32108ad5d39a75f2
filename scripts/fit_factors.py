"""Fit a factor model in every window."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.models.factor.stages import fit_factors


def main(job: Job) -> None:
    smoothed, name = open_cube(job.input.smoothed), job.wildcards.model
    effects = open_cube(job.input.effects[0]) if job.input.effects else None
    factors = fit_factors(smoothed, effects, name, protocol=job.params.protocol, factor_rule=job.params.factors)
    write_cube(factors, job.output.factors, f"Factors of {name}")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
