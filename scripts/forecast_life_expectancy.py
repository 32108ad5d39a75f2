"""Forecast life expectancy, and calibrate its bounds on its own errors."""

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.windows import Windows
from mortflow.intervals.longevity import forecast_life_expectancy
from mortflow.life.period import table_attributes
from mortflow.runtime.job import Job, run


def main(job: Job) -> None:
    curves, observed = open_cube(job.input.curves, lazy=True), open_cube(job.input.observed, lazy=True)
    windows = Windows.over(observed.year.values, **job.params.sizes)
    cube = forecast_life_expectancy(curves.forecast, observed.life_expectancy, windows, job.params.levels)
    title = f"Life expectancy forecasts of {job.wildcards.model} with {job.wildcards.forecaster}"
    write_cube(cube.assign_attrs(table_attributes(curves.attrs)), job.output.cube, title)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
