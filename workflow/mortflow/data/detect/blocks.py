"""Cutting a grid into blocks of data, at the titles and headers that stand between them."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.detect.ages import parse_ages, run_of_ages
from mortflow.data.detect.cells import Cells, as_labels, has_number, read_cells
from mortflow.data.detect.header import MOST_ROWS, NUMBER, Header, header_above, is_heading, is_symbol, line_of
from mortflow.data.detect.labels import skipped
from mortflow.data.detect.names import facets, names_a_key
from mortflow.data.formats.grid import Grid, Labels, Values
from mortflow.data.layouts.meanings import AgeLabel
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings
from mortflow.data.vocabulary import fold, plain, without

# Several lines of numbers in one cell are rows that an unclosed quote has swallowed.
_SWALLOWED = re.compile(r"[\r\n].*\d[,;\t|]\d+[,;\t|]")
MOST_NOTES = 400
SENTENCE = 3  # words
MOST_DIGITS = 6  # in a label of an age or a year


@dataclass(frozen=True)
class Block:
    """Rows of data under one header."""

    header: Header  # Its titles are those of the whole grid.
    cells: Cells
    captions: list[str]  # the lines that stand over this block alone, nearest first
    footnotes: list[str]


def _is_filled(labels: Labels) -> Array:
    return labels.where(str.strip)


def _fill_down(cells: Cells, numbered: Array) -> tuple[Cells, Array]:
    """Repeat the labels that are written only where they change. Also gives the rows that only hold such a label."""
    labels, only_outer = dict(cells.labels), np.zeros(len(numbered), dtype=bool)
    stub = [i for i in labels if i < min(cells.values, default=0)]
    gapped = [i for i in stub if not all(map(str.strip, labels[i].values))]
    if not gapped or not numbered.any():
        return cells, only_outer
    dense = [i for i in stub if _is_filled(labels[i])[numbered].mean() > 0.55]
    for i in (i for i in gapped if dense and i < dense[-1] and i not in dense):
        filled, rows = _is_filled(labels[i]), _is_filled(labels[dense[-1]])
        if filled[: np.argmax(rows & numbered) + 1].any():
            source = np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))
            is_used = np.zeros(len(filled), dtype=bool)
            is_used[source[rows & numbered]] = True
            only_outer |= is_used & filled & ~rows
            labels[i] = Labels(labels[i].values, np.where(rows, labels[i].codes[source], labels[i].codes)).keep(...)
    return replace(cells, labels=labels), only_outer


def _wording(text: str) -> str:
    return without(re.sub(r"\d+", " ", plain(text)), "and_over", "under", "open_age", "infant")


def _alike(labels: Labels, among: Array) -> Array:
    """Which rows have a label that stands among some rows, or that differs from one only in its numbers."""
    seen = np.zeros(len(labels.values), dtype=bool)
    seen[labels.codes[among]] = True
    texts = [text.strip() for text in labels.values]
    wordings = {
        _wording(text) for text, is_seen in zip(texts[:5000], seen, strict=False) if is_seen and re.search(r"\d", text)
    }
    has_years = any(is_seen and facets(text).year for text, is_seen in zip(texts[:50], seen, strict=False))

    def is_variant(text: str) -> bool:
        is_short = len(re.findall(r"\d", text)) <= MOST_DIGITS and (has_years or not re.search(r"\d{4}", text))
        return (
            bool(wordings and plain(text)) and is_short and text != _wording(text) and _wording(text) in {"", *wordings}
        )

    passes = [bool(text) and (is_seen or is_variant(text)) for text, is_seen in zip(texts, seen, strict=True)]
    return np.array(passes, dtype=bool)[labels.codes]


def _data_without_numbers(cells: Cells, numbered: Array, rows: Array) -> Array:
    """Which of some rows with no number are data all the same, with their numbers missing or damaged."""
    unsure = cells.keep(rows)
    columns = [as_labels(column) for column in unsure.values.values()]
    has_symbol = np.any([column.where(is_symbol) & _is_filled(column) for column in columns], axis=0)
    dense = [labels for labels in cells.labels.values() if _is_filled(labels)[numbered].mean() > 0.5]
    filled = sum((_is_filled(labels)[rows].astype(int) for labels in dense), np.zeros(len(unsure.row), dtype=int))
    alike = sum((_alike(labels, numbered)[rows].astype(int) for labels in dense), np.zeros(len(unsure.row), dtype=int))
    return (has_symbol & (filled > 0)) | (alike >= max(len(dense) - 1, min(len(dense), 2), 1))


def _headings_with_numbers(cells: Cells, header: Header, stated: Collection[str]) -> Array:
    """The rows that are headers though they hold numbers, as where years run across and the header recurs."""
    found, width = np.zeros(len(cells.row), dtype=bool), len(header.names)
    for heading in header.rows:
        if (first := next((i for i in sorted(cells.values) if heading[i][:1].isdigit()), None)) is None:
            continue
        is_year = bool(facets(heading[first]).year)
        alike = as_labels(cells.values[first]).where(
            lambda text: text.strip() == heading[first] or (is_year and facets(text.strip()).year)  # noqa: B023
        )
        for index in np.flatnonzero(alike).tolist():
            row = cells.texts(index, width)
            found[index] = row == heading or is_heading(row, sorted(cells.values), stated)
    return found


def _statements(cells: Cells, width: int) -> Array:
    """The rows such as 'Year:', '2001', which say something of the block below them."""
    found = np.zeros(len(cells.row), dtype=bool)
    if width > 2 and (first := cells.labels.get(0)):
        named = first.where(lambda text: text.rstrip().endswith(":") and bool(plain(text)))
        for index in np.flatnonzero(named).tolist():
            found[index] = sum(map(bool, cells.texts(index, width))) == 2
    return found


def _headings_among_ages(cells: Cells, is_data: Array, settings: DataSettings) -> Array:
    """Rows such as 'Males' or a region's name, with their totals, that stand in the column of ages before each run."""
    found = np.zeros(len(is_data), dtype=bool)
    first = next(iter(cells.labels.values()), None)
    if first is None or len(cells.labels) > 2 or len(first.values) > 20_000:
        return found
    parsed = parse_ages(first.values, settings.age_codes)
    ages = [text for text, age in zip(first.values, parsed, strict=True) if isinstance(age, AgeLabel)]
    if not run_of_ages(ages, settings.age_codes):
        return found
    firsts = np.array([age.first if isinstance(age, AgeLabel) else -2 for age in parsed])[first.codes]
    rows = np.flatnonzero(is_data & _is_filled(first))
    starts = rows[:-1][(firsts[rows[:-1]] == -2) & (firsts[rows[1:]] == firsts[firsts >= 0].min())]
    names = {first[index] for index in starts.tolist()}
    if len({name for name in names if not skipped(name) or facets(name).sex}) > 1:
        found[starts] = True
    return found


