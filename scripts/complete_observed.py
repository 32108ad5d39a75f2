"""Complete life tables of the observed years."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, region_blocks, write_blocks
from mortflow.life.complete import complete_life_table
from mortflow.life.ungroup import SINGLE_AGES


def main(job: Job) -> None:
    smoothed = open_cube(job.input.smoothed, lazy=True)
    blocks = region_blocks(smoothed, 2 * smoothed.sizes["year"] * SINGLE_AGES)
    tables = (complete_life_table(smoothed.isel(block).load()) for block in blocks)
    write_blocks(tables, smoothed.prefecture, job.output.cube, "Complete life tables of the smoothed rates")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
