"""Records laid out by region, sex, year and age label, before anything is known to fit together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortflow.core.arrays import BOTH, SEXES, Array
from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.layouts.meanings import Fault
from mortflow.data.layouts.records import SUPPRESSED, Records
from mortflow.data.panel.conflicts import conflict
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS, DataSettings

COUNTS = ("deaths", "exposure")
LOGGED_SHARE = 0.25


def known_sum(values: Array, axis: tuple[int, ...] | None = None) -> Array:
    """`np.nansum`, which copies its input, only where a value is missing."""
    sums: Array = values.sum(axis=axis)
    return np.nansum(values, axis=axis) if np.isnan(sums).any() else sums


def count_sums(*arrays: Mapping[str, Array]) -> dict[str, float]:
    """The deaths and the people in some measures, for the balance."""
    held = [name for name in COUNTS if any(name in measures for measures in arrays)]
    return {name: sum(float(known_sum(table[name])) for table in arrays if name in table) for name in held}


@dataclass
class Stack:
    """Each measure's values, and which cells have a row, over the labels of the four keys."""

    labels: dict[str, list[Any]]
    values: dict[str, Array]
    has_row: dict[str, Array]

    def select(self, key: str, positions: Sequence[int]) -> None:
        """Keep only these labels of a key."""
        if list(positions) != list(range(len(self.labels[key]))):
            self.labels[key] = [self.labels[key][i] for i in positions]
            for arrays in (self.values, self.has_row):
                for name in arrays:
                    arrays[name] = arrays[name].take(np.array(positions, dtype=int), axis=KEYS.index(key))


def _check_values(records: Records, settings: DataSettings) -> None:
    for measure, values in records.measures.items():
        if measure == SUPPRESSED or not ((negative := values < 0).any() or np.isinf(values).any()):
            continue
        # Where many rates are negative they are logarithms, which the finished cube is checked for.
        logged = measure == "rate" and (isinstance(settings.rate_scale, str) or negative.mean() > LOGGED_SHARE)
        for index in np.flatnonzero(np.isinf(values) | (negative & (not logged)))[:1]:
            raise InputError(
                f"{records.place(index)}: {measure} is {values[index]:g}, but cannot be negative or infinite. "
                "Correct it, leave the cell empty if it is missing, or state its meaning in data.symbols."
            )


def _cells(records: Records, labels: dict[str, list[Any]]) -> Array:
    """Each record's position in the flat cube."""
    cells = np.zeros(len(records.row), dtype=np.int32)
    for key in KEYS:
        position = {label: i for i, label in enumerate(labels[key])}
        column = records.keys[key]
        cells *= len(position)
        cells += np.array([position[value] for value in column.values], dtype=np.int32)[column.codes]
    return cells


def _fill(size: int, measure: str, parts: Sequence[tuple[Records, Array]], quality: Quality) -> tuple[Array, Array]:
    flat, has_row = np.full(size, np.nan), np.zeros(size, dtype=bool)
    for records, cells in parts:
        positions = cells.astype(np.intp)  # Numpy would convert them at each use.
        flat[positions], has_row[positions] = records.measures[measure], True
    repeats = sum(len(cells) for _, cells in parts) - np.count_nonzero(has_row)
    if repeats and measure != SUPPRESSED:
        for records, cells in parts:
            values = records.measures[measure]
            for cell in cells[(flat[cells] != values) & ~(np.isnan(values) & np.isnan(flat[cells]))][:1]:
                raise conflict(measure, [(table, int(i)) for table, at in parts for i in np.flatnonzero(at == cell)])
        quality.add(f"exact duplicates of {measure}", repeats, "counted once")
    return flat, has_row


def stack_records(
    tables: Sequence[Records],
    regions: list[str],
    years: list[int],
    source: str,
    settings: DataSettings,
    quality: Quality,
) -> Stack:
    """The records in one array for each measure. Labels that could not be read come last on their axis."""
    sexes, ages = (dict.fromkeys(v for t in tables for v in t.keys[key].values) for key in ("sex", "age"))
    labels: dict[str, list[Any]] = {
        "prefecture": regions,
        "sex": [sex for sex in (*SEXES, BOTH) if sex in sexes] + [sex for sex in sexes if isinstance(sex, Fault)],
        "year": years,
        "age": sorted(ages, key=lambda age: (1, 0, 0) if isinstance(age, Fault) else (0, age.first, age.end or 0)),
    }
    shape = tuple(len(labels[key]) for key in KEYS)
    limits.check_size(source, *shape)
    parts = [(records, _cells(records, labels)) for records in tables]
    stack = Stack(labels, {}, {})
    for records in tables:
        _check_values(records, settings)
    for measure in dict.fromkeys(name for records in tables for name in records.measures):
        flat, has_row = _fill(int(np.prod(shape)), measure, [p for p in parts if measure in p[0].measures], quality)
        stack.values[measure], stack.has_row[measure] = flat.reshape(shape), has_row.reshape(shape)
    return stack
