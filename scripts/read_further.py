"""Read one of the study's further inputs, and check it against the study."""

import json

from mortflow.runtime.job import Job, run

import numpy as np
import xarray as xr

from mortflow.core.cubes import open_cube, population_coords, write_cube
from mortflow.core.files import write_text
from mortflow.core.windows import Windows
from mortflow.data import extras
from mortflow.data.paths import source_files
from mortflow.data.read import observe
from mortflow.data.settings import DataSettings
from mortflow.models.reference import fit_reference
from mortflow.outlook.weights import covering
from mortflow.presentation.outlines import read_outlines


def main(job: Job) -> None:
    smoothed, settings = open_cube(job.input.smoothed, lazy=True), DataSettings.model_validate(job.params.source)
    kind, regions = job.wildcards.further.split(".")[0], smoothed.prefecture.values.tolist()
    path = source_files(settings)[0].path
    if kind == "groups":
        write_text(job.output.file, json.dumps(extras.read_groups(path, regions).to_dict("split")))
    elif kind == "reference":
        write_text(job.output.file, json.dumps(fit_reference(observe(settings)).to_dict("list")))
    elif kind == "outlines":
        write_text(job.output.file, json.dumps(read_outlines(path, regions)))
    else:
        windows = Windows.over(smoothed.year.values, **job.params.sizes)
        years = windows.last_year + np.arange(1, (job.params.horizon or windows.horizon) + 1)
        given = extras.read_national(settings) if kind == "national" else extras.read_population(settings, regions)
        covering(given, xr.Dataset(coords=population_coords(smoothed) | {"year": years}), f"forecast.{kind}")
        write_cube(given.to_dataset().assign_attrs(source=path.name), job.output.file, f"forecast.{kind}, as read")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
