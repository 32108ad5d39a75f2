"""Rows of data with their labels read, and the place that each came from."""

from dataclasses import dataclass, field, replace

import numpy as np

from mortflow.core.arrays import Array
from mortflow.data.advice import Origin
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.dimension import Dimension

SUPPRESSED = "deaths_at_most"
UNNAMED = "value"


@dataclass(frozen=True)
class Records:
    """Some measures by the four keys. Every array has an entry per row."""

    source: str
    origin: Origin
    row: Array
    keys: dict[str, Labels]
    measures: dict[str, Array]
    spare: list[Dimension] = field(default_factory=list)  # those with no role, which may explain duplicates
    parts: list[Labels] = field(default_factory=list)  # of dimensions that are to be added up
    period: Labels | None = None  # the part of the year, such as ("month", 3), or None for the whole of it
    has_region_column: bool = True
    is_region_guessed: bool = False
    is_named_after_file: bool = False
    timing: str | None = None  # when in the year the population is counted

    def place(self, index: int | np.integer) -> str:
        """Where a record stands, for a message."""
        return f"{self.source}, row {self.row[index]}"

    def keep(self, rows: Array) -> "Records":
        """Only the rows of a mask."""
        if np.all(rows):
            return self
        return replace(
            self,
            row=self.row[rows],
            keys={key: labels.keep(rows) for key, labels in self.keys.items()},
            measures={name: values[rows] for name, values in self.measures.items()},
            spare=[own.keep(rows) for own in self.spare],
            parts=[labels.keep(rows) for labels in self.parts],
            period=self.period and self.period.keep(rows),
        )

    def with_key(self, key: str, values: list[object]) -> "Records":
        """The same rows, with other meanings for the labels of a key."""
        return replace(self, keys=self.keys | {key: replace(self.keys[key], values=values)})

    def named(self, measure: str) -> "Records":
        """The records, with their unnamed numbers as a measure."""
        kept = {name: values for name, values in self.measures.items() if name != SUPPRESSED or measure == "deaths"}
        return replace(self, measures={measure if name == UNNAMED else name: own for name, own in kept.items()})
