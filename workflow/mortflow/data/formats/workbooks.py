"""Excel and OpenDocument workbooks."""

import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from mortflow.core.errors import InputError
from mortflow.data.checks import limits
from mortflow.data.formats.grid import HEAD_ROWS, Body, Grid, Labels, Values, as_text
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

_UNEVALUATED = re.compile(
    rb'<c r="([A-Z]+)\d+"(?: (?!t="str")\w+="\w*")*>'  # a cell that is not text,
    rb"<f(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"  # with a formula and no value
)


def _unevaluated(path: Path) -> set[int]:
    """The columns in which some sheet has formulas with no stored result, which would read as empty."""
    if not zipfile.is_zipfile(path):
        return set()
    with zipfile.ZipFile(path) as book:
        sheets = (book.read(name) for name in book.namelist() if name.startswith("xl/worksheets/"))
        letters = {found for xml in sheets if b"<f" in xml for found in _UNEVALUATED.findall(xml)}
    return {sum((c - ord("A") + 1) * 26**i for i, c in enumerate(reversed(name))) - 1 for name in letters}


def _values(cells: tuple[Any, ...]) -> Values:
    is_number = [type(cell) in (int, float) for cell in cells]
    texts = [None if number or cell == "" else str(cell) for cell, number in zip(cells, is_number, strict=True)]
    numbers = [cell if number else np.nan for cell, number in zip(cells, is_number, strict=True)]
    return Values(pa.chunked_array([texts], pa.string()), np.array(numbers, dtype=float))


def _labels(cells: tuple[Any, ...]) -> Labels:
    positions: dict[Any, int] = {}
    codes = np.array([positions.setdefault(cell, len(positions)) for cell in cells], dtype=np.int32)
    return Labels([as_text(cell) for cell in positions], codes)


def _grid(file: SourceFile, title: str, rows: list[list[Any]], unevaluated: Collection[int]) -> Grid:
    def body(skip: int, width: int, numeric: Collection[int]) -> Body:
        columns = list(zip(*rows[skip:], strict=True))[:width] or [()] * width
        return Body(
            {i: _labels(cells) for i, cells in enumerate(columns) if i not in numeric},
            {i: _values(cells) for i, cells in enumerate(columns) if i in numeric},
        )

    head = [[as_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    return Grid(file, head, body, title, unevaluated=unevaluated)


def read_workbook(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The visible sheets, or the one that `data.sheet` names."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("sheets.py"))]
    done = subprocess.run([*command, file.content, str(limits.WORKBOOK_MEMORY)], capture_output=True, check=False)
    if done.returncode:
        problem = done.stderr.decode(errors="replace").strip()
        if "emory" in problem:
            raise InputError(
                f"{file.path} needs more memory than the limit of {limits.WORKBOOK_MEMORY / 2**30:.0f} GiB. "
                "Delete stray cells far from the table, or save it as CSV."
            )
        raise ValueError(problem.splitlines()[-1] if problem else "the reader stopped")
    sheets = json.loads(done.stdout)
    chosen = [sheet for sheet in sheets if (sheet[0] == settings.sheet if settings.sheet else sheet[1])]
    if not chosen:
        titles = [sheet[0] for sheet in sheets]
        raise InputError(f"{file.path} has no sheet '{settings.sheet or ''}'. Set data.sheet to one of: {titles}.")
    hidden = [title for title, visible, _ in sheets if not (visible or settings.sheet)]
    quality.add(f"hidden sheets ({', '.join(hidden)[:200]})", len(hidden), "not read")
    unevaluated = _unevaluated(file.content)
    return [_grid(file, title, rows, unevaluated) for title, _, rows in chosen]
