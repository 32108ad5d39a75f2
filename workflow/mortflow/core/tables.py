"""Writing CSV files, in a fraction of the time that pandas takes over its numbers."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortflow.core.arrays import Array
from mortflow.core.bulk_text import ROWS, joined, numerals, texts
from mortflow.core.files import PathLike, atomic
from mortflow.core.part_of_deaths import PART_OF_DEATHS

MARKS = ("source", "protocol", "caution", "stand_in", PART_OF_DEATHS)
# How two long kinds of caution begin, and all that a row says of them.
CHECK_ASSUMPTIONS, AGAINST_COUNTS = "check the assumptions", "some rates contradict the counts"
CODED_ROWS = 16 * ROWS  # whose labels are looked up at a time
# Numbers such as levels, of which a sample has few distinct ones, are labels too. Not so -0, which would merge with 0.
SAMPLE, FEW = 500, 20


def row_marks(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """What every row says of a cube. The long cautions are cut to their first words, or they would treble a file."""
    marks = {key: attrs[key] for key in MARKS if key in attrs}
    if "caution" in marks:
        brief = (
            next(filter(text.startswith, (CHECK_ASSUMPTIONS, AGAINST_COUNTS)), text)
            for text in marks["caution"].split("; ")
        )
        marks["caution"] = "; ".join(dict.fromkeys(brief))
    return marks


def _text(cell: object) -> str:
    """A cell that a spreadsheet would take for a formula gets the apostrophe that keeps it text."""
    text = str(cell)
    if isinstance(cell, str) and re.match(r"[=+\-@\t\r]", text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text


def _column(values: pd.Series, comma: str, digits: int) -> Callable[[slice], list[Array]]:
    """A function from some rows to the pieces of their cells, each after `comma`. Missing ones are empty."""
    if values.dtype.kind == "f":
        numbers, before = values.to_numpy(float), texts([comma])
        if len(np.unique(numbers[:: len(numbers) // SAMPLE + 1])) > FEW or np.signbit(numbers).any():
            return lambda rows: [before, numerals(numbers[rows], digits)]
    codes, distinct = pd.factorize(values)
    cells = [f"{cell:.{digits}g}" if isinstance(cell, float) else _text(cell) for cell in distinct.tolist()]
    labels = texts([comma + cell for cell in [*cells, ""]]).copy()
    return lambda rows: [labels.take(codes[rows], axis=1)]


def _lines(table: pd.DataFrame, ending: str, digits: int) -> Iterator[bytes]:
    columns = [_column(values, "," if i else "", digits) for i, (_, values) in enumerate(table.items())]
    for start in range(0, len(table), ROWS):
        pieces = [piece for column in columns for piece in column(slice(start, start + ROWS))]
        yield joined([*pieces, texts([ending])], min(ROWS, len(table) - start))


def write_table(
    table: pd.DataFrame | Iterable[pd.DataFrame], path: PathLike, upstream: Mapping[Any, Any], digits: int = 10
) -> None:
    """Write a table, or its parts in turn. Every row names its source and protocol, so that an excerpt does too."""
    marks = {key: _text(mark) for key, mark in row_marks(upstream).items()}
    ending = "".join(f",{text}" for text in marks.values()) + "\n"
    with atomic(path) as scratch, scratch.open("wb") as file:
        for part in [table] if isinstance(table, pd.DataFrame) else table:
            if not file.tell():
                file.write((",".join([*map(_text, part.columns), *marks]) + "\n").encode())
            for start in range(0, len(part), CODED_ROWS):
                file.writelines(_lines(part.iloc[start : start + CODED_ROWS], ending, digits))
