"""Forecast the years beyond the data."""

from dataclasses import replace

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.models.coherent.nation.reference import stored_reference
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.outlook.build import make_outlook


def main(job: Job) -> None:
    smoothed, curves = (open_cube(job.input[name], lazy=True) for name in ("smoothed", "curves"))
    model = dict(job.wildcards.items()) | job.params.model | stored_reference(job.input.reference)
    auxiliary = AuxiliaryInputs.open(job.input)
    if "exposure" not in smoothed and auxiliary.population is None:
        auxiliary = replace(auxiliary, groups=None)  # Such a study has no totals, as its workbook says.
    model |= auxiliary.options(job.wildcards.model)
    outlook, projection = make_outlook(smoothed, curves, auxiliary, model=model, **job.params.settings)
    write_cube(outlook, job.output.cube, "Forecast death rates")
    del outlook  # Writing the long run takes a copy of it.
    write_cube(projection, job.output.projection, "Death rates for cohorts")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
