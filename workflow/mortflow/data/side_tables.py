"""Small tables about regions, such as groups or neighbours, from a file of any format or from pandas."""

import os
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from mortflow.core.errors import DataWarning, InputError, listing
from mortflow.core.files import PathLike
from mortflow.data import limits
from mortflow.data.detect.side_table import Expected, Row, find_table, heading
from mortflow.data.formats import read_grids
from mortflow.data.formats.archives import unpack
from mortflow.data.formats.encodings import declared_encoding
from mortflow.data.formats.grid import Body, Grid, as_text
from mortflow.data.paths import source_files
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings
from mortflow.data.vocabulary import region_name

Table: TypeAlias = PathLike | pd.DataFrame


def table_name(source: Table, key: str) -> str:
    """What messages call a table."""
    return f"{key}: {source}" if isinstance(source, str | os.PathLike) else f"{key}: the table"


def _rows(grid: Grid) -> list[Row]:
    """All of a grid's rows, as wide as the widest."""

    def body_of(width: int) -> Body:
        if width > limits.COLUMNS:
            raise InputError(f"{grid.name} has over {limits.COLUMNS:,} columns, which is the limit. Check the file.")
        return grid.body(1, width, ())

    width = max(map(len, grid.head))
    body = body_of(width)
    if (widest := max(body.ragged.values(), default=0)) > width:
        width, body = widest, body_of(widest)
    columns = []
    for labels in body.labels.values():
        texts = [region_name(text) for text in labels.values]
        columns.append([texts[code] for code in labels.codes.tolist()])
    first = [region_name(cell) for cell in grid.head[0]]
    return [first + [""] * (width - len(first)), *map(list, zip(*columns, strict=True))]


def _sheets(source: PathLike, key: str, encoding: str | None) -> list[tuple[Grid, list[Row]]]:
    """The sheets that are not empty. `encoding` is that of the study's data, so it gives way to Unicode."""
    quality, sheets = Quality(), []
    with tempfile.TemporaryDirectory(prefix="mortflow-", ignore_cleanup_errors=True) as folder:
        for file in unpack(source_files(str(source), key)[0], Path(folder, "0"), "table", encoding, quality):
            own_encoding = declared_encoding(file.content.read_bytes(), encoding) if encoding else None
            grids = read_grids(file, DataSettings(path=str(source), encoding=own_encoding), quality)
            sheets += [(grid, _rows(grid)) for grid in grids if any(region_name(" ".join(row)) for row in grid.head)]
    for finding, advice in quality.cautions.items():
        warnings.warn(f"{key}: {finding}. {advice}.", DataWarning, stacklevel=2)
    return sheets


def _numbers_rows(cells: list[str]) -> bool:
    return any(cells == [str(number + first) for number in range(len(cells))] for first in (0, 1))


def _read_file(source: PathLike, key: str, expected: Expected, encoding: str | None) -> pd.DataFrame:
    """The table of the sheet that fits best, without its titles and footnotes."""
    found = [(find_table(rows, expected), grid, rows) for grid, rows in _sheets(source, key, encoding)]
    if not found:
        raise InputError(f"{key}: {source} holds no table. Check the file.")
    extent, grid, rows = max(found, key=lambda sheet: (sheet[0].keys, sheet[0].is_named))
    if extent.header is None:
        raise InputError(f"{key}: {grid.name} has no header. Add a first row that names the columns.")
    names = rows[extent.header]
    numbered = {number + 1: rows[number] for number in range(extent.header + 1, extent.end) if any(rows[number])}
    width = max(column + 1 for column, name in enumerate(names) if name)
    if grid.sheet is None and (long := [number for number, row in numbered.items() if any(row[width:])]):
        raise InputError(
            f"{key}: {grid.name}, row {long[0]} has more cells than the header in row {extent.header + 1}. "
            "Name every column, and put quotes around a cell that holds the separator."
        )
    table = pd.DataFrame(list(numbered.values()), columns=range(len(names)), dtype=object)
    kept = [column for column, name in enumerate(names) if name or any(table[column])]
    if extent.is_named:  # Otherwise 1, 2, 3 may be the regions.
        kept = [column for column in kept if names[column] or not _numbers_rows(table[column].tolist())]
    return table[kept].set_axis([names[column] for column in kept], axis=1)


def read_cells(source: Table, key: str, expected: Expected, encoding: str | None = None) -> pd.DataFrame:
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
    return _read_file(source, key, expected, encoding)


def named_columns(table: pd.DataFrame, wanted: tuple[str, str], place: str) -> list[tuple[str, str]]:
    """The rows of two columns, whose headings may be in any case."""
    headings = [heading(name) for name in table.columns]
    if not set(wanted) <= set(headings):
        raise InputError(
            f"{place} needs the columns `{wanted[0]}` and `{wanted[1]}`, but has {listing(table.columns)}. Rename them."
        )
    return list(zip(*(table.iloc[:, headings.index(name)] for name in wanted), strict=True))


def read_old_and_new(source: Table, encoding: str | None = None) -> list[tuple[str, str]]:
    """The (old, new) of a table for `data.merge`."""
    place = table_name(source, "data.merge")
    headings = ("old", "new")
    pairs = named_columns(read_cells(source, "data.merge", Expected(headings), encoding), headings, place)
    if halves := [old or new for old, new in pairs if not (old and new)]:
        raise InputError(f"{place} has only one name in the row of {listing(halves)}. Give both `old` and `new`.")
    return pairs


def read_cause_groups(source: Table, encoding: str | None = None) -> dict[str, list[str]]:
    """The causes of each group, from a table for `data.cause_groups`."""
    key, headings, groups = "data.cause_groups", ("group", "cause"), dict[str, list[str]]()
    place = table_name(source, key)
    for group, cause in named_columns(read_cells(source, key, Expected(headings), encoding), headings, place):
        if not (group and cause):
            raise InputError(f"{place} has only one name in the row of {group or cause}. Give `group` and `cause`.")
        groups.setdefault(group, []).append(cause)
    return groups


def without_tables(options: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords in which the pandas tables for `merge` and `cause_groups` have become what a config would have."""
    plain = dict(options)
    if isinstance(table := options.get("merge"), pd.DataFrame):
        plain["merge"] = [{"old": old, "new": new} for old, new in read_old_and_new(table)]
    if isinstance(table := options.get("cause_groups"), pd.DataFrame | os.PathLike):
        plain["cause_groups"] = read_cause_groups(table)
    return plain
