"""Put the backtests of all models' life expectancy into one table."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube
from mortflow.core.tables import write_table
from mortflow.scoring.gather import marked_runs
from mortflow.scoring.longevity import life_expectancy_metrics


def main(job: Job) -> None:
    cubes = [open_cube(path) for path in job.input.cubes]
    tables = [life_expectancy_metrics(cube, cube.attrs["backtest_horizon"]) for cube in cubes]
    write_table(marked_runs(job.params.runs, tables, cubes), job.output.table, {})


if __name__ == "__main__":
    run(main, globals()["snakemake"])
