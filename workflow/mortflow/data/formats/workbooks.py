"""Excel and OpenDocument workbooks."""

import json
import re
import subprocess
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from mortflow.core.errors import InputError, listing
from mortflow.data import limits
from mortflow.data.formats.formulas import Formulas, find_formulas
from mortflow.data.formats.grid import HEAD_ROWS, Body, Grid, Labels, Values, as_text
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

Rows = list[list[Any]]


def _values(cells: tuple[Any, ...]) -> Values:
    is_number = [type(cell) in (int, float) for cell in cells]
    texts = [None if number or cell == "" else str(cell) for cell, number in zip(cells, is_number, strict=True)]
    numbers = [cell if number else np.nan for cell, number in zip(cells, is_number, strict=True)]
    return Values(pa.chunked_array([texts], pa.string()), np.array(numbers, dtype=float))


def _labels(cells: tuple[Any, ...]) -> Labels:
    positions: dict[Any, int] = {}
    codes = np.array([positions.setdefault(cell, len(positions)) for cell in cells], dtype=np.int32)
    return Labels([as_text(cell) for cell in positions], codes)


def sheet_grid(
    file: SourceFile, title: str | None, rows: Rows, unevaluated: Collection[int] = (), head_rows: int = HEAD_ROWS
) -> Grid:
    """The grid of rows of equal length, whose cells are numbers or text."""

    def body(skip: int, width: int, numeric: Collection[int]) -> Body:
        columns = list(zip(*rows[skip:], strict=True))[:width] or [()] * width
        return Body(
            {i: _labels(cells) for i, cells in enumerate(columns) if i not in numeric},
            {i: _values(cells) for i, cells in enumerate(columns) if i in numeric},
        )

    head = [[as_text(cell) for cell in row] for row in rows[:head_rows]]
    return Grid(file, head, body, title, unevaluated=unevaluated)


def _load(file: SourceFile, sheet: str | None) -> dict[str, Rows | None]:
    """Every sheet's title, with the rows of those that are to be read."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("sheets.py")), str(file.content)]
    done = subprocess.run([*command, str(limits.WORKBOOK_MEMORY), sheet or ""], capture_output=True, check=False)
    if not done.returncode:
        return dict(json.loads(done.stdout))
    said = done.stderr.decode(errors="replace").strip().splitlines()
    loading = [json.loads(line.removeprefix("Loading")) for line in said if line.startswith("Loading")]
    problem = [line for line in said if not line.startswith("Loading")]
    if re.search("memory|limit exceeded", " ".join(problem), re.IGNORECASE):
        place = f"{file.path}, sheet '{loading[-1]}'" if loading else file.path
        raise InputError(
            f"{place} spans more cells than fit the limit of {limits.WORKBOOK_MEMORY / 2**30:.0f} GiB. Delete stray "
            "cells far from the table, or save it as CSV. If the table is on another sheet, name that in data.sheet."
        )
    raise ValueError(problem[-1] if problem else "the reader stopped")


def _with_formulas(
    file: SourceFile, title: str, rows: Rows, formulas: Formulas, head_rows: int, quality: Quality
) -> Grid:
    """A sheet whose errors have their text, and whose columns of uncalculated formulas are empty and marked."""
    for (row, column), text in formulas.errors.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    unevaluated, doubtful = set(formulas.without_result), []
    for column, zeros in formulas.placeholders.items():
        if 2 * len(zeros) > sum(type(cells[column]) in (int, float) for cells in rows):
            unevaluated.add(column)
            for row in zeros:
                rows[row][column] = ""
        else:  # These may be totals, which are not read.
            doubtful += [row + 1 for row in zeros]
    if doubtful:
        quality.caution(
            f"{file.path.name}, sheet '{title}' has formulas that were never calculated and read as 0, "
            f"in row {listing(sorted(set(doubtful)))}",
            "Unless they are totals, recalculate the workbook in a spreadsheet program and save it",
        )
    return sheet_grid(file, title, rows, unevaluated, head_rows)


def read_workbook(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The visible sheets, or the one that `data.sheet` names."""
    sheets = _load(file, settings.sheet)
    chosen = {title: rows for title, rows in sheets.items() if rows is not None}
    if not chosen:
        raise InputError(f"{file.path} has no sheet '{settings.sheet or ''}'. Set data.sheet to one of: {[*sheets]}.")
    hidden = [] if settings.sheet else [title for title in sheets if title not in chosen]
    quality.add(f"hidden sheets ({', '.join(hidden)[:200]})", len(hidden), "not read")
    formulas = find_formulas(file.content, chosen)
    head_rows = HEAD_ROWS + (settings.header_row or 0)
    return [_with_formulas(file, title, rows, formulas[title], head_rows, quality) for title, rows in chosen.items()]
