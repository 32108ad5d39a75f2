"""The forecast's cohort life tables."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, region_blocks, write_blocks
from mortflow.outlook.cohorts import cohort_tables


def main(job: Job) -> None:
    outlook, labels = open_cube(job.input.forecast, lazy=True), dict(job.wildcards.items())
    blocks = region_blocks(outlook, 2 * (outlook.sizes["year"] + 111) * 111)
    tables = (cohort_tables(outlook.isel(block), job.params.interest).assign_attrs(labels) for block in blocks)
    write_blocks(tables, outlook.prefecture, job.output.cohort, "Cohort life expectancy and annuities")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