def _last_data_row(cells: Cells, is_data: Array, width: int) -> int:
    """Notes at the foot may hold a number or two, but none of the labels that the data have."""
    rows = np.flatnonzero(is_data[-5000:]) + max(len(is_data) - 5000, 0)
    earlier = np.zeros(len(is_data), dtype=bool)
    earlier[rows[: max(len(rows) // 2, len(rows) - MOST_NOTES)]] = True
    for index in rows[::-1][:MOST_NOTES].tolist():
        texts = cells.texts(index, width)
        if sum(map(bool, texts)) <= 2 and any(len(re.findall(r"[^\W\d]+", texts[i])) >= SENTENCE for i in cells.values):
            continue
        numbers = sum(bool(NUMBER.fullmatch(text)) for text in texts)
        if numbers > 1 or not cells.labels or any(_alike(column, earlier)[index] for column in cells.labels.values()):
            return index
    return int(rows[0]) if len(rows) else len(is_data) - 1


def _check_rows(grid: Grid, cells: Cells, is_data: Array, ragged: dict[int, int], width: int) -> None:
    for labels in cells.labels.values():
        if (swallowed := labels.where(_SWALLOWED.search)).any():
            row = cells.row[swallowed.argmax()]
            raise InputError(f"{grid.name}, row {row}: an unclosed quote takes in later rows. Close it.")
    needed = max(cells.values, default=0)
    needed = max(
        [needed, *(i for i, column in cells.labels.items() if i > needed and all(map(str.strip, column.values)))]
    )
    for index, length in ragged.items():
        if is_data[index] and not needed < length <= width:
            fix = "Complete the row, and check that the file is not cut off and that its quotes are closed."
            if length > width:
                fix = "Put quotes around any name or number that contains the separator."
            raise InputError(
                f"{grid.name}, row {cells.row[index]}: there are {length} cells under a header of {width}. {fix}"
            )


def _cut(cells: Cells, header: Header, is_data: Array, is_text: Array, stated: Collection[str]) -> Iterator[Block]:
    """A block for each run of data between rows of text. A header that merely recurs does not end one."""
    width, numeric = len(header.names), sorted(cells.values)
    data, texts = np.flatnonzero(is_data), np.flatnonzero(is_text)
    gaps: dict[int, list[int]] = {}
    for index, following in zip(texts.tolist(), np.searchsorted(data, texts).tolist(), strict=True):
        gaps.setdefault(following, []).append(index)
    footnotes = [line_of(cells.texts(index, width)) for index in gaps.pop(len(data), [])[:MOST_NOTES]]
    starts = {0: (header, header.titles[::-1])}
    for following, indices in gaps.items():
        rows = [cells.texts(index, width) for index in indices[-3 * MOST_ROWS :]]
        first, end = header_above(rows, len(rows), numeric, stated)
        headings, (current, captions) = rows[first:end], starts[max(starts)]
        if sum(map(bool, (cell for row in headings for cell in row))) < 2 and len(numeric) > 1:
            first, end, headings = len(rows), len(rows), []
        lines = [line_of(row) for row in rows[:first] + rows[end:]][::-1]
        if headings and [list(map(fold, row)) for row in headings] != [list(map(fold, row)) for row in current.rows]:
            # A header may recur without its lower rows, as where only the years change.
            current = replace(current, rows=headings + current.rows[len(headings) :], end=int(cells.row[indices[-1]]))
        elif not lines:
            continue
        starts[following] = current, lines + (captions if following == 0 else captions[len(lines) :])
    for (start, (current, captions)), stop in zip(starts.items(), [*starts, len(data)][1:], strict=True):
        first, end = int(data[start]), int(data[stop - 1]) + 1
        if len(starts) > 1:
            captions = captions + [row[0] for row in current.rows if row[0] and not names_a_key(row[0])]
        rows_of_block = cells.between(first, end) if end - first < len(is_data) else cells
        yield Block(current, rows_of_block.keep(is_data[first:end]), captions, footnotes)


def cut_blocks(
    grid: Grid, header: Header, settings: DataSettings, unread: Counter[str], quality: Quality
) -> list[Block]:
    """The blocks of a grid, without its blank rows, titles, recurring headers and notes."""
    cells, ragged = read_cells(grid, header, settings)
    width, stated = len(header.names), {fold(name) for name in settings.columns.values()}
    numbered = np.zeros(len(cells.row), dtype=bool)
    for column in cells.values.values():
        numbered |= has_number(column)
        if numbered.all():
            break
    if not cells.values:  # Each row may be a death.
        numbered = np.sum([_is_filled(labels) for labels in cells.labels.values()], axis=0) > 2
    headings = _headings_with_numbers(cells, header, stated) | _statements(cells, width)
    numbered &= ~headings
    if not numbered.any():
        return []
    as_written = cells
    cells, only_outer = _fill_down(cells, numbered)
    is_data = numbered.copy()
    if (unsure := ~numbered & ~headings & ~only_outer).any() and cells.values:
        is_data[unsure] = _data_without_numbers(cells, numbered, unsure)
    is_data[_last_data_row(as_written, is_data, width) + 1 :] = False
    _check_rows(grid, cells, is_data, ragged, width)
    if (totalled := _headings_among_ages(cells, is_data, settings)).any():
        is_data &= ~totalled
        cells = replace(cells, values={i: _blanked(column, totalled) for i, column in cells.values.items()})
    if stray := int((numbered & ~is_data).sum()):
        unread["beside captions or among the notes"] += stray * len(cells.values)
    if is_data.all():
        return [Block(header, cells, header.titles[::-1], [])]
    others = cells.keep(~is_data)
    is_text = np.zeros(len(is_data), dtype=bool)
    columns = [*others.labels.values(), *map(as_labels, others.values.values())]
    is_text[~is_data] = np.any([_is_filled(column) for column in columns], axis=0)
    is_text &= ~only_outer
    quality.add("rows of titles, repeated headers and footnotes", is_text.sum(), "not read as data")
    return list(_cut(cells, header, is_data, is_text, stated))


def _blanked(column: Values, rows: Array) -> Values:
    text = None if column.text is None else pc.if_else(pa.array(rows), None, column.text)
    return Values(text, None if column.numbers is None else np.where(rows, np.nan, column.numbers))
