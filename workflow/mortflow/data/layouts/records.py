"""Rows of data with their labels read, and the place that each came from."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mortflow.core.arrays import Array
from mortflow.data.advice import Origin
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.dimension import Dimension

SUPPRESSED = "deaths_at_most"
# Why rows are left out, as the balance says it.
IN_TOTALS, OF_SUM = "in totals", "in totals of what data.sum adds up"
LARGEST = 1e15


def countable(values: Array) -> Array:
    """Cells that are left out may hold anything, since nothing rests on them. What cannot be a count is missing."""
    is_absurd = np.abs(values) >= LARGEST
    return np.where(is_absurd, np.nan, values) if is_absurd.any() else values


def of_unknown(key: str) -> str:
    """The reason for rows that lack their age, sex, year or region."""
    return f"of unknown {key}"


@dataclass(frozen=True, kw_only=True)
class Keyed:
    """Rows with the meanings of their labels. Every array has an entry per row."""

    source: str
    origin: Origin
    row: Array
    keys: dict[str, Labels]
    spare: list[Dimension] = field(default_factory=list)  # those with no role, which may explain duplicates
    parts: list[Labels] = field(default_factory=list)  # of dimensions that are to be added up
    period: Labels | None = None  # the part of the year, such as ("month", 3), or None for the whole of it
    cause: Labels | None = None  # of the dimension that `data.causes` names
    has_region_column: bool = True
    is_region_guessed: bool = False
    is_named_after_file: bool = False
    timing: str | None = None  # when in the year the population is counted
    left_out: str | None = None  # why they do not enter the cube, if they do not

    def place(self, index: int | np.integer) -> str:
        """Where a row stands, for a message."""
        return f"{self.source}, row {self.row[index]}"

    def with_key(self, key: str, values: list[object]) -> Self:
        """The same rows, with other meanings for the labels of a key."""
        return replace(self, keys=self.keys | {key: replace(self.keys[key], values=values)})


@dataclass(frozen=True, kw_only=True)
class Records(Keyed):
    """Some measures by the four keys."""

    measures: dict[str, Array]

    def keep(self, rows: Array) -> "Records":
        """Only the rows of a mask."""
        if np.all(rows):
            return self
        return replace(
            self,
            row=self.row[rows],
            keys={key: labels.keep(rows) for key, labels in self.keys.items()},
            measures={name: values[rows] for name, values in self.measures.items()},
            spare=[dimension.keep(rows) for dimension in self.spare],
            parts=[labels.keep(rows) for labels in self.parts],
            period=self.period and self.period.keep(rows),
            cause=self.cause and self.cause.keep(rows),
        )

    def split(self, unwanted: Array, reason: str) -> list["Records"]:
        """The rows outside a mask, and those inside it as left out, as far as there are any."""
        kept = [] if unwanted.all() else [self.keep(~unwanted)]
        if not unwanted.any():
            return kept
        others = self.keep(unwanted)
        measures = {name: countable(values) for name, values in others.measures.items()}
        return [*kept, replace(others, measures=measures, left_out=reason)]
