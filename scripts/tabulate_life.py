"""Life tables of the observed years."""

from mortflow.runtime.job import Job, run

from mortflow.core.ages import Ages
from mortflow.core.cubes import open_cube, region_blocks, write_blocks
from mortflow.core.tables import write_table
from mortflow.life.observed import observed_life_table, with_chance_spread
from mortflow.life.period import headline_ages
from mortflow.life.ungroup import SINGLE_AGES


def main(job: Job) -> None:
    smoothed = open_cube(job.input.smoothed, lazy=True)
    blocks = region_blocks(smoothed, 2 * smoothed.sizes["year"] * SINGLE_AGES)
    parts = (smoothed.isel(block).load() for block in blocks)
    tables = (with_chance_spread(observed_life_table(part), part) for part in parts)
    write_blocks(tables, smoothed.prefecture, job.output.cube, "Observed period life tables")
    written = open_cube(job.output.cube, lazy=True)
    headline = written.life_expectancy.sel(age=headline_ages(Ages.of(smoothed))).reset_coords(drop=True)
    write_table(headline.to_dataframe().reset_index(), job.output.table, written.attrs)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
