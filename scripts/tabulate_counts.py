"""Tabulate how well each model foresaw the numbers of deaths."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube
from mortflow.core.tables import write_table
from mortflow.scoring.gather import count_table


def main(job: Job) -> None:
    metrics = open_cube(job.input.by_prefecture, lazy=True)
    write_table(count_table(metrics), job.output.table, metrics.attrs)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
