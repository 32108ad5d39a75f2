"""Reading numbers as people write them, without guessing between 1,234 and 1.234."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError

MISSING = {"", ".", "..", "...", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "#div/0!"}
_PLAIN = re.compile(r"[0-9.eE+\- ]*")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '’])\d{{3}}(?:(?P=mark)\d{{3}})*"
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    digits = rf"(?:{grouped}|{indian}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:e[+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


@dataclass(frozen=True)
class NumberColumn:
    """A column's distinct cells, and how to name the first place at which one of them stands."""

    cells: Sequence[str | float]
    place: Callable[[int], str]


def _read(cell: str | float, decimal: str, symbols: Mapping[str, float | None]) -> float | None:
    """The number, NaN for a missing one, or None for a cell that is neither."""
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
    for key in (cell.strip(), text):
        if key in symbols:
            return np.nan if symbols[key] is None else symbols[key]
    if _PATTERNS[decimal].fullmatch(text):
        return float(text.translate(_TO_PLAIN[decimal]))
    return np.nan if text in MISSING else None


def _read_column(column: NumberColumn, decimal: str, symbols: Mapping[str, float | None]) -> Array | int:
    """The column's numbers, or the position of the first cell that is not one."""
    if decimal == "." and not symbols:
        try:
            if _PLAIN.fullmatch("".join(column.cells)):  # type: ignore[arg-type]
                return np.array([cell or "nan" for cell in column.cells], dtype=float)
        except (TypeError, ValueError):
            pass  # Not all plain numbers: the general reader finds out what they are.
    values = np.empty(len(column.cells))
    for position, cell in enumerate(column.cells):
        value = _read(cell, decimal, symbols)
        if value is None:
            return position
        values[position] = value
    return values


def _read_columns(
    columns: Sequence[NumberColumn], decimal: str, symbols: Mapping[str, float | None]
) -> list[Array] | None:
    read = []
    for column in columns:
        values = _read_column(column, decimal, symbols)
        if isinstance(values, int):
            return None
        read.append(values)
    return read


def _unreadable(
    columns: Sequence[NumberColumn], decimal: str, symbols: Mapping[str, float | None]
) -> Iterator[tuple[NumberColumn, int]]:
    for column in columns:
        yield from ((column, i) for i, cell in enumerate(column.cells) if _read(cell, decimal, symbols) is None)


def _refusal(columns: Sequence[NumberColumn], marks: str, symbols: Mapping[str, float | None]) -> InputError:
    """Name the first bad cell under the decimal mark that explains the most cells."""
    bad = {mark: list(_unreadable(columns, mark, symbols)) for mark in marks}
    mark = min(marks, key=lambda mark: len(bad[mark]))
    column, position = bad[mark][0]
    cell = str(column.cells[position])
    if _read(cell, "," if mark == "." else ".", symbols) is not None:
        return InputError(
            f"{column.place(position)}: {cell!r} does not fit the decimal mark '{mark}' of the other numbers. "
            "Write all numbers one way, or check data.decimal."
        )
    return InputError(
        f"{column.place(position)}: {cell[:40]!r} is text, not a number. Correct it, or leave it empty if it is "
        "missing. For a symbol that your source uses, state its meaning in data.symbols, "
        "for example {'-': 0, x: null}."
    )


def read_numbers(
    columns: Sequence[NumberColumn],
    *,
    decimal: str | None,
    prefer_point: bool,
    symbols: Mapping[str, float | None],
) -> list[Array]:
    """Read a file's number columns under the one decimal mark that fits them all.

    Where both marks fit and disagree, the file is refused, unless `prefer_point` settles it: a file that
    separates its columns with commas does not also use them as decimal marks.
    """
    marks = decimal or ".,"
    readings = []
    for mark in marks:
        if (read := _read_columns(columns, mark, symbols)) is not None:
            readings.append(read)
            if prefer_point:
                break
    if not readings:
        raise _refusal(columns, marks, symbols)
    for column, point, comma in zip(columns, readings[0], readings[-1], strict=True):
        for position in np.flatnonzero((point != comma) & ~np.isnan(point))[:1]:
            raise InputError(
                f"{column.place(position)}: {column.cells[position]!r} could be read two ways, as "
                f"{point[position]:g} or {comma[position]:g}, and no other number in the file settles it. "
                "Set data.decimal to '.' or ','."
            )
    return readings[0]
