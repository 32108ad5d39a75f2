"""Finding a table's header, which may take several rows, among titles and notes. Shape decides more than words."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise, takewhile

from mortflow.data import limits
from mortflow.data.detect.ages import parse_ages
from mortflow.data.detect.labels import paired_initials, skipped
from mortflow.data.detect.names import facets, key_of, names_a_key
from mortflow.data.layouts.meanings import AgeLabel, Fault
from mortflow.data.vocabulary import VOCABULARY, fold

NUMBER = re.compile(r"\s*[-+<]?[.,]?\d[\d.,\s'’]*(e[-+]?\d+)?[-+]?\s*[a-z*]{0,2}\s*", re.IGNORECASE)
_SYMBOL = re.compile(r"\s*(\W{1,6}|[xX]|: \w+|#\S+)\s*")
MOST_ROWS = 12
FEW_COLUMNS, MANY_SERIES = 3, 40
WIDEST = 300  # So many cells tell what a row is.


@dataclass(frozen=True)
class Header:
    """The header's rows, all as wide, the text above them, and some rows of data."""

    rows: list[list[str]]
    titles: list[str]
    sample: list[list[str]]
    end: int  # the number of its last row

    @property
    def names(self) -> list[str]:
        """Each column's lowest heading."""
        return [next((cell for cell in reversed(cells) if cell), "") for cells in zip(*self.rows, strict=True)]


def is_symbol(cell: str) -> bool:
    """Whether a cell is a mark that stands in place of a number."""
    word = cell.strip().lower()
    return bool(_SYMBOL.fullmatch(cell)) or word in VOCABULARY["missing"] or word in VOCABULARY["suppressed"]


def ages_across(cells: Sequence[str], codes: Mapping[str, str]) -> dict[int, object]:
    """The ages in a row, by column, if it is a row of ages that rise from cell to cell."""
    held = {i: cell for i, cell in enumerate(cells) if cell and not key_of(cell) and not facets(cell).year}
    stub = max((i for i in range([*held, 0, 0, 0][2]) if names_a_key(cells[i])), default=0)
    held = {i: cell for i, cell in held.items() if i >= stub}  # A numbered heading among those of the keys is no age.
    distinct = list(dict.fromkeys(held.values()))
    parsed = dict(zip(distinct, parse_ages(distinct, codes), strict=True))
    firsts = [age.first for age in parsed.values() if isinstance(age, AgeLabel) and age.first >= 0]
    steps = [b - a for a, b in pairwise(firsts) if b != a]
    is_regular = sum(abs(step) in (1, 4, 5, 10) for step in steps) >= 0.8 * len(steps) and len(steps) >= 3
    spans = [age for age in parsed.values() if isinstance(age, AgeLabel) and age.end is not None]
    is_joined = sum(age.end in firsts for age in spans) >= 2
    if is_joined or (is_regular and max(firsts) > 12 and len(firsts) > 0.5 * len(distinct)):
        start = min(i for i, cell in held.items() if not isinstance(parsed[cell], Fault))
        return {i: parsed[cell] for i, cell in held.items() if i >= start}
    return {}


def _is_steady(numbers: Sequence[int]) -> bool:
    steps = [b - a for a, b in pairwise(dict.fromkeys(numbers))]
    return all(0 < step <= 10 for step in steps) or all(-10 <= step < 0 for step in steps)


def _heads_by_numbers(cells: Sequence[str], stub: Sequence[str]) -> bool:
    """Whether the numbers of a row are headings: years or ages. A few need a blank corner, or one that names a key."""
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    has_corner = bool(stub) and (not any(stub) or any(map(names_a_key, filter(None, stub))))
    years = [when.year for cell in numbers if (when := facets(cell).year)]
    if len(years) == len(numbers):
        return _is_steady(years) and (has_corner or len(set(years)) > 2)
    if ages := ages_across(cells, {}):
        firsts = list(dict.fromkeys(age.first for age in ages.values() if isinstance(age, AgeLabel)))
        return has_corner or (len(firsts) > 10 and _is_steady(firsts) and len(firsts) > 0.8 * len(set(numbers)))
    return False


