"""The cells below a header, with each column taken either for labels or for numbers."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortflow.core.arrays import Array
from mortflow.data import limits
from mortflow.data.detect.ages import run_of_ages
from mortflow.data.detect.header import NUMBER, Header, ages_across, is_symbol
from mortflow.data.detect.labels import paired_initials
from mortflow.data.detect.names import WEAK, facets, key_of
from mortflow.data.detect.years import parse_year
from mortflow.data.formats.grid import Body, Grid, Labels, Values, as_text
from mortflow.data.layouts.meanings import PARTS_OF_A_YEAR, When
from mortflow.data.settings import KEYS, MEASURES, DataSettings
from mortflow.data.vocabulary import fold, plain, weak_words, words

_STARTS_A_NUMBER = np.isin(np.arange(256), list(b"0123456789"))
_NUMBER_ANYHOW = r"^[\s=\"]*[-+<≤−]? ?[.,]?[0-9０-９]"
LIFE_TABLE_COLUMN = re.compile(r"n?(lx|Lx|Tx|qx|ax|px|dx|mx)|ex")


@dataclass(frozen=True)
class Cells:
    """Some rows of a grid, by column. `row` has their numbers in the file."""

    row: Array
    labels: dict[int, Labels]
    values: dict[int, Values]

    def keep(self, rows: Array) -> "Cells":
        """Only the rows of a mask."""
        if np.all(rows):
            return self
        first, count = int(rows.argmax()), int(np.count_nonzero(rows))
        if rows[first : first + count].all():
            return self.between(first, first + count)
        labels = {i: column.keep(rows) for i, column in self.labels.items()}
        return Cells(self.row[rows], labels, {i: column.keep(rows) for i, column in self.values.items()})

    def between(self, start: int, stop: int) -> "Cells":
        """A run of rows, which needs no copy."""
        labels = {i: replace(column, codes=column.codes[start:stop]).keep(...) for i, column in self.labels.items()}
        values = {
            i: Values(
                None if column.text is None else column.text.slice(start, stop - start),
                None if column.numbers is None else column.numbers[start:stop],
            )
            for i, column in self.values.items()
        }
        return Cells(self.row[start:stop], labels, values)

    def texts(self, index: int, width: int) -> list[str]:
        """One row, as it stands in the file."""
        columns: dict[int, Labels | Values] = self.labels | self.values
        return [columns[i][index].strip() if i in columns else "" for i in range(width)]


def as_labels(column: Values) -> Labels:
    """A column of numbers, as the distinct texts of its cells."""
    if column.numbers is None:
        assert column.text is not None
        return Labels.of(column.text)
    numbers, codes = np.unique(column.numbers, return_inverse=True)
    texts = [as_text(number) for number in numbers.tolist()]
    if column.text is None:
        return Labels(texts, codes)
    others = Labels.of(column.text)
    codes = np.where(np.isnan(column.numbers), others.codes.astype(int) + len(texts), codes)
    return Labels(texts + others.values, codes).keep(...)


def _text_has_number(cells: pa.Array) -> Array:
    _, offsets, data = cells.buffers()
    if data is None or not data.size:
        return np.zeros(len(cells), dtype=bool)
    edges = np.frombuffer(offsets, np.int32)[cells.offset : cells.offset + len(cells) + 1]
    is_filled = edges[1:] > edges[:-1]
    found = _STARTS_A_NUMBER[np.frombuffer(data, np.uint8).take(edges[:-1], mode="clip")] & is_filled
    if np.array_equal(found, is_filled):
        return found
    return pc.match_substring_regex(cells, _NUMBER_ANYHOW).fill_null(False).to_numpy(zero_copy_only=False)


def has_number(column: Values) -> Array:
    """Which cells begin as a number does."""
    if column.text is None:
        assert column.numbers is not None
        return ~np.isnan(column.numbers)
    found = np.concatenate([np.empty(0, dtype=bool), *map(_text_has_number, column.text.chunks)])
    return found if column.numbers is None else found | ~np.isnan(column.numbers)


def stated_positions(handles: Collection[str], names: list[str]) -> set[int]:
    """The columns that the config calls by these names or positions. Letter case counts only where it has to."""
    found = set()
    for handle in handles:
        is_position = handle.isascii() and handle.isdigit() and 0 < int(handle) <= len(names)
        if is_position and not (handle in names and all(map(str.isdigit, names))):
            found.add(int(handle) - 1)
        else:
            bare = fold(handle.split("\\")[0])
            alike = [i for i, name in enumerate(names) if name and fold(name.split("\\")[0]) == bare]
            found |= {i for i in alike if names[i] == handle.strip()} or set(alike)
    return found


def _headed_as_numbers(header: Header, settings: DataSettings) -> set[int]:
    """The columns whose headings say that they hold the table's numbers."""
    found: set[int] = set()
    for row in header.rows:
        initials = paired_initials(row)
        found |= ages_across(row, settings.age_codes).keys()
        for i, cell in enumerate(row):
            said = facets(cell)
            is_plain = (said.measure or said.is_value or said.is_total) and not said.rest
            is_letter = plain(cell) in initials or any(plain(cell) in weak_words(name) for name in MEASURES)
            if is_plain or said.sex or said.year or is_letter or LIFE_TABLE_COLUMN.fullmatch(cell):
                found.add(i)
    return found


