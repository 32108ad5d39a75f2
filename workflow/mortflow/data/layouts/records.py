"""Rows of data with their labels read, and the place that each came from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mortflow.core.arrays import SEXES, Array
from mortflow.core.errors import InputError
from mortflow.data.formats.grids import Row
from mortflow.data.layouts import labels
from mortflow.data.layouts.labels import Skip
from mortflow.data.layouts.numbers import NumberColumn, read_numbers
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS, DataSettings

CHUNK_ROWS = 200_000


@dataclass(frozen=True)
class Records:
    """One table's rows for one set of measures. Every array has an entry per row."""

    source: str
    row: Array
    regions: list[str]
    region: Array  # position in `regions`
    sex: Array  # position in SEXES
    year: Array
    territory: Array  # -1 for '1959-', 1 for '1959+', else 0
    age: Array
    is_open: Array
    measures: dict[str, Array]

    def place(self, index: int) -> str:
        """Where a record stands, for a message."""
        return f"{self.source}, row {self.row[index]}"


@dataclass(frozen=True)
class Column:
    """A column as its distinct cells and each row's position among them, so each cell is parsed once."""

    cells: Array
    codes: Array

    @classmethod
    def constant(cls, cell: str, rows: int) -> "Column":
        """The same cell in every row."""
        return cls(np.array([cell], dtype=object), np.zeros(rows, dtype=np.int32))

    def keep(self, rows: Array) -> "Column":
        """The column without the other rows and the cells that only they held."""
        if rows.all():
            return self
        codes, used = pd.factorize(self.codes[rows])
        return Column(self.cells[used], codes)


def as_text(cell: Any) -> str:
    """A cell as a label. A worksheet holds the year 1975 as 1975.0."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def collect(rows: Iterable[Row], roles: Mapping[str, int]) -> tuple[Array, dict[str, Column]]:
    """The row numbers and the wanted columns, gathered in chunks to hold few Python objects at once."""
    stream = iter(rows)
    numbers: list[Array] = [np.empty(0, dtype=np.int32)]
    parts = {role: [Column(np.empty(0, dtype=object), numbers[0])] for role in roles}
    while chunk := list(islice(stream, CHUNK_ROWS)):
        numbers.append(np.array([number for number, _ in chunk], dtype=np.int32))
        for role, position in roles.items():
            codes, cells = pd.factorize(np.array([row[position] for _, row in chunk], dtype=object))
            offset = sum(len(part.cells) for part in parts[role])
            parts[role].append(Column(cells, (codes + offset).astype(np.int32)))
    return np.concatenate(numbers), {
        role: Column(np.concatenate([p.cells for p in pieces]), np.concatenate([p.codes for p in pieces]))
        for role, pieces in parts.items()
    }


def _parse_labels(column: Column, parse: Callable[[str], Any], source: str, rows: Array) -> list[Any]:
    parsed = []
    for position, cell in enumerate(column.cells):
        try:
            parsed.append(parse(as_text(cell)))
        except ValueError as error:
            raise InputError(f"{source}, row {rows[np.argmax(column.codes == position)]}: {error}.") from None
    return parsed


def _drop_totals(
    source: str, rows: Array, columns: dict[str, Column], parsers: Mapping[str, Any], quality: Quality
) -> tuple[Array, dict[str, Column]]:
    for key in ("sex", "age", "year"):
        parsed = _parse_labels(columns[key], parsers[key], source, rows)
        keep = np.ones(len(rows), dtype=bool)
        for kind, finding in (
            (Skip.TOTAL, f"total rows, summed over {key}"),
            (Skip.UNKNOWN, f"rows of unknown {key}"),
        ):
            skipped = np.array([value is kind for value in parsed], dtype=bool)[columns[key].codes]
            quality.add(finding, skipped.sum(), "dropped")
            keep &= ~skipped
        rows, columns = rows[keep], {role: column.keep(keep) for role, column in columns.items()}
    return rows, columns


def to_records(
    source: str,
    rows: Array,
    columns: dict[str, Column],
    settings: DataSettings,
    quality: Quality,
    *,
    prefer_point: bool,
) -> list[Records]:
    """Parse columns given by role. Measures by sex, such as `deaths_male`, give one set of records a sex."""
    parsers: dict[str, Callable[[str], Any]] = {
        "prefecture": labels.parse_region,
        "sex": lambda text: labels.parse_sex(text, settings.sex_codes),
        "year": labels.parse_year,
        "age": labels.parse_age,
    }
    columns = {"sex": Column.constant(SEXES[0], len(rows))} | columns
    rows, columns = _drop_totals(source, rows, columns, parsers, quality)
    if not len(rows):
        return []
    parsed = {key: _parse_labels(columns[key], parsers[key], source, rows) for key in KEYS}
    parsed["sex"] = [SEXES.index(sex) for sex in parsed["sex"]]
    sex, year, age = (np.array(parsed[key], dtype=np.int16)[columns[key].codes] for key in KEYS[1:])

    def number_column(role: str) -> NumberColumn:
        codes = columns[role].codes
        return NumberColumn(
            list(columns[role].cells), lambda i: f"{source}, row {rows[np.argmax(codes == i)]}, column {role}"
        )

    roles = [role for role in columns if role not in KEYS]
    numbers = read_numbers(
        [number_column(role) for role in roles],
        decimal=settings.decimal,
        prefer_point=prefer_point,
        symbols=settings.symbols,
    )
    by_sex: dict[str, dict[str, Array]] = {}
    for role, values in zip(roles, numbers, strict=True):
        measure, _, of_sex = role.partition("_")
        by_sex.setdefault(of_sex, {})[measure] = values[columns[role].codes]
    return [
        Records(
            source,
            rows,
            parsed["prefecture"],
            columns["prefecture"].codes,
            np.full_like(sex, SEXES.index(of_sex)) if of_sex else sex,
            year[:, 0],
            year[:, 1],
            age[:, 0],
            age[:, 1].astype(bool),
            measures,
        )
        for of_sex, measures in by_sex.items()
    ]
