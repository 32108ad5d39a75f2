"""Each indicator as a cube and a table."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.outlook.outputs import joined, unpacked
from mortflow.outlook.summary import summary_table


def main(job: Job) -> None:
    past, ahead = (unpacked(open_cube(job.input[name], lazy=True)) for name in ("past", "summary"))
    for name, cube_file, table_file in zip(job.params.names, job.output.cubes, job.output.tables, strict=True):
        cube = joined(past[name].load(), ahead[name].load())
        write_cube(cube, cube_file, cube.value.long_name.capitalize())
        write_table(summary_table(cube), table_file, cube.attrs, digits=6)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
