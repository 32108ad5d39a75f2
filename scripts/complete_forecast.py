"""The forecast's cohort life tables, or those of a block of its regions; or the gathering of the blocks."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import join_blocks, open_cube, region_blocks, write_blocks
from mortflow.life.ungroup import SINGLE_AGES
from mortflow.products.cohorts import cohort_tables
from mortflow.runtime.job_inputs import regions_of

TITLE = "Cohort life expectancy and annuities"


def main(job: Job) -> None:
    if job.input.get("blocks"):
        join_blocks(job.input.blocks, job.output.cohort)
        return
    regions = job.wildcards.get("block")
    outlook = open_cube(job.input.forecast, lazy=True).isel(prefecture=regions_of(regions))
    labels = {key: job.wildcards[key] for key in ("model", "forecaster")}
    blocks = region_blocks(outlook, 2 * (outlook.sizes["year"] + SINGLE_AGES) * SINGLE_AGES)
    tables = (cohort_tables(outlook.isel(block), job.params.interest).assign_attrs(labels) for block in blocks)
    write_blocks(tables, outlook.prefecture, job.output.cohort, TITLE, compressed=not regions)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
