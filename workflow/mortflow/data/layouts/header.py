"""Finding a table's header, which may take several rows, among titles and notes."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

from mortflow.data.checks import limits
from mortflow.data.layouts.ages import AgeLabel, parse_ages
from mortflow.data.layouts.labels import paired_initials
from mortflow.data.layouts.names import facets, key_of
from mortflow.data.layouts.vocabulary import fold

NUMBER = re.compile(r"\s*[-+<]?[.,]?\d[\d.,\s'’]*(e[-+]?\d+)?[-+]?\s*[a-z*]{0,2}\s*", re.IGNORECASE)
MOST_ROWS = 4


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


def ages_across(cells: Sequence[str], codes: dict[str, str]) -> dict[int, object]:
    """The ages in a row, by column, if it is a row of ages that rise from cell to cell."""
    held = {i: cell for i, cell in enumerate(cells) if cell and not key_of(cell) and not facets(cell).year}
    distinct = list(dict.fromkeys(held.values()))
    parsed = dict(zip(distinct, parse_ages(distinct, codes), strict=True))
    firsts = [age.first for age in parsed.values() if isinstance(age, AgeLabel) and age.first >= 0]
    steps = [b - a for a, b in pairwise(firsts) if b != a]
    regular = sum(step in (1, 4, 5, 10) for step in steps) >= 0.8 * len(steps) and len(steps) >= 3
    spans = sum(isinstance(age, AgeLabel) and age.end is not None for age in parsed.values())
    return {i: parsed[cell] for i, cell in held.items()} if regular or spans >= 3 else {}


def _years_across(cells: Sequence[str]) -> bool:
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell) or facets(cell).year]
    years = list(dict.fromkeys(facets(cell).year for cell in numbers))
    return len(years) > 1 and all(years) and len({abs(b[0] - a[0]) for a, b in pairwise(filter(None, years))}) == 1


def _names_values(cell: str) -> bool:
    said = facets(cell)
    return bool(said.measure or said.sex or said.is_value) and not said.rest


def _is_anchor(cells: Sequence[str], stated: Collection[str]) -> bool:
    """Whether a row can only be part of a header."""
    texts = [cell for cell in cells[:300] if cell and not NUMBER.fullmatch(cell)]
    keys = sum(fold(cell) in stated or (key_of(cell) or ("", 3))[1] < 3 for cell in texts)
    if keys > 1 or (keys and len(texts) == sum(map(bool, cells[:300])) and len(texts) > 1):
        return True
    if not cells[0] and len(texts) == sum(map(bool, cells)) and sum(map(_names_values, texts)) > 1:
        return True
    return _years_across(cells[:300]) or bool((keys or not cells[0]) and ages_across(cells[:300], {}))


def _is_data(cells: Sequence[str]) -> bool:
    return sum(map(bool, cells)) > 1 and any(NUMBER.fullmatch(cell) for cell in cells)


def _continues_upward(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether a row above a header belongs to it. A title begins in the first cell, over a column that has a name."""
    if not any(upper[1:]):
        return False
    if not (upper[0] and lower[0]):
        return True
    spans_columns = paired_initials(upper) or any(map(_names_values, upper[1:])) or _years_across(upper)
    return bool(spans_columns and key_of(upper[0]))


def find_header(head: list[list[str]], stated: Collection[str]) -> Header | None:
    """The rows just above the first row of data. `stated` has the folded names that the config gives."""
    rows = [[cell.strip() for cell in row[: limits.COLUMNS]] or [""] for row in head]
    anchor = next((i for i, row in enumerate(rows) if _is_anchor(row, stated)), None)
    if anchor is None:
        return None
    below = range(anchor + 1, len(rows))
    data = next((i for i in below if _is_data(rows[i]) and not _is_anchor(rows[i], stated)), len(rows))
    anchor = max(i for i in range(anchor, data) if _is_anchor(rows[i], stated))
    last = anchor
    while last + 1 < data and last - anchor < MOST_ROWS and not rows[last + 1][0] and any(rows[last + 1]):
        last += 1
    first = anchor
    while first and anchor - first < MOST_ROWS and _continues_upward(rows[first - 1], rows[first]):
        first -= 1
    width = max(max((i + 1 for i, cell in enumerate(row) if cell), default=1) for row in rows[first : last + 1])
    width = max(width, min(len(rows[anchor]), len(rows[min(data, len(rows) - 1)])))
    padded = [(row + [""] * width)[:width] for row in rows]
    sample = [row for row in padded[data:] if _is_data(row)]
    titles = [" ".join(row).strip() for row in rows[:first] if any(row)]
    return Header(padded[first : last + 1], titles, sample, last + 1)
