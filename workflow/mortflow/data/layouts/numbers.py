"""Reading columns of numbers as people write them, without guessing between 1,234 and 1.234."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.formats.grid import Values
from mortflow.data.settings import config_lines
from mortflow.data.vocabulary import VOCABULARY

Symbols = Mapping[str, float | None]
_FLAGS = r"(?: [bcdefinprsuz]{1,3}| ?\*+| \(unreliable\))?"  # such as Eurostat's p, for provisional
_BELOW = re.compile(r"(<=|≤|<|less than |under |[01] ?[-–] ?) ?(\d{1,3})")


def _pattern(decimal: str, thousands: str) -> str:
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+" for mark in (thousands, " \u00a0\u202f", "'’"))
    indian = rf"[1-9][0-9]?(?:[{thousands}][0-9][0-9])+[{thousands}][0-9]{{3}}"
    digits = rf"(?:{grouped}|{indian}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"^(?P<number>[+-]?(?:{digits})(?:[eE][+-]?[0-9]+)?){_FLAGS}$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_GROUPING = {".": "[, '’\u00a0\u202f]", ",": "[. '’\u00a0\u202f]"}
FEWEST_ALIKE = 10  # different numbers that show how a file writes them


@dataclass(frozen=True)
class Numbers:
    """A column's values, and the most that each suppressed one can be: infinite if the cell does not say."""

    values: Array
    at_most: Array | None = None


class UnknownSymbol(InputError):
    """The refusal of a cell that is no number, whichever the decimal mark."""

    cell = ""


@dataclass
class _Unreadable(Exception):
    row: int


def _read_cell(cell: str, decimal: str, symbols: Symbols) -> tuple[float, float] | None:
    """The value and the most that it can be, or None for a cell that cannot be read."""
    text = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
    at_most = np.inf if text in VOCABULARY["suppressed"] else np.nan
    if (below := _BELOW.fullmatch(text)) and 0 < int(below[2]) <= limits.SUPPRESSED_COUNT:
        at_most = int(below[2]) - (below[1] in ("<", "less than ", "under "))
    for key in (cell.strip(), text):
        if key in symbols:
            return (np.nan, at_most) if (value := symbols[key]) is None else (value, np.nan)
    if match := re.match(_PATTERNS[decimal], text):
        return float(re.sub(_GROUPING[decimal], "", match["number"]).replace(",", ".")), np.nan
    missing = not text or text in VOCABULARY["missing"] or re.fullmatch(f":{_FLAGS}", text)
    return (np.nan, at_most) if missing or at_most >= 0 else None


def _characters(cells: pa.Array) -> bytes:
    data = cells.buffers()[2]
    return b"" if data is None else data.to_pybytes()


def _plain_numbers(cells: pa.Array, decimal: str) -> Array | None:
    """The values, if every cell is a bare number or empty."""
    characters = _characters(cells)
    if characters.translate(None, b"0123456789eE+-" + decimal.encode()):
        return None
    if decimal == ",":
        buffers = [*cells.buffers()[:2], pa.py_buffer(characters.replace(b",", b"."))]
        cells = pa.Array.from_buffers(pa.string(), len(cells), buffers, cells.null_count, cells.offset)
    try:
        return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _any_numbers(cells: pa.Array, decimal: str, symbols: Symbols) -> tuple[Array, Array]:
    """Values and upper limits. Arrow reads the numbers, and Python each distinct cell that is left."""
    coded = cells.fill_null("").dictionary_encode()
    distinct, codes = pc.utf8_trim_whitespace(coded.dictionary), coded.indices.to_numpy()
    number = pc.struct_field(pc.extract_regex(distinct, _PATTERNS[decimal]), "number")
    number = pc.replace_substring(pc.replace_substring_regex(number, _GROUPING[decimal], ""), ",", ".")
    values = number.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    at_most = np.full(len(values), np.nan)
    is_symbol = pc.is_in(distinct, pa.array(list(symbols), pa.string())).to_numpy(zero_copy_only=False)
    for position in np.flatnonzero(np.isnan(values) | is_symbol):
        read = _read_cell(distinct[position].as_py(), decimal, symbols)
        if read is None:
            raise _Unreadable(int(np.argmax(codes == position)))
        values[position], at_most[position] = read
    return values[codes], at_most[codes]


