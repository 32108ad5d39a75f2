"""The indicators of the central forecast and its variants, as a cube and a table."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.standards import STANDARDS
from mortflow.core.tables import write_table
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.products.variants import variant_rows, variant_values


def main(job: Job) -> None:
    files = zip(job.params.names, job.input.outlooks, strict=True)
    standard = AuxiliaryInputs.open(job.input).standard or STANDARDS[job.params.standard]
    cube = variant_values({name: open_cube(file, lazy=True) for name, file in files}, standard)
    write_cube(cube, job.output.cube, "Indicators by variant")
    write_table(variant_rows(cube), job.output.table, cube.attrs, digits=6)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
