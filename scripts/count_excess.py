"""Excess deaths, as a cube and a table."""

from mortflow.runtime.job import Job, run

from mortflow.core.arguments import checked_observed
from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.products.excess_deaths import excess_deaths, excess_table
from mortflow.runtime.model_inputs import open_model


def main(job: Job) -> None:
    smoothed, curves = open_cube(job.input.smoothed), open_cube(job.input.curves, lazy=True)
    model, auxiliary = open_model(job.input, job.params.model, smoothed)
    options = {"model": model, "baseline_until": job.params.baseline_until} | job.params.settings
    options["assumptions"] = Assumptions.of(options["assumptions"])
    observed = checked_observed(open_cube(job.input.observed))
    cube = excess_deaths(smoothed, curves, auxiliary.groups, data=observed, **options)
    write_cube(cube, job.output.cube, "Excess deaths")
    write_table(excess_table(cube), job.output.table, {}, digits=14)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
