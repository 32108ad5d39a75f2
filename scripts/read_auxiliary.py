"""Read one of the study's auxiliary inputs, and check it against the study."""

import json
from collections.abc import Callable

from mortflow.runtime.job import Job, run

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.cubes import open_cube, population_coords, write_cube
from mortflow.core.files import write_text
from mortflow.core.windows import Windows
from mortflow.data.auxiliary import region_tables
from mortflow.data.auxiliary.maps.outlines import read_outlines
from mortflow.data.auxiliary.neighbours import read_neighbours
from mortflow.data.auxiliary.projections import read_national, read_population
from mortflow.data.auxiliary.sections import errors_for_section
from mortflow.data.auxiliary.standard import read_standard
from mortflow.data.paths import source_files
from mortflow.data.read import observe
from mortflow.data.regions import Merges
from mortflow.data.settings import DataSettings
from mortflow.models.coherent.nation.reference import fit_reference
from mortflow.outlook.weights import covering


def as_json(table: pd.DataFrame) -> str:
    return json.dumps(table.astype(object).where(table.notna(), None).to_dict("split"))


def reference_json(settings: DataSettings, key: str) -> str:
    with errors_for_section(key, settings):
        panel = observe(settings)
    return json.dumps(fit_reference(panel).to_dict("list"))


def main(job: Job) -> None:
    kind, key, source, map_key = (job.params.stated[part] for part in ("name", "key", "source", "map_key"))
    smoothed, settings = open_cube(job.input.smoothed, lazy=True), DataSettings.model_validate(source)
    regions, merges = smoothed.prefecture.values.tolist(), Merges.of(smoothed)
    path, encoding = source_files(settings)[0].path, job.params.encoding
    texts: dict[str, Callable[[], str]] = {
        "groups": lambda: as_json(region_tables.read_groups(path, regions, merges=merges, encoding=encoding)),
        "neighbours": lambda: as_json(read_neighbours(path, regions, map_key, merges=merges, encoding=encoding)),
        "covariates": lambda: as_json(region_tables.read_covariates(path, regions, merges=merges, encoding=encoding)),
        "reference": lambda: reference_json(settings, key),
        "standard": lambda: read_standard(path, encoding).to_json(),
        "outlines": lambda: json.dumps(read_outlines(path, regions, map_key, merges=merges)),
    }
    if kind in texts:
        write_text(job.output.file, texts[kind]())
        return
    windows = Windows.over(smoothed.year.values, **job.params.sizes)
    years = windows.last_year + np.arange(1, (job.params.horizon or windows.horizon) + 1)
    if kind == "national":
        given = read_national(settings, smoothed, len(years), key=key)
    else:
        given = read_population(settings, smoothed, len(years))
    covering(given, xr.Dataset(coords=population_coords(smoothed) | {"year": years}), key)
    write_cube(given.to_dataset().assign_attrs(source=path.name), job.output.file, f"{key}, as read")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
