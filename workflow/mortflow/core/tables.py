"""Writing CSV files, in a fraction of the time that pandas takes over its numbers."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortflow.core.arrays import Array
from mortflow.core.files import PathLike, atomic

MARKS = ("source", "protocol", "caution", "stand_in")
ROWS = 100_000  # formatted at a time


def _text(cell: object) -> str:
    """A cell that a spreadsheet would take for a formula gets the apostrophe that keeps it text."""
    text = str(cell)
    if isinstance(cell, str) and re.match(r"[=+\-@\t\r]", text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text


def _column(values: pd.Series, number: str) -> tuple[str, Array]:
    """A column's format, and the values to put in it. Missing ones are empty."""
    if values.dtype.kind == "f" and values.notna().all():
        return number, values.to_numpy(float)
    codes, distinct = pd.factorize(values)
    texts = [number % cell if isinstance(cell, float) else _text(cell) for cell in distinct.tolist()]
    return "%s", np.array([*texts, ""], dtype=object)[codes]


def write_table(
    table: pd.DataFrame | Iterable[pd.DataFrame], path: PathLike, upstream: Mapping[Any, Any], digits: int = 10
) -> None:
    """Write a table, or its parts in turn. Every row names its source and protocol, so that an excerpt does too."""
    marks = {key: _text(upstream[key]) for key in MARKS if key in upstream}
    ending = "".join(f",{text}" for text in marks.values()).replace("%", "%%") + "\n"
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for part in [table] if isinstance(table, pd.DataFrame) else table:
            if not file.tell():
                file.write(",".join([*map(_text, part.columns), *marks]) + "\n")
            for rows in (part.iloc[start : start + ROWS] for start in range(0, len(part), ROWS)):
                formats, columns = zip(*(_column(values, f"%.{digits}g") for _, values in rows.items()), strict=True)
                cells = np.empty((len(rows), len(columns)), dtype=object)
                for position, values in enumerate(columns):
                    cells[:, position] = values
                file.write((",".join(formats) + ending) * len(rows) % tuple(cells.ravel().tolist()))
