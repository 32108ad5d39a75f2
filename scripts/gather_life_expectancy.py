"""Put all models' life expectancy forecasts, and their backtests, into tables."""

from mortflow.core.cubes import open_cube, write_table
from mortflow.intervals.longevity import life_expectancy_outlook
from mortflow.runtime.job import Job, run
from mortflow.scoring.gather import stack_runs
from mortflow.scoring.longevity import life_expectancy_metrics


def main(job: Job) -> None:
    cubes, params = [open_cube(path) for path in job.input.cubes], job.params
    forecasts = [life_expectancy_outlook(cube, params.horizon or cube.attrs["backtest_horizon"]) for cube in cubes]
    metrics = [life_expectancy_metrics(cube, cube.attrs["backtest_horizon"]) for cube in cubes]
    write_table(stack_runs(params.runs, forecasts), job.output.forecast, cubes[0].attrs, digits=6)
    write_table(stack_runs(params.runs, metrics), job.output.metrics, cubes[0].attrs)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
