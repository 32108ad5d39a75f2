"""Forecast the years beyond the data."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, region_blocks, write_blocks, write_cube
from mortflow.core.tables import write_table
from mortflow.core.windows import Windows
from mortflow.intervals.labelled import outlook, outlook_table
from mortflow.intervals.longevity import by_year, forecast_life_expectancy
from mortflow.intervals.paths.draws import Sampling
from mortflow.intervals.paths.labelled import path_blocks
from mortflow.intervals.projection import project
from mortflow.life.period import life_table, table_attributes


def main(job: Job) -> None:
    params, output, labels = job.params, job.output, dict(job.wildcards.items())
    smoothed, curves = open_cube(job.input.smoothed, lazy=True), open_cube(job.input.curves, lazy=True)
    windows = Windows.over(smoothed.year.values, **params.sizes)
    horizon, sampling = params.horizon or windows.horizon, params.sampling and Sampling(**params.sampling)
    national = open_cube(job.input.national).rate if job.input.get("national") else None
    population = open_cube(job.input.population).exposure if job.input.get("population") else None
    whole = project(smoothed.compute(), horizon, national, population, **labels, **params.model)
    cube = outlook(whole.isel(year=slice(horizon)), curves, smoothed, windows, params.methods, params.levels)
    cube.attrs |= labels
    write_cube(cube, output.cube, "Forecast death rates")
    write_cube(cube.drop_dims("year").assign(forecast=whole.forecast), output.projection, "Death rates for cohorts")
    blocks, regions = region_blocks(cube, 4 * cube.forecast[0].size), cube.prefecture
    write_table((outlook_table(cube.isel(b), params.csv_methods) for b in blocks), output.table, cube.attrs, digits=6)
    tables = (life_table(cube.forecast.isel(b)).assign_attrs(table_attributes(cube.attrs) | labels) for b in blocks)
    write_blocks(tables, regions, output.life_table, "Period life tables of the forecast")

    observed, drawn = open_cube(job.input.observed, lazy=True).life_expectancy, None
    if sampling:
        paths = (part.assign_attrs(labels) for part in path_blocks(cube, sampling, keep_rates=params.keep_rates))
        write_blocks(paths, regions, output.paths, "Simulated futures of the underlying mortality")
        drawn = open_cube(output.paths, lazy=True).life_expectancy
    life = forecast_life_expectancy(curves, smoothed, observed, windows, params.levels, sampling, cube, drawn)
    write_cube(by_year(life).assign_attrs(labels), output.life_expectancy, "Forecast life expectancy")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