def _named_as_labels(header: Header, grid: Grid) -> set[int]:
    found = set()
    for i, name in enumerate(header.names):
        key = key_of(name)
        is_part = any(facets(name).rest in words(unit) for unit in PARTS_OF_A_YEAR)
        if name in grid.roles or is_part or (key and (key[1] < WEAK or key[0] != "age" or len(name) > 1)):
            found.add(i)
    return found


def _is_a_dimension(labels: Labels, is_in_stub: bool, settings: DataSettings) -> bool:
    """Whether whole numbers under an unknown heading are years, ages or codes. Counts are not so evenly spread."""
    is_number = [bool(NUMBER.fullmatch(text)) for text in labels.values]
    texts = [text.strip() for text, is_one in zip(labels.values, is_number, strict=True) if is_one]
    counts = np.bincount(labels.codes, minlength=len(is_number))[is_number]
    usual = np.median(counts)
    is_even = counts.max() <= 2 * usual and (counts >= usual / 2).mean() >= 0.8
    years = sorted(when.year for when in map(parse_year, texts[:1000]) if isinstance(when, When))
    if len(years) >= 0.8 * len(texts) and np.diff(years).max(initial=0) <= 10 and (is_in_stub or usual > 3):
        return True
    if run_of_ages(texts, settings.age_codes):
        return bool(is_even)
    return bool(is_even and is_in_stub and usual > 3 and counts.min() > 1)


def _counts_the_rows(cells: list[str]) -> bool:
    numbers = np.array([int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 16])
    return len(numbers) == len(cells) > 10 and bool((np.diff(numbers) == 1).mean() > 0.9)


def _codes_in_the_stub(names: list[str], samples: dict[int, list[str]], numeric: set[int]) -> set[int]:
    """Numbers to the left of labels with no heading are their codes. The first column's heading may span them all."""
    unnamed = list(takewhile(lambda i: not names[i], range(1, len(names))))
    worded = [i for i in unnamed if samples.get(i) and i not in numeric]
    return set(range(worded[-1])) if worded and len(unnamed) < len(names) - 1 else set()


def read_cells(grid: Grid, header: Header, settings: DataSettings) -> tuple[Cells, dict[int, int]]:
    """The cells, and the number of cells in each ragged row. Columns that only number the rows are left out."""
    names = header.names
    of_keys = [name for role, name in settings.columns.items() if role in KEYS]
    labelled = stated_positions([*of_keys, *settings.where, *settings.sum], names)
    stated = stated_positions([name for role, name in settings.columns.items() if role not in KEYS], names)
    labelled |= _named_as_labels(header, grid) - stated
    headed = _headed_as_numbers(header, settings)
    samples = {i: [row[i] for row in header.sample if row[i]] for i in range(len(names)) if i not in labelled}
    numeric = set(stated - labelled)
    for i, cells in samples.items():
        share = sum(bool(NUMBER.fullmatch(cell)) or is_symbol(cell) for cell in cells) / len(cells) if cells else 1
        if share > (0.1 if i in headed else 0.7) and not (i not in headed and cells and all(map(is_symbol, cells))):
            numeric.add(i)
    numeric -= _codes_in_the_stub(names, samples, numeric) - stated - headed
    body: Body = grid.body(header.end, len(names), numeric)
    for i in sorted(numeric - stated - headed):
        cells, column = samples[i], body.values[i]
        if any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in cells):
            continue
        if column.text is not None and pc.count_distinct(column.text).as_py() > limits.REGIONS * 2:
            labels = None
        else:
            labels = as_labels(column)
        precedes_key = any(j > i and key_of(names[j]) for j in body.labels) and not stated & set(range(i))
        filled = [j for j in body.values if samples.get(j) or j in headed]
        is_stub = precedes_key or (min(filled, default=i) >= i and max(filled, default=i) > i)
        if len(header.rows) > 1 and not is_stub and cells:
            continue
        is_stub |= any(facets(names[j]).measure or facets(names[j]).is_value for j in headed)  # so it is not needed
        is_sparse_code = precedes_key and len(cells) < 0.7 * len(header.sample)
        if labels and (
            is_sparse_code
            or not any(map(NUMBER.fullmatch, labels.values))
            or _is_a_dimension(labels, is_stub, settings)
        ):
            body.labels[i] = labels
            del body.values[i]
        elif _counts_the_rows(cells):
            del body.values[i]
    sizes = [len(column.codes) for column in body.labels.values()] or [
        len(has_number(column)) for column in body.values.values()
    ]
    row = grid.first_row(header.end) + np.arange(sizes[0] if sizes else 0, dtype=np.int32)
    return Cells(row, dict(sorted(body.labels.items())), body.values), body.ragged
