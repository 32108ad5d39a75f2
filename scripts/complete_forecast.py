"""The forecast's cohort life tables and paths, or those of a block of its regions; or the gathering of the blocks."""

from contextlib import nullcontext

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import join_blocks, open_cube, region_blocks, write_blocks
from mortflow.life.ungroup import SINGLE_AGES
from mortflow.products.cohorts import cohort_tables
from mortflow.products.simulated_paths import paths_file
from mortflow.runtime.job_inputs import regions_of

TITLE = "Cohort life expectancy and annuities"


def main(job: Job) -> None:
    if job.input.get("blocks"):
        join_blocks(job.input.blocks, job.output.cohort)
        if job.output.get("paths"):
            join_blocks(job.input.paths, job.output.paths)
        return
    regions = job.wildcards.get("block")
    outlook = open_cube(job.input.forecast, lazy=True).isel(prefecture=regions_of(regions))
    labels = {key: job.wildcards[key] for key in ("model", "forecaster")}
    blocks = region_blocks(outlook, 2 * (outlook.sizes["year"] + SINGLE_AGES) * SINGLE_AGES)
    paths, options = job.output.get("paths"), {"keep_rates": job.params.keep_rates, "compressed": not regions}
    with paths_file(outlook, paths, **options) if paths else nullcontext() as keep:
        tables = (cohort_tables(outlook.isel(block), job.params.interest, keep=keep) for block in blocks)
        labelled = (table.assign_attrs(labels) for table in tables)
        write_blocks(labelled, outlook.prefecture, job.output.cohort, TITLE, compressed=not regions)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
