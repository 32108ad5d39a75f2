"""What the smoothed data show without a model: their life tables, and where their variation lies."""

from mortflow.runtime.job import Job, run

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.cubes import open_cube, provenance, region_blocks, write_blocks, write_cube
from mortflow.core.errors import InputError
from mortflow.core.tables import write_table
from mortflow.fanova.interpretation import interaction_test, variance_shares
from mortflow.life.observed import observed_life_table, with_chance_spread
from mortflow.life.period import headline_ages
from mortflow.life.ungroup import SINGLE_AGES


def tabulate_life(job: Job) -> None:
    smoothed = open_cube(job.input.smoothed, lazy=True)
    blocks = region_blocks(smoothed, 2 * smoothed.sizes["year"] * SINGLE_AGES)
    parts = (smoothed.isel(block).load() for block in blocks)
    tables = (with_chance_spread(observed_life_table(part), part) for part in parts)
    write_blocks(tables, smoothed.prefecture, job.output.life_table, "Observed period life tables")
    written = open_cube(job.output.life_table, lazy=True)
    headline = written.life_expectancy.sel(age=headline_ages(Ages.of(smoothed))).reset_coords(drop=True)
    write_table(headline.to_dataframe().reset_index(), job.output.expectancy, written.attrs)


def interpret(job: Job) -> None:
    smoothed = open_cube(job.input.smoothed)
    cube = variance_shares(smoothed.log_rate).to_dataset()
    try:
        cube = cube.merge(interaction_test(smoothed.log_rate))
    except InputError as error:
        cube = cube.assign(p_value=np.nan, p_value_by_age=cube.age * np.nan).drop_attrs()
        cube.attrs["note"] = f"Not tested: {error}"
    cube = cube.assign_attrs(provenance(smoothed.attrs))
    write_cube(cube, job.output.cube, "Shares of variation, and the test of the interaction")
    table = cube.variance_share.to_pandas().T.assign(p_value_by_age=cube.p_value_by_age, p_value=float(cube.p_value))
    write_table(table.reset_index(), job.output.table, cube.attrs)


def main(job: Job) -> None:
    interpret(job)
    tabulate_life(job)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