def is_heading(row: Sequence[str], numeric: Sequence[int], stated: Collection[str] = ()) -> bool:
    """Whether a row has headings over the columns that hold numbers below. `stated` has the config's folded names."""
    row = row[:WIDEST]
    stub = set(takewhile(lambda cell: not NUMBER.fullmatch(cell), filter(None, row)))
    if sum(names_a_key(cell) or fold(cell) in stated for cell in stub) > max(1, 0.5 * len(stub)):
        return True
    cells = [row[i] for i in numeric if i < len(row) and row[i] and not is_symbol(row[i])]
    if not any(map(NUMBER.fullmatch, cells)):
        return bool(cells) and (sum(map(bool, row)) > 1 or not row[0])
    if len(cells) >= MANY_SERIES and len(set(cells)) == 1 and cells[0].strip("0.,") and not re.search(r"\d", row[0]):
        return True  # a remark on every series, such as its month
    first = next(i for i in numeric if i < len(row) and NUMBER.fullmatch(row[i]))
    if any(cell and i not in numeric and not key_of(cell) for i, cell in enumerate(row[first:-3], first)):
        return False  # Labels follow its first number.
    return _heads_by_numbers([row[i] for i in numeric if i < len(row)], row[:first])


def line_of(row: Sequence[str]) -> str:
    """A row of text as one line. Two cells are most often a name and its value."""
    cells = [cell for cell in row if cell]
    return f"{cells[0].rstrip(': ')}: {cells[1]}" if len(cells) == 2 else " ".join(cells)


