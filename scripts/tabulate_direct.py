"""The direct figures as tables."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube
from mortflow.core.tables import write_table
from mortflow.products.direct_figures import direct_rows


def main(job: Job) -> None:
    for cube, table in zip(map(open_cube, job.input.cubes), job.output.tables, strict=True):
        write_table(direct_rows(cube), table, cube.attrs, digits=12)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
