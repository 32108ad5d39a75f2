"""What a user may give besides the data, and reading it back from a study's files."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from mortflow.core.cubes import open_cube


@dataclass(frozen=True)
class Further:
    """Groups of regions, a projected population, and an official projection of the nation's rates."""

    groups: pd.DataFrame | None = None
    population: xr.DataArray | None = None
    national: xr.DataArray | None = None

    @classmethod
    def open(cls, files: Mapping[str, str]) -> "Further":
        """From those of the files that a job has among its inputs."""
        groups, population, national = (files.get(name) for name in ("groups", "population", "national"))
        return cls(
            pd.DataFrame(**json.loads(Path(groups).read_bytes())) if groups else None,
            open_cube(population).exposure if population else None,
            open_cube(national).rate if national else None,
        )