def _read_column(column: Values, decimal: str, symbols: Symbols) -> Numbers:
    if column.text is None:
        assert column.numbers is not None
        return Numbers(column.numbers)
    values, at_most, start = np.empty(len(column.text)), None, 0
    numeric_symbols = any(re.match(_PATTERNS[decimal], symbol) for symbol in symbols)
    for cells in column.text.chunks:
        rows = slice(start, start := start + len(cells))
        read = None if numeric_symbols else _plain_numbers(cells, decimal)
        if read is None:
            try:
                read, limit = _any_numbers(cells, decimal, symbols)
            except _Unreadable as fault:
                raise _Unreadable(rows.start + fault.row) from None
            if not np.isnan(limit).all():
                at_most = np.full(len(values), np.nan) if at_most is None else at_most
                at_most[rows] = limit
        values[rows] = read
    return Numbers(values if column.numbers is None else np.where(np.isnan(values), column.numbers, values), at_most)


def _refusal(cell: str, place: str, mark: str, symbols: Symbols) -> InputError:
    if _read_cell(cell, "," if mark == "." else ".", symbols) is not None:
        return InputError(
            f"{place}: '{cell}' does not fit the decimal mark '{mark}' of the other numbers. "
            "Write all numbers one way, or check data.decimal."
        )
    refusal = UnknownSymbol(
        f"{place}: '{cell[:40]}' is text, not a number. Correct it, or leave it empty if it is missing. For a symbol "
        "that your source uses, state its meaning in data.symbols, for example {'-': 0, x: null}."
    )
    refusal.cell = cell.strip()
    return refusal


def _has_marks(column: Values) -> bool:
    chunks = [] if column.text is None else column.text.chunks
    return any(b"." in (characters := _characters(cells)) or b"," in characters for cells in chunks)


def _are_grouped(columns: Sequence[Values], values: Array) -> bool:
    """Whether a reading gives counts such as 756, 1.021 and 2.340. With decimals, 756 would be written 756.000.

    A program that drops the zeros of 756.000 would drop that of 2.340 too.
    """
    known = values[~np.isnan(values)]
    small, large = known[(known > 0) & (known < 1000)], known[known >= 1000]
    if (known % 1).any() or min(len(np.unique(small)), len(np.unique(large))) < FEWEST_ALIKE:
        return False
    is_marked = np.concatenate(
        [pc.match_substring_regex(own.text, "[.,]").fill_null(False).to_numpy() for own in columns]
    )
    is_consistent = (is_marked == (values >= 1000))[~np.isnan(values)].all()
    return bool(is_consistent and len(small) > 0.05 * len(known) and (large % 10 == 0).any())


def read_numbers(
    columns: Sequence[Values], place: Callable[[int, int], str], marks: str, symbols: Symbols, *, prefer_first: bool
) -> list[Numbers]:
    """Read a table's number columns under the one decimal mark that fits them all. `place` names (column, row).

    Where both marks fit and disagree, the table is refused, unless `prefer_first` settles it: a file that
    separates its columns with commas does not also use them as decimal marks.
    """
    readings, faults = [], {}
    marked = [i for i, column in enumerate(columns) if _has_marks(column)]
    for mark in marks if marked else marks[0]:
        read = {}
        try:
            for i in dict.fromkeys([*marked, *range(len(columns))]):
                read[i] = _read_column(columns[i], mark, symbols)
        except _Unreadable as fault:
            faults[mark] = (len(read), fault.row, i)
            continue
        readings.append([read[i] for i in range(len(columns))])
        if prefer_first:
            break
    if not readings:
        mark = max(faults, key=faults.__getitem__)  # the one that explains the most
        _, row, i = faults[mark]
        raise _refusal(columns[i][row], place(i, row), mark, symbols)
    if len(readings) == 1:
        return readings[0]
    written = [i for i, column in enumerate(columns) if column.text is not None]
    for reading in readings:
        if _are_grouped([columns[i] for i in written], np.concatenate([reading[i].values for i in written])):
            return reading
    for i in marked:
        point, comma = (reading[i].values for reading in readings)
        for row in np.flatnonzero((point != comma) & ~np.isnan(point))[:1]:
            raise InputError(
                f"{place(i, row)}: '{columns[i][row]}' could be read two ways, as {point[row]:g} or {comma[row]:g}, "
                "and no other number in the file settles it. Set data.decimal."
                + config_lines('decimal: "."', 'decimal: ","')
            )
    return readings[0]
