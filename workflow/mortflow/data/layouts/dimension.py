"""The labels that tell a table's numbers apart, with their roles and meanings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import listing
from mortflow.data.formats.grid import Labels
from mortflow.data.vocabulary import fold

REGION = "prefecture"
EMPTY = "(empty)"  # how messages and the config write a label that is blank
# The roles of a dimension, besides the four keys.
MEASURE, SUMMED, PART_OF_YEAR, CAUSE = "measure", "summed", "part of the year", "cause"
# What the config calls the dimensions that have no heading.
SHEET, FILE, BLOCK, REPEAT = "sheet", "file", "block", "repeat"
# Where a meaning comes from, if not from the cells.
CONFIG, OUTSIDE = "config", "name or title"


@dataclass(frozen=True)
class Dimension:
    """Labels that tell numbers apart: a column, a row of the header, or the name of a sheet, file or block.

    One that says several things, such as a row with `deaths_male_2011`, is kept once for each of its roles.
    """

    name: str
    handle: str  # what the config calls it: its name, or else its position
    labels: Labels
    role: str | None = None
    meanings: list[Any] | None = None  # of each distinct label, in its role; with no role, what is left unexplained
    position: int | None = None  # of a column, from 0
    alike: Sequence[str] = ()  # of one heading: all that differ from it only in their keys or measures

    @property
    def meant(self) -> Labels:
        """What each row or column means."""
        return self.labels if self.meanings is None else Labels(self.meanings, self.labels.codes)

    @property
    def title(self) -> str:
        """For a message."""
        if self.position is None:
            return f"the header's {self.handle}" if self.handle.startswith("row ") else f"the {self.handle}"
        return f"the column '{self.name}'" if self.name == self.handle else f"column {self.position + 1}"

    @property
    def shown(self) -> str:
        """Its first labels, for a message."""
        return listing((text.strip() or EMPTY for text in self.labels.values), 6)

    def is_called(self, handle: str) -> bool:
        """Whether the config means this dimension."""
        names = (self.handle, self.name, self.title, self.title.removeprefix("the "))  # as messages print it too
        return bool(handle) and fold(handle) in map(fold, names)

    def taken_for(self, role: str | None, meanings: list[Any] | None = None) -> "Dimension":
        """The same labels in a role."""
        return replace(self, role=role, meanings=meanings)

    def keep(self, rows: Array) -> "Dimension":
        """Only the rows or columns of a mask."""
        if len(self.labels.values) == 1 and rows.any():
            return replace(self, labels=Labels.constant(self.labels.values[0], int(np.count_nonzero(rows))))
        kept = Labels(list(range(len(self.labels.values))), self.labels.codes).keep(rows)
        labels = Labels([self.labels.values[i] for i in kept.values], kept.codes)
        return replace(self, labels=labels, meanings=self.meanings and [self.meanings[i] for i in kept.values])


def labels_of(texts: Iterable[Any]) -> Labels:
    """A short list as labels."""
    positions: dict[Any, int] = {}
    codes = [positions.setdefault(text, len(positions)) for text in texts]
    return Labels(list(positions), np.array(codes, dtype=np.int32))


def distinct(labels: Labels) -> Labels:
    """The same rows, with equal values under one code."""
    merged = labels_of(labels.values)
    return labels if len(merged.values) == len(labels.values) else Labels(merged.values, merged.codes[labels.codes])


def combinations(parts: Iterable[Labels], size: int) -> Array:
    """A number for each row, which two rows share if they agree in all the labels."""
    codes, count = np.zeros(size, dtype=np.int64), 1
    for labels in (distinct(labels) for labels in parts if len(labels.values) > 1):
        if count * len(labels.values) > 2**60:
            codes, count = np.unique(codes, return_inverse=True)[1], size
        codes, count = codes * len(labels.values) + labels.codes, count * len(labels.values)
    return codes


def count_combinations(parts: Iterable[Labels], size: int) -> int:
    """How many different rows some labels make."""
    codes = combinations(parts, size)
    if size and codes.max() < 8 * size + 1000:
        return int(np.count_nonzero(np.bincount(codes)))
    return len(np.unique(codes))
