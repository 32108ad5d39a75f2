"""Write out the members of a blend with their weights."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube
from mortflow.core.tables import write_table


def main(job: Job) -> None:
    curves = open_cube(job.input.curves, lazy=True)
    write_table(curves.weight.to_dataframe().reset_index(), job.output.table, curves.attrs)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
