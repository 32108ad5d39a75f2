"""From a pandas table to the cells that a file of it would have, so that both meet the same checks."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.detect.names import facets
from mortflow.data.formats.frames import arrow_column
from mortflow.data.formats.grid import Grid, as_text, table_grid
from mortflow.data.paths import SourceFile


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


def frame_grid(frame: Frame) -> Grid:
    """The grid of a pandas table.

    A key such as "deaths" or "female" says what the table holds, as a file's name does. Any other is its region.
    """
    if frame.table.empty:
        raise InputError(f"{frame.name} is empty. Check how its rows and columns were selected.")
    limits.check_rows(frame.name, len(frame.table))
    said = facets(frame.key or "")
    is_title = not said.rest and bool(said.measure or said.sex)
    columns = _columns(frame.table)
    *above, names = (list(row) for row in zip(*(column.headings for column in columns), strict=True))
    return table_grid(
        SourceFile(Path(frame.name), Path(frame.name)),
        pa.table([column.cells for column in columns], names=names),
        above,
        sheet=frame.key if is_title else None,
        attrs={"region": frame.key} if frame.key and not is_title else {},
        column_levels=len(above) + 1,
        level_names=[as_text(name) for name in frame.table.columns.names],
    )