def _has_numbers(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    states_a_key = len(cells) == 2 and (
        cells[0].endswith(":") or names_a_key(cells[0])
    )  # such as 'Age', '0' above a table
    return len(cells) > 1 and not states_a_key and any(NUMBER.fullmatch(cell) for cell in cells)


def _numeric_columns(rows: Sequence[Sequence[str]]) -> list[int]:
    """The columns that hold numbers in the rows of the commonest shape."""
    sample = [row[:WIDEST] for row in rows if _has_numbers(row)]
    numeric = []
    for position in range(max(map(len, sample), default=0)):
        cells = [row[position] for row in sample if position < len(row) and row[position]]
        numbers, symbols = sum(bool(NUMBER.fullmatch(cell)) for cell in cells), sum(map(is_symbol, cells))
        if numbers and numbers + symbols > 0.5 * len(cells) and len(cells) > 0.1 * len(sample):
            numeric.append(position)
    return numeric


def _first_data_row(rows: Sequence[Sequence[str]], headings: Sequence[bool]) -> int | None:
    """The start of the first run of rows with numbers that is of some size. Smaller ones are notes above the table."""
    runs = []
    for is_header, members in groupby(range(len(rows)), headings.__getitem__):
        data = [] if is_header else [i for i in members if _has_numbers(rows[i])]
        if data:
            runs.append((data[0], sum(sum(map(bool, rows[i])) for i in data)))
    below = [run for run in runs if any(headings[: run[0]])]
    largest = max((size for _, size in below), default=0)
    return next((start for start, size in below if size > 0.08 * largest), None)


def _says_something(cell: str) -> bool:
    said = facets(cell)
    return bool(said.measure or said.sex or said.year or skipped(cell))


def _continues_upward(upper: Sequence[str], lower: Sequence[str], numeric: Sequence[int]) -> bool:
    """Whether a row above a header belongs to it. A title begins in the first cell, over a column that has a name."""
    over_numbers = [upper[i] for i in numeric if 0 < i < len(upper) and upper[i]]
    others = [cell for cell in upper[1:] if cell]
    if not upper[0] or upper[0] == lower[0]:
        return bool(others)
    if len(over_numbers) >= MANY_SERIES and len(set(over_numbers)) == 1:
        return True
    if len(others) == 1 and upper[1] and not (key_of(upper[0]) and not lower[0]):
        return False  # such as 'Unit:', 'number'
    if not lower[0] and (over_numbers or key_of(others[-1] if others else "")):
        return True
    if key_of(upper[0]):
        return len(over_numbers) > 1 or (bool(others) and not upper[1])
    spans = paired_initials(others) or (others and all(map(_says_something, others)))
    return bool(spans and (len(over_numbers) > 1 or not upper[1]))


def header_above(rows: list[list[str]], data: int, numeric: Sequence[int], stated: Collection[str]) -> tuple[int, int]:
    """The first row of the header that stands above a row of data, and the first beyond it."""
    last = max((i for i in range(data) if is_heading(rows[i], numeric, stated)), default=-1)
    if last < 0:
        return data, data
    is_lone = sum(map(bool, rows[last])) == 1 and last > 0 and sum(map(bool, rows[last - 1])) > FEW_COLUMNS
    if is_lone and is_heading(rows[last - 1], numeric, stated):
        last -= 1  # It is the caption of the first block.
    first = last
    while first and last - first < MOST_ROWS:
        is_gap = first > 1 and not any(rows[first - 1]) and not rows[first - 2][0] and not rows[first][0]
        above = first - 2 if is_gap else first - 1
        # A lone heading over all columns looks like a title, unless the header goes on above it.
        is_between = above > 0 and any(rows[above][1:]) and sum(map(bool, rows[above - 1][1:])) > 1
        goes_on = is_between and _continues_upward(rows[above - 1], rows[first], numeric)
        if not (goes_on or _continues_upward(rows[above], rows[first], numeric)):
            break
        first = above
    below = rows[last + 1] if last + 1 < data else []
    names_the_stub = any(below) and not any(below[i] for i in numeric if i < len(below) and not key_of(below[i]))
    if names_the_stub and (any(map(key_of, below)) or sum(map(bool, below)) > 1):
        last += 1
    return first, last + 1


def _stated_header(rows: list[list[str]], number: int, numeric: list[int]) -> tuple[int, int]:
    """The header around a stated row: the headings below it, and those above only where its own repeat."""
    first, end = number - 1, number
    while end < len(rows) and end - first < MOST_ROWS and is_heading(rows[end], numeric):
        end += 1

    def repeat() -> bool:
        headings = [tuple(row[i] for row in rows[first:end] if i < len(row)) for i in numeric]
        return len(set(headings)) < len(headings) or not any(map(any, headings))

    while first and repeat() and any(rows[first - 1][1:]):
        first -= 1
    return first, end


def header_between(rows: list[list[str]], first: int, end: int) -> Header:
    """The header that takes a known run of rows."""
    sample = [row for row in rows[end:] if _has_numbers(row)]
    width = max((i + 1 for row in rows[first:end] for i, cell in enumerate(row) if cell), default=1)
    width = max(width, min(len(rows[max(end - 1, 0)]), len(sample[0]) if sample else 0))
    padded = [(row + [""] * width)[:width] for row in rows[first:end] or [[]]]
    titles = [line_of(row) for row in rows[:first] if any(row)]
    return Header(padded, titles, [(row + [""] * width)[:width] for row in sample], end)


def find_header(head: list[list[str]], stated: Collection[str], header_row: int | None = None) -> Header | None:
    """The rows just above the first row of data, or those around `header_row`."""
    rows = [[cell.strip() for cell in row[: limits.COLUMNS]] or [""] for row in head]
    numeric = _numeric_columns(rows[header_row or 0 :])
    if header_row is not None:
        if header_row >= len(rows):
            return None
        first, end = _stated_header(rows, header_row, numeric) if header_row else (0, 0)
    else:
        headings = [is_heading(row, numeric, stated) for row in rows]
        if (data := _first_data_row(rows, headings)) is None:
            return None
        first, end = header_above(rows, data, numeric, stated)
    return header_between(rows, first, end)
