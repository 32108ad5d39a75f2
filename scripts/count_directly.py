"""The direct figures, as a cube and a table."""

from mortflow.runtime.job import Job, run

import xarray as xr

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.standards import STANDARDS
from mortflow.core.tables import write_table
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.products.direct_figures import direct_by_cause, direct_figures, direct_rows


def write_direct(cube: xr.Dataset, cube_file: str, table_file: str) -> None:
    write_cube(cube, cube_file, "Direct figures")
    write_table(direct_rows(cube), table_file, cube.attrs, digits=12)


def main(job: Job) -> None:
    auxiliary, params = AuxiliaryInputs.open(job.input), job.params
    standard = auxiliary.standard or STANDARDS[params.standard]
    arguments = open_cube(job.input.observed), auxiliary.groups, standard, params.pool_years, params.levels
    write_direct(direct_figures(*arguments), job.output.cube, job.output.table)
    if job.output.get("cause_cube"):
        write_direct(direct_by_cause(*arguments), job.output.cause_cube, job.output.cause_table)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
