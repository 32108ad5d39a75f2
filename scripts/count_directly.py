"""The direct figures, as a cube and a table."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.standards import STANDARDS
from mortflow.core.tables import write_table
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.products.direct_figures import direct_figures, direct_rows


def main(job: Job) -> None:
    auxiliary, params = AuxiliaryInputs.open(job.input), job.params
    standard = auxiliary.standard or STANDARDS[params.standard]
    cube = direct_figures(open_cube(job.input.observed), auxiliary.groups, standard, params.pool_years, params.levels)
    write_cube(cube, job.output.cube, "Direct figures")
    write_table(direct_rows(cube), job.output.table, cube.attrs, digits=12)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
