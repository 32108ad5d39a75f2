"""Add the regions' observed years up."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.products.totals import observed_totals


def main(job: Job) -> None:
    cube = observed_totals(open_cube(job.input.smoothed, lazy=True), AuxiliaryInputs.open(job.input).groups)
    write_cube(cube, job.output.cube, "Observed totals over regions and sexes")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
