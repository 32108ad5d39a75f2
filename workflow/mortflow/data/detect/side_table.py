"""Finding a small table, such as the groups of regions, among the titles and footnotes of a sheet."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from mortflow.data.detect.header import header_above
from mortflow.data.detect.names import names_a_key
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
    column = max(range(len(keys)), key=lambda position: len(keys[position]))
    return column, [number for number, row in enumerate(rows) if row[column] in keys[column]]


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


def _data_rows(rows: Sequence[Row], keyed: Sequence[int], headings: Collection[str]) -> range:
    """The rows that are plainly data: those below the expected headings, or else those of the keys and their like."""
    wide = [number for number, row in enumerate(rows) if len(_filled(row)) > 1]
    for number in (number for number in wide if headings and (not keyed or number < keyed[-1])):
        if set(headings) <= set(map(heading, rows[number])):
            return range(number + 1, len(rows))
    # A title may be a key too, such as the name of the nation. It stands alone in its row.
    first = min(set(keyed) & set(wide), default=wide[0] + 1 if wide else 1)
    columns = [set(cells) - {""} for cells in zip(*rows[first:], strict=True)]

    def is_like_data(row: Row) -> bool:
        recurs = any(cell in column for cell, column in zip(row, columns, strict=True))
        return _filled(row) >= _filled(rows[first]) and (recurs or (_has_number(row) and _has_number(rows[first])))

    # Regions that the study lacks may come first. Beneath a word for the regions, they all are data.
    above = [number for number in wide if number < first and keyed]
    named = [number for number in above if any(map(names_a_key, rows[number])) and not _has_number(rows[number])]
    while first - 1 in above[1:] and first - 1 not in named and (named or is_like_data(rows[first - 1])):
        first -= 1
    return range(first, len(rows))


def find_table(rows: Sequence[Row], expected: Expected) -> Extent:
    """Where the table lies among rows of equal length, of which some are not empty."""
    key_column, keyed = _keyed_rows(rows, expected)
    if len(keyed) == 1 and len(expected.keys_among(rows[keyed[0]])) > 2:
        keyed = []  # The keys are its headings.
    data = _data_rows(rows, keyed, expected.headings)
    first = next((number for number in data if any(rows[number])), len(rows))
    filled = _filled(rows[first]) if first < len(rows) else range(len(rows[0]))
    # The header is found as in a table of counts, whose numbers would stand beside the keys.
    words = [[_NUMBER.sub("n", cell) for cell in row] for row in rows[: data.start]]  # A code may be a heading.
    start, end = header_above(words, data.start, sorted(set(filled) - {key_column}) or [0], expected.headings)
    header = end - 1 if start < end else None
    is_named = (
        header is not None and bool(expected.headings) and set(expected.headings) <= set(map(heading, rows[header]))
    )
    last = len(rows) if first == len(rows) else _end(rows, first, keyed[-1] if keyed else None)
    return Extent(header, last, len({rows[number][key_column] for number in keyed}), is_named)
