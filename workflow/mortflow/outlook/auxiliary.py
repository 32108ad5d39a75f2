"""What a user may give besides the data, and reading it back from a study's files."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from mortflow.core.cubes import open_cube
from mortflow.core.standards import Standard
from mortflow.data.regions import Merges
from mortflow.models import MODELS, SURROUNDINGS


def _open_table(path: str | None) -> pd.DataFrame | None:
    return pd.DataFrame(**json.loads(Path(path).read_bytes())) if path else None


@dataclass(frozen=True)
class AuxiliaryInputs:
    """Groups of regions, projections of the population and of the nation's rates, neighbours, covariates, causes."""

    groups: pd.DataFrame | None = None
    population: xr.DataArray | None = None
    national: xr.DataArray | None = None
    neighbours: pd.DataFrame | None = None  # `region` and `neighbour`, with each pair once
    covariates: pd.DataFrame | None = None  # region × covariate, with NaN where one is missing
    standard: Standard | None = None  # the user's own
    cause_deaths: xr.DataArray | None = None

    @classmethod
    def open(cls, files: Mapping[str, str]) -> "AuxiliaryInputs":
        """From those of the files that a job has among its inputs."""
        population, national, standard = (files.get(name) for name in ("population", "national", "standard"))
        covariates = _open_table(files.get("covariates"))
        return cls(
            groups=_open_table(files.get("groups")),
            population=open_cube(population).exposure if population else None,
            national=open_cube(national).rate if national else None,
            neighbours=_open_table(files.get("neighbours")),
            covariates=None if covariates is None else covariates.astype(float),
            standard=Standard.from_json(Path(standard).read_bytes()) if standard else None,
            cause_deaths=open_cube(causes, lazy=True).cause_deaths.compute()
            if (causes := files.get("causes"))
            else None,
        )

    @classmethod
    def read(cls, smoothed: xr.Dataset, given: Mapping[str, Any], horizon: int = 0) -> "AuxiliaryInputs":
        """From the keywords of a public function, each a path, a pandas table or, for projections, a DataArray.

        Projections are fitted to a forecast of `horizon` years.
        """
        from mortflow.data.auxiliary import projections, region_tables  # The readers are slow to import.
        from mortflow.data.auxiliary.neighbours import read_neighbours
        from mortflow.data.sources import sort_section

        regions, merges = smoothed.prefecture.values.tolist(), Merges.of(smoothed)
        groups, population, national, neighbours, covariates, *_ = (given.get(entry.name) for entry in fields(cls))
        if isinstance(groups, str | os.PathLike):
            groups = region_tables.read_groups(groups, regions, merges=merges)
        if isinstance(population, xr.DataArray):
            population = projections.fit_population(population, smoothed, horizon)
        elif population is not None:
            settings, frames = sort_section(population)
            population = projections.read_population(settings, smoothed, horizon, frames)
        if isinstance(national, xr.DataArray):
            national = projections.fit_national(national, smoothed, horizon)
        elif national is not None:
            settings, frames = sort_section(national)
            national = projections.read_national(settings, smoothed, horizon, frames)
        if neighbours is not None:
            neighbours = read_neighbours(neighbours, regions, given.get("map_key"), merges=merges)
        if covariates is not None:
            covariates = region_tables.read_covariates(covariates, regions, merges=merges)
        return cls(groups, population, national, neighbours, covariates, cause_deaths=given.get("cause_deaths"))

    def options(self, model: object) -> dict[str, pd.DataFrame]:
        """The neighbours and covariates, for a model that takes them."""
        taken = MODELS[model].options if isinstance(model, str) else ()
        return {name: getattr(self, name) for name in SURROUNDINGS if name in taken and getattr(self, name) is not None}
