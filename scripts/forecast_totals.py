"""Add the regions up."""

import json
from pathlib import Path
from typing import Any

from mortflow.runtime.job import Job, run

import pandas as pd

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.intervals.totals import forecast_deaths, totals


def main(job: Job) -> None:
    outlook = open_cube(job.input.forecast, lazy=True)
    outlook = outlook[["forecast", "level", *(name for name in outlook if str(name).startswith("error_"))]].load()
    groups = pd.DataFrame(**json.loads(Path(job.input.groups).read_bytes())) if job.input.get("groups") else None
    population = open_cube(job.input.population).exposure if job.input.get("population") else None
    options: dict[str, Any] = {"groups": groups} | (job.params.sampling or {})
    cube = totals(open_cube(job.input.smoothed, lazy=True), outlook, population=population, **options)
    write_cube(cube.assign_attrs(dict(job.wildcards.items())), job.output.cube, "Totals over regions and sexes")
    if population is not None:
        deaths = forecast_deaths(outlook, population, **options).to_dataframe(["prefecture", "sex", "year", "level"])
        table = deaths[["deaths", "lower", "upper", "grouping"]].reset_index()
        write_table(table, job.output.deaths, outlook.attrs, digits=8)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
