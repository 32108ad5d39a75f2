"""Finding a small table, such as the groups of regions, among the titles and footnotes of a sheet."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from mortflow.data.vocabulary import fold

Row = list[str]
_NOTE_MARK = re.compile(r"[*†‡#©¹²³※]|[(\[]?\w[)\]] |[^:：]{1,30}(:( |$)|：)")
_NUMBER = re.compile(r"[-+]?[\d.,\s]*\d")


@dataclass(frozen=True)
class Expected:
    """What a table is known by: its headings, and which of a column's distinct cells are keys, such as regions."""

    headings: tuple[str, ...] = ()
    keys_among: Callable[[list[str]], Collection[str]] = lambda cells: ()


@dataclass(frozen=True)
class Extent:
    """The row of a table's header, which is None if it has none, the row after its last, and how well it fits."""

    header: int | None
    end: int
    keys: int  # distinct ones
    is_named: bool  # by the expected headings


def heading(cell: str) -> str:
    """A heading as it is compared."""
    return fold(cell).replace("neighbor", "neighbour")


def _filled(row: Row) -> set[int]:
    return {column for column, cell in enumerate(row) if cell}


def _has_number(row: Row) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in row)


def _keyed_rows(rows: Sequence[Row], expected: Expected) -> tuple[int, list[int]]:
    """The column with the most keys, and the rows that have one there."""
    keys = [set(expected.keys_among(list(dict.fromkeys(cells)))) for cells in zip(*rows, strict=True)]
    column = max(range(len(keys)), key=lambda own: len(keys[own]))
    return column, [number for number, row in enumerate(rows) if row[column] in keys[column]]


def _named_header(rows: Sequence[Row], headings: Collection[str]) -> int | None:
    for number, row in enumerate(rows):
        if headings and len(_filled(row)) > 1 and set(headings) <= set(map(heading, row)):
            return number
    return None


def _is_split_title(rows: Sequence[Row], number: int) -> bool:
    """Such as "Zones, 2020" over a row that can only be a header: it has no number, and no cell that recurs."""
    lower = rows[number + 1]
    recurs = any(cell and cell == own for row in rows[number + 2 :] for cell, own in zip(lower, row, strict=True))
    return _has_number(rows[number]) and not _has_number(lower) and not recurs


def _header_above(rows: Sequence[Row], first: int, key_column: int) -> int | None:
    """The top of the rows above the first key that are as wide as the table. The keys need no heading."""
    used = _filled(rows[first]) - {key_column}
    above = [number for number in range(first) if any(rows[number])]
    wide = [number for number in above if used <= _filled(rows[number])]
    if not wide:
        return above[-1] if above else None
    top = wide[-1]
    while top - 1 in wide:
        top -= 1
    while top < wide[-1] and _is_split_title(rows, top):
        top += 1
    return top


def _end(rows: Sequence[Row], first: int, last_keyed: int | None) -> int:
    """Where the footnotes start. They are marked as such, or are sentences, or stand apart below an empty row."""
    floor = first if last_keyed is None else last_keyed
    gap = next((number for number in range(floor, len(rows)) if not any(rows[number])), len(rows))
    marks_tell = not _NOTE_MARK.match(next(filter(None, rows[first]), ""))

    def is_note(number: int) -> bool:
        cells = [cell for cell in rows[number] if cell]
        if not cells or (marks_tell and _NOTE_MARK.match(cells[0])):
            return True
        is_sentence = len(cells[0].split()) > 4 or cells[-1].endswith(".")
        if number < gap:
            return len(cells) == 1 and is_sentence
        return len(cells) == 1 or is_sentence or (last_keyed is not None and not _has_number(cells))

    end = len(rows)
    while end - 1 > floor and is_note(end - 1):
        end -= 1
    return end


def find_table(rows: Sequence[Row], expected: Expected) -> Extent:
    """Where the table lies among rows of equal length, of which some are not empty."""
    key_column, keyed = _keyed_rows(rows, expected)
    named = _named_header(rows[: keyed[-1]] if keyed else rows, expected.headings)
    # A title may be a key too, such as the name of the nation. It stands alone in its row.
    first_keyed = next((number for number in keyed if len(_filled(rows[number])) > 1), None)
    header: int | None
    if named is not None:
        header = named
    elif first_keyed is not None:
        header = _header_above(rows, first_keyed, key_column)
    else:
        header = max(range(len(rows)), key=lambda number: min(len(_filled(rows[number])), 2))
    below = range((header or 0) + 1, len(rows))
    first = next((number for number in below if any(rows[number])), None)
    end = len(rows) if first is None else _end(rows, first, keyed[-1] if keyed else None)
    return Extent(header, end, len({rows[number][key_column] for number in keyed}), named is not None)
