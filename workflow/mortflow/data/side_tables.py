"""Small tables about regions, such as groups or neighbours, from a file of any format or from pandas."""

import os
import tempfile
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from mortflow.core.errors import InputError
from mortflow.core.files import PathLike
from mortflow.data.formats import read_grids
from mortflow.data.formats.archives import unpack
from mortflow.data.formats.grid import as_text
from mortflow.data.layouts.vocabulary import fold, region_name
from mortflow.data.paths import source_files
from mortflow.data.quality import Quality, listing
from mortflow.data.settings import DataSettings

Table: TypeAlias = PathLike | pd.DataFrame


def table_name(source: Table, key: str) -> str:
    """What messages call a table."""
    return f"{key}: {source}" if isinstance(source, str | os.PathLike) else f"{key}: the table"


def read_cells(source: Table, key: str) -> pd.DataFrame:
    """Every cell as text, under the table's headings. A pandas index counts as a column, unless it numbers the rows."""
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        numbered = source.index.names == [None] and source.index.dtype.kind in "iu"
        repeated = set(source.index.names) <= set(source.columns)
        table = source.reset_index(drop=numbered or repeated).astype(object)
        texts = table.map(lambda cell: "" if pd.isna(cell) else region_name(as_text(cell)))
        return texts.set_axis([as_text(name) for name in table.columns], axis=1)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{key} must be a path or a pandas table, not {type(source).__name__}.")
    settings = DataSettings(path=str(source))
    with tempfile.TemporaryDirectory(prefix="mortflow-") as folder:
        file = unpack(source_files(settings, key)[0], Path(folder, "0"), "table")[0]
        grid = read_grids(file, settings, Quality())[0]
        names = [region_name(name) for name in grid.head[0]]
        body = grid.body(1, len(names), ())
    cells = [np.array([region_name(text) for text in own.values], object)[own.codes] for own in body.labels.values()]
    table = pd.DataFrame(dict(enumerate(cells))).set_axis(names, axis=1)
    return table[(table != "").any(axis=1)]


def named_columns(table: pd.DataFrame, wanted: tuple[str, str], place: str) -> list[tuple[str, str]]:
    """The rows of two columns, whose headings may be in any case."""
    headings = [fold(name).replace("neighbor", "neighbour") for name in table.columns]
    if not set(wanted) <= set(headings):
        raise InputError(
            f"{place} needs the columns `{wanted[0]}` and `{wanted[1]}`, but has {listing(table.columns)}. Rename them."
        )
    return list(zip(*(table.iloc[:, headings.index(name)] for name in wanted), strict=True))


def read_old_and_new(source: Table) -> list[tuple[str, str]]:
    """The (old, new) of a table for `data.merge`."""
    place = table_name(source, "data.merge")
    pairs = named_columns(read_cells(source, "data.merge"), ("old", "new"), place)
    if halves := [old or new for old, new in pairs if not (old and new)]:
        raise InputError(f"{place} has only one name in the row of {listing(halves)}. Give both `old` and `new`.")
    return pairs
