"""Estimate the observed years."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.outlook.estimates import effects_table, make_estimates


def main(job: Job) -> None:
    cube = make_estimates(open_cube(job.input.smoothed), AuxiliaryInputs.open(job.input), **job.params.settings)
    write_cube(cube, job.output.cube, "Estimated death rates of the observed years")
    if job.output.get("effects"):
        write_table(effects_table(cube), job.output.effects, cube.attrs, digits=6)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
