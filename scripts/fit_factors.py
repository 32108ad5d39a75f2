"""Fit a factor model in every window."""

from mortflow.cubes import open_cube, provenance, write_cube
from mortflow.job import Job, run
from mortflow.models import factor_model
from mortflow.models.stages import fit_factors
from mortflow.windows import all_origins


def main(job: Job) -> None:
    smoothed, protocol, name = open_cube(job.input.smoothed), job.params.protocol, job.wildcards.model
    effects = open_cube(job.input.effects[0]) if job.input.effects else None
    origins = all_origins(smoothed.year.values)
    factors = fit_factors(
        smoothed, effects, factor_model(name), origins, protocol=protocol, factor_rule=job.params.factors
    )
    write_cube(factors.assign_attrs(provenance(smoothed.attrs, protocol)), job.output.factors, f"Factors of {name}")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
