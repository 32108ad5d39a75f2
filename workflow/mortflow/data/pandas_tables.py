"""From a pandas table to the cells that a file of it would have, so that both meet the same checks."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from mortflow.core.errors import InputError
from mortflow.data.checks import limits
from mortflow.data.formats.frames import arrow_column
from mortflow.data.formats.grid import Grid, as_text, table_grid
from mortflow.data.layouts.names import facets, key_of
from mortflow.data.layouts.vocabulary import fold
from mortflow.data.paths import SourceFile
from mortflow.data.settings import KEYS, DataSettings


@dataclass(frozen=True)
class Frame:
    """A pandas table, what messages call it, and its key if it came in a mapping."""

    table: pd.DataFrame
    name: str
    key: str | None = None


@dataclass(frozen=True)
class Column:
    """A column or a level of the index, with a heading for each level of the table's columns, from the top."""

    headings: tuple[str, ...]
    cells: pa.Array


def _key_named(name: object, settings: DataSettings) -> str | None:
    """Which of region, sex, year and age a name stands for."""
    for role, stated in settings.columns.items():
        if role in KEYS and fold(stated) == fold(as_text(name)):
            return role
    found = key_of(as_text(name))
    return found[0] if found else None


def _columns(table: pd.DataFrame) -> list[Column]:
    """The levels of the index, and then the columns. An index of bare row numbers says nothing, and is left out."""
    depth, index = table.columns.nlevels, table.index
    columns = []
    for label, cells in table.items():
        headings = tuple(map(as_text, label if depth > 1 else [label]))
        if depth > 1 and not any(headings[1:]):  # reset_index() puts the names of the index at the top.
            headings = (*headings[1:], headings[0])
        columns.append(Column(headings, arrow_column(cells)))
    repeated = {column.headings for column in columns}
    levels = []
    for position, name in enumerate(index.names):
        labels, headings = index.get_level_values(position), (*[""] * (depth - 1), as_text(name))
        if name is None and index.nlevels == 1 and labels.dtype.kind in "iu":
            continue
        if name is None or headings not in repeated:
            levels.append(Column(headings, arrow_column(pd.Series(labels))))
    return levels + columns


def _by_region(columns: list[Column], level: int, settings: DataSettings) -> dict[str, list[Column]]:
    """A table for each region that one level of the headings names, each with the columns of labels."""
    keys = []
    regions: dict[str, list[Column]] = {}
    for column in columns:
        others = column.headings[:level] + column.headings[level + 1 :]
        *upper, lowest = column.headings
        if not any(upper) and (upper or not lowest or _key_named(lowest, settings)):
            keys.append(Column(column.headings[1:] or column.headings, column.cells))
        else:
            regions.setdefault(column.headings[level], []).append(Column(others or ("value",), column.cells))
    return {region: keys + own for region, own in regions.items()}


def _grid(name: str, columns: list[Column], level_names: list[str], *, region: str | None, title: str | None) -> Grid:
    *above, names = (list(row) for row in zip(*(column.headings for column in columns), strict=True))
    return table_grid(
        SourceFile(Path(name), Path(name)),
        pa.table([column.cells for column in columns], names=names),
        above,
        sheet=title,
        attrs={"region": region} if region else {},
        column_levels=len(above) + 1,
        level_names=level_names,
    )


def frame_grids(frame: Frame, settings: DataSettings) -> list[Grid]:
    """The grid of a pandas table, or one for each region where its columns are labelled by region.

    A key such as "deaths" or "female" says what the table holds, as a file's name does. Any other is its region.
    """
    if frame.table.empty:
        raise InputError(f"{frame.name} is empty. Check how its rows and columns were selected.")
    limits.check_rows(frame.name, len(frame.table))
    said = facets(frame.key or "")
    is_title = not said.rest and bool(said.measure or said.sex)
    title, region = (frame.key, None) if is_title else (None, frame.key)
    columns = _columns(frame.table)
    levels = [as_text(name) for name in frame.table.columns.names]
    roles = [_key_named(name, settings) for name in levels]
    by_region = _by_region(columns, roles.index("prefecture"), settings) if "prefecture" in roles else {}
    if by_region:
        return [
            _grid(f"{frame.name} ({name})", own, levels, region=name, title=title) for name, own in by_region.items()
        ]
    return [_grid(frame.name, columns, levels, region=region, title=title)]
