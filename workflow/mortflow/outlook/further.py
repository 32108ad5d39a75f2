"""What a user may give besides the data, and reading it back from a study's files."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from mortflow.core.cubes import open_cube


def _open_table(path: str | None) -> pd.DataFrame | None:
    return pd.DataFrame(**json.loads(Path(path).read_bytes())) if path else None


@dataclass(frozen=True)
class Further:
    """Groups of regions, projections of the population and of the nation's rates, neighbours and covariates."""

    groups: pd.DataFrame | None = None
    population: xr.DataArray | None = None
    national: xr.DataArray | None = None
    neighbours: pd.DataFrame | None = None  # `region` and `neighbour`, with each pair once
    covariates: pd.DataFrame | None = None  # region × covariate, with NaN where one is missing

    @classmethod
    def open(cls, files: Mapping[str, str]) -> "Further":
        """From those of the files that a job has among its inputs."""
        population, national = files.get("population"), files.get("national")
        covariates = _open_table(files.get("covariates"))
        return cls(
            groups=_open_table(files.get("groups")),
            population=open_cube(population).exposure if population else None,
            national=open_cube(national).rate if national else None,
            neighbours=_open_table(files.get("neighbours")),
            covariates=None if covariates is None else covariates.astype(float),
        )
