"""Forecast the years beyond the data."""

from mortflow.core.cubes import open_cube, write_cube, write_table
from mortflow.core.windows import Windows
from mortflow.intervals.labelled import outlook, outlook_table
from mortflow.life.complete import complete_life_table
from mortflow.life.period import life_table, table_attributes
from mortflow.runtime.job import Job, run


def main(job: Job) -> None:
    smoothed, curves, params = open_cube(job.input.smoothed), open_cube(job.input.curves), job.params
    labels = {"model": job.wildcards.model, "forecaster": job.wildcards.forecaster}
    windows = Windows.over(smoothed.year.values, **params.sizes)
    horizon = params.horizon or windows.horizon
    cube = outlook(curves, smoothed, windows, params.methods, params.levels, horizon).assign_attrs(labels)
    write_cube(cube, job.output.cube, "Forecast death rates")
    write_table(outlook_table(cube, params.csv_methods), job.output.table, cube.attrs, digits=6)
    tables = life_table(cube.forecast).assign_attrs(table_attributes(cube.attrs) | labels)
    write_cube(tables, job.output.life_table, "Period life tables of the forecast")
    complete = complete_life_table(smoothed, cube).assign_attrs(labels)
    write_cube(complete, job.output.complete, "Complete period life tables of the forecast")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
