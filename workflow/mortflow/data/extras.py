"""A study's further inputs: groups of regions, a projected population, and an official projection of rates."""

import tempfile
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.errors import InputError
from mortflow.core.files import PathLike
from mortflow.data.checks.measures import complete
from mortflow.data.formats import read_grids
from mortflow.data.formats.archives import unpack
from mortflow.data.layouts.vocabulary import fold, plain, region_name
from mortflow.data.pandas_tables import Frame
from mortflow.data.paths import source_files
from mortflow.data.quality import Quality, listing
from mortflow.data.read import read_measures
from mortflow.data.settings import DataSettings


def _positions(wanted: Sequence[str], held: Sequence[str], source: object) -> list[int]:
    """Where each of the study's regions stands among a file's, whose case and accents may differ."""
    exact, loose = ({key(name): i for i, name in enumerate(held)} for key in (fold, plain))
    found = [exact.get(fold(name), loose.get(plain(name))) for name in wanted]
    if lacking := [name for name, position in zip(wanted, found, strict=True) if position is None]:
        close = get_close_matches(lacking[0], held, n=1)
        raise InputError(
            f"{source} lacks the regions {listing(lacking)}. Add them, or spell them as the data do."
            + (f" It has '{close[0]}'." if close else "")
        )
    return [position for position in found if position is not None]


def read_groups(path: PathLike, regions: Sequence[str]) -> pd.DataFrame:
    """The group of each region at each higher level, from a table of regions with a column for each level."""
    settings = DataSettings(path=str(path))
    with tempfile.TemporaryDirectory(prefix="mortflow-") as folder:
        grid = read_grids(unpack(source_files(settings)[0], Path(folder, "0"), "table")[0], settings, Quality())[0]
        names = [region_name(name) for name in grid.head[0]]
        body = grid.body(1, len(names), ())
    cells = [np.array([region_name(text) for text in own.values])[own.codes] for own in body.labels.values()]
    table = pd.DataFrame(dict(enumerate(cells))).drop_duplicates()
    first = max(range(len(names)), key=lambda i: len(set(map(plain, regions)) & set(table[i].map(plain))))
    table = table[table[first] != ""].set_index(first).rename(columns=dict(enumerate(names)))
    if table.columns.empty or table.columns.has_duplicates or "" in table:
        raise InputError(f"{path} needs a column `region`, and a column of its own name for each higher level.")
    for name in table.index[table.index.duplicated()][:1]:
        raise InputError(f"{path} puts {name} in two groups of one level. Give each region one row.")
    table = table.iloc[_positions(regions, table.index.tolist(), path)].set_axis(list(regions))
    for level in table.columns[(table == "").any()][:1]:
        raise InputError(f"{path} gives no {level} for {listing(table.index[table[level] == ''])}. Fill it in.")
    return table


def read_population(settings: DataSettings, regions: Sequence[str], frames: Sequence[Frame] = ()) -> xr.DataArray:
    """A projected population, over the study's regions."""
    cube, place = read_measures(settings, Quality(), sole_measure="exposure", frames=frames)
    if "exposure" not in cube:
        raise InputError(f"{place} has no population. Give it the columns region, sex, year, age and population.")
    held = cube.prefecture.values.tolist()
    rows = [0] if len(held) == len(regions) == 1 else _positions(regions, held, place)
    return cube.exposure.isel(prefecture=rows).assign_coords(prefecture=list(regions))


def read_national(settings: DataSettings, frames: Sequence[Frame] = ()) -> xr.DataArray:
    """An official projection's rates, by sex, year and age."""
    cube, place = read_measures(settings, Quality(), frames=frames)
    if cube.sizes["prefecture"] > 1:
        raise InputError(f"{place} has several regions ({listing(cube.prefecture.values)}). Keep the nation's rows.")
    return complete(cube, place, settings, Quality()).rate.isel(prefecture=0, drop=True)
