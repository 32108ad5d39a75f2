"""Tables with a row for each death."""

from dataclasses import replace

import numpy as np

from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.dimension import combinations, distinct
from mortflow.data.layouts.meanings import OPEN, AgeLabel
from mortflow.data.layouts.records import Records
from mortflow.data.settings import KEYS

OLDEST = 110


def _whole_range(ages: Labels) -> Labels:
    """Single ages, with those at which nobody died, up to an open group."""
    if not all(isinstance(age, AgeLabel) and age.end is None for age in ages.values):
        return distinct(ages)
    firsts = np.array([min(age.first, OLDEST) for age in ages.values])
    return Labels([*map(AgeLabel, range(OLDEST)), AgeLabel(OLDEST, OPEN)], firsts[ages.codes])


def _cell_keys(records: Records) -> dict[str, Labels]:
    years = Labels(
        [when._replace(part=None, timing=None) for when in records.keys["year"].values], records.keys["year"].codes
    )
    keys = {key: distinct(labels) for key, labels in (records.keys | {"year": years}).items()}
    return keys | {"age": _whole_range(records.keys["age"])}


def count_rows(records: Records) -> Records:
    """The number of rows in each cell, as its deaths. A cell with no row has none."""
    keys = _cell_keys(records)
    shape = tuple(len(keys[key].values) for key in KEYS)
    limits.check_size(records.source, *shape)
    cells = np.ravel_multi_index([keys[key].codes for key in KEYS], shape)
    deaths = np.bincount(cells, minlength=int(np.prod(shape))).astype(float)
    if (deaths == deaths.max()).mean() > 0.5:
        raise InputError(
            f"{records.source}: the table needs deaths and exposures, or death rates, but has no column of numbers. "
            "Add them, or name your columns in data.columns."
        )
    row = np.full(len(deaths), records.row[0])
    row[cells] = records.row
    codes = np.unravel_index(np.arange(len(deaths)), shape)
    every = {key: Labels(keys[key].values, positions) for key, positions in zip(KEYS, codes, strict=True)}
    return replace(
        records, row=row, keys=every, measures={"deaths": deaths}, spare=[], parts=[], period=None, cause=None
    )


def count_causes(records: Records) -> list[Records]:
    """The same for each cause, if the rows have one, in the cells where it has any deaths."""
    if records.cause is None:
        return []
    keys, is_first = _cell_keys(records), np.zeros(len(records.row), dtype=bool)
    cells = combinations([*keys.values(), records.cause], len(records.row))
    _, first, of_row, counts = np.unique(cells, return_index=True, return_inverse=True, return_counts=True)
    is_first[first] = True
    counted = replace(records, keys=keys, measures={"deaths": counts[of_row].astype(float)}, parts=[], period=None)
    return [counted.keep(is_first)]
