"""The regions' life expectancy in the forecast years, with bounds."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.windows import Windows
from mortflow.products.expectancy_bounds import published_expectancy


def main(job: Job) -> None:
    summaries, curves, observed = (open_cube(job.input[name], lazy=True) for name in ("summary", "curves", "observed"))
    windows = Windows.over(observed.year.values, **job.params.sizes)
    write_cube(
        published_expectancy(summaries, curves, observed.rate, windows), job.output.cube, "Forecast life expectancy"
    )


if __name__ == "__main__":
    run(main, globals()["snakemake"])
