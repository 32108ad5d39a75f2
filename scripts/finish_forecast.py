"""The regions' life expectancy in the forecast years, with bounds, and the nation's improvement."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.core.windows import Windows
from mortflow.products.expectancy_bounds import published_expectancy
from mortflow.products.improvement_scale import improvement_rows, improvement_scale


def write_improvement(job: Job) -> None:
    cubes = (open_cube(job.input[name], lazy=True) for name in ("estimates", "forecast", "smoothed"))
    scale = improvement_scale(*cubes)
    write_cube(scale, job.output.improvement, "The nation's mortality improvement")
    write_table(improvement_rows(scale), job.output.improvement_table, scale.attrs, digits=6)


def main(job: Job) -> None:
    summaries, curves, observed = (open_cube(job.input[name], lazy=True) for name in ("summary", "curves", "observed"))
    windows = Windows.over(observed.year.values, **job.params.sizes)
    write_cube(
        published_expectancy(summaries, curves, observed.rate, windows), job.output.cube, "Forecast life expectancy"
    )
    write_improvement(job)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
