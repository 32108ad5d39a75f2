"""Reading columns of numbers as people write them, given the decimal mark and the meaning of each symbol."""

import re
import unicodedata
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortflow.core.arrays import Array
from mortflow.data import limits
from mortflow.data.formats.grid import Values
from mortflow.data.formats.text import THREADS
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


@dataclass(frozen=True)
class Numbers:
    """A column's values, and the most that each suppressed one can be: infinite if the cell does not say."""

    values: Array
    at_most: Array | None = None


@dataclass
class Unreadable(Exception):
    """A cell is no number in some format."""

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


def _any_numbers(cells: pa.Array, decimal: str, symbols: Symbols, is_strict: bool) -> tuple[Array, Array]:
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
        if read is None and is_strict:
            raise Unreadable(int(np.argmax(codes == position)))
        values[position], at_most[position] = read or (np.nan, np.nan)
    return values[codes], at_most[codes]


def _with_symbols(numbers: Array, symbols: Symbols) -> Array:
    """A symbol such as -1 may stand in a cell that the file holds as a number."""
    found = numbers
    for symbol, value in symbols.items():
        if (read := _read_cell(symbol, ".", {})) and (is_symbol := numbers == read[0]).any():
            found = np.where(is_symbol, np.nan if value is None else value, found)
    return found


def _read_column(column: Values, decimal: str, symbols: Symbols, is_strict: bool) -> Numbers:
    if column.text is None:
        assert column.numbers is not None
        return Numbers(_with_symbols(column.numbers, symbols))
    values, at_most = np.empty(len(column.text)), None
    numeric_symbols = any(re.match(_PATTERNS[decimal], symbol) for symbol in symbols)
    ends = np.cumsum([len(cells) for cells in column.text.chunks], dtype=int).tolist()
    chunks = [(slice(end - len(cells), end), cells) for end, cells in zip(ends, column.text.chunks, strict=True)]

    def fill_if_plain(chunk: tuple[slice, pa.Array]) -> bool:
        if numeric_symbols or (read := _plain_numbers(chunk[1], decimal)) is None:
            return False
        values[chunk[0]] = read
        return True

    with ThreadPoolExecutor(THREADS) as pool:
        are_plain = list((pool.map if len(chunks) > THREADS else map)(fill_if_plain, chunks))
    for (rows, cells), is_plain in zip(chunks, are_plain, strict=True):
        if not is_plain:
            try:
                values[rows], limit = _any_numbers(cells, decimal, symbols, is_strict)
            except Unreadable as fault:
                raise Unreadable(rows.start + fault.row) from None
            if not np.isnan(limit).all():
                at_most = np.full(len(values), np.nan) if at_most is None else at_most
                at_most[rows] = limit
    if column.numbers is not None:
        values = np.where(np.isnan(values), _with_symbols(column.numbers, symbols), values)
    return Numbers(values, at_most)


def has_marks(column: Values) -> bool:
    """Whether a column holds a point or a comma."""
    chunks = [] if column.text is None else column.text.chunks
    return any(b"." in (characters := _characters(cells)) or b"," in characters for cells in chunks)


@dataclass(frozen=True)
class NumberFormat:
    """How a table writes its numbers."""

    decimal: str = "."
    symbols: Symbols = field(default_factory=dict)

    def read_cell(self, cell: str) -> tuple[float, float] | None:
        """The value and the most that it can be, or None for a cell that is no number."""
        return _read_cell(cell, self.decimal, self.symbols)

    def read(self, column: Values, *, is_strict: bool = True) -> Numbers:
        """A column's numbers. A cell that is none raises `Unreadable`, or unless `is_strict` is missing."""
        key = (self.decimal, *self.symbols.items())
        if key not in column.readings:
            if not is_strict:
                return _read_column(column, self.decimal, self.symbols, is_strict)
            column.readings[key] = _read_column(column, self.decimal, self.symbols, is_strict)
        return column.readings[key]
