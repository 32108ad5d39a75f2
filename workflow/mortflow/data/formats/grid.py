"""What every format gives: the first rows as text, and the rest by column."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from types import EllipsisType
from typing import Any

import numpy as np
import pyarrow as pa

from mortflow.core.arrays import Array
from mortflow.data.paths import SourceFile

Totals = Mapping[str, Sequence[str]]  # each label that is a total, with the labels that lie within it
HEAD_ROWS = 120
LABELS = pa.dictionary(pa.int32(), pa.string())


@dataclass(frozen=True)
class Labels:
    """A column as its distinct cells and each row's position among them, so that each is parsed once."""

    values: list[Any]
    codes: Array

    @classmethod
    def constant(cls, value: Any, rows: int) -> "Labels":
        """The same value in every row."""
        return cls([value], np.broadcast_to(np.int8(0), rows))

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> "Labels":
        """The cells of a column of any type, as text."""
        coded = (column if pa.types.is_dictionary(column.type) else column.dictionary_encode()).unify_dictionaries()
        cells = coded.chunk(0).dictionary.to_pylist() if coded.num_chunks else []
        kind = np.min_scalar_type(-len(cells) - 2)
        codes = [chunk.indices.fill_null(len(cells)).to_numpy().astype(kind) for chunk in coded.chunks]
        texts = [as_text(cell) for cell in cells] + [""] * bool(coded.null_count)
        return cls(texts, np.concatenate([np.empty(0, kind), *codes]))

    def where(self, test: Callable[[Any], object]) -> Array:
        """Which rows have a value that passes."""
        passes = np.array([bool(test(value)) for value in self.values], dtype=bool)
        return passes[self.codes] if passes.any() else np.broadcast_to(False, len(self.codes))

    def keep(self, rows: Array | EllipsisType) -> "Labels":
        """Without the other rows, and the values that only they held."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        if used.all():
            return Labels(list(self.values), codes)
        renumbered = (used.cumsum() - 1).astype(codes.dtype)
        return Labels([value for value, kept in zip(self.values, used, strict=True) if kept], renumbered[codes])

    def __getitem__(self, row: int | np.integer) -> Any:
        return self.values[self.codes[row]]


@dataclass(frozen=True)
class Values:
    """A column of numbers: cells that are text, and those that the file itself holds as numbers."""

    text: pa.ChunkedArray | None = None  # null where empty or a number
    numbers: Array | None = None  # NaN where not a number
    readings: dict[object, Any] = field(default_factory=dict, compare=False)  # so that no format parses it twice

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> "Values":
        """A column of one type."""
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            return cls(numbers=column.cast(pa.float64(), safe=False).to_numpy())
        return cls(text=column.cast(pa.string()))

    def keep(self, rows: Array) -> "Values":
        """Only the rows of a mask."""
        text = None if self.text is None else self.text.filter(pa.array(rows))
        return Values(text, None if self.numbers is None else self.numbers[rows])

    def __getitem__(self, row: int | np.integer) -> str:
        if self.numbers is not None and not np.isnan(self.numbers[row]):
            return as_text(float(self.numbers[row]))
        return "" if self.text is None else self.text[int(row)].as_py() or ""


@dataclass
class Body:
    """The rows below a header. `ragged` has the number of cells of those rows that have too few or too many."""

    labels: dict[int, Labels]
    values: dict[int, Values]
    ragged: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Grid:
    """One table. `body` takes the number of rows to skip, the width, and the columns that hold numbers."""

    file: SourceFile
    head: list[list[str]]
    body: Callable[[int, int, Collection[int]], Body]
    sheet: str | None = None
    prefers_point: bool = False  # as the decimal mark, where either would do
    attrs: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()  # what the format says beside the cells, such as a title or a unit, surest first
    roles: Mapping[str, str] = field(default_factory=dict)  # the key that the format gives a column, by its name
    totals: Mapping[str, Totals] = field(default_factory=dict)  # those that the format declares, by the column's name
    unevaluated: Collection[int] = ()  # columns that hold formulas with no stored result
    column_levels: int = 0  # of a pandas table: how many rows of `head` are the labels of its columns
    level_names: Sequence[str] = ()  # of a pandas table: what it calls those labels, such as "year"

    @property
    def is_file(self) -> bool:
        """A pandas table is not one. Its `file` is only a name for messages, and says nothing of its content."""
        return not self.column_levels

    @property
    def name(self) -> str:
        """The file and sheet, for a message."""
        return str(self.file.path) + (f", sheet '{self.sheet}'" if self.sheet and self.is_file else "")

    def header_place(self, header_end: int) -> str:
        """Where the header is, for a message."""
        return f"{self.name}, row {header_end}" if self.is_file else self.name

    def first_row(self, header_end: int) -> int:
        """The number of the row below the header: as an editor counts in a file, and as `iloc` does in pandas."""
        return header_end + 1 if self.is_file else max(header_end - self.column_levels, 0)


def as_text(cell: Any) -> str:
    """A cell as a label. A worksheet holds the year 1975 as 1975.0."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def split_columns(columns: Sequence[pa.ChunkedArray], numeric: Collection[int]) -> Body:
    """Columns as labels, or as values where they are to hold numbers."""
    return Body(
        {i: Labels.of(column) for i, column in enumerate(columns) if i not in numeric},
        {i: Values.of(column) for i, column in enumerate(columns) if i in numeric},
    )


def table_grid(file: SourceFile, table: pa.Table, above: Sequence[list[str]] = (), **details: Any) -> Grid:
    """The grid of a format whose columns have names and types. `above` has any headings over those names."""
    headings = [*above, table.column_names]
    rows = zip(*(column.slice(0, HEAD_ROWS).to_pylist() for column in table.columns), strict=True)

    def body(skip: int, width: int, numeric: Collection[int]) -> Body:
        split = split_columns(table.slice(max(skip - len(headings), 0)).columns[:width], numeric)
        return Body({i: labels.keep(...) for i, labels in split.labels.items()}, split.values)  # without unused levels

    return Grid(file, [*headings, *([as_text(cell) for cell in row] for row in rows)], body, **details)
