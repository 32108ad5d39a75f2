"""A table as dimensions and numbers, whatever its layout, while its description is being worked out."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.data.advice import Origin
from mortflow.data.detect.cells import Cells
from mortflow.data.formats.grid import Grid, Labels, Values
from mortflow.data.layouts.dimension import PART_OF_YEAR, SUMMED, Dimension, count_combinations, labels_of
from mortflow.data.layouts.numbers import NumberFormat
from mortflow.data.settings import KEYS, DataSettings

NOT_NEEDED = "of other figures than deaths, people and rates by age"


@dataclass
class Side:
    """The rows of a table, or its columns of numbers, with the dimensions that run along them."""

    index: Array  # the numbers of the rows in the file, or the positions of the columns
    dimensions: list[Dimension]

    def __len__(self) -> int:
        return len(self.index)

    def with_role(self, role: str | None) -> list[Dimension]:
        """The dimensions in a role, or those with none."""
        return [dimension for dimension in self.dimensions if dimension.role == role]

    def meant(self, role: str) -> Labels | None:
        """What each row or column has in a role. Of several headings, the lowest that says something counts."""
        found = [dimension.meant for dimension in self.with_role(role)]
        if len(found) < 2:
            return found[0] if found else None
        return labels_of(
            next((labels[i] for labels in found[::-1] if labels[i] is not None), None) for i in range(len(self))
        )

    def put(self, old: Dimension, *new: Dimension) -> None:
        """Replace a dimension."""
        position = next(i for i, dimension in enumerate(self.dimensions) if dimension is old)
        self.dimensions[position : position + 1] = new

    def tells_apart(self, dimension: Dimension) -> bool:
        """Whether some rows differ in this dimension, and in none that has a role."""
        if len(set(dimension.meant.values)) < 2:
            return False
        roles = {dimension.role for dimension in self.dimensions} - {None, SUMMED, PART_OF_YEAR}
        known = [labels for role in roles if role and (labels := self.meant(role))]
        # Two labels may mean the same, such as 'total', and their codes then still tell nothing apart.
        known += [
            dimension.labels
            for dimension in self.dimensions
            if dimension.role in KEYS and dimension.position is not None
        ]
        known += [dimension.meant for dimension in self.with_role(SUMMED) + self.with_role(PART_OF_YEAR)]
        return count_combinations([*known, dimension.meant], len(self)) > count_combinations(known, len(self))


@dataclass
class Table:
    """One block of numbers. Detection gives its dimensions roles, and takes rows and columns away for a reason."""

    grid: Grid
    origin: Origin
    place: str  # of the header, for a message
    rows: Side
    columns: Side
    values: dict[int, Values]
    headings: list[str]  # of each column of the grid
    names: list[str]  # of its sheet, file and folders, nearest first
    titles: list[str]  # nearest first
    footnotes: list[str]
    unread: Counter[str]  # cells by the reason, which all of a study's tables share
    file_notes: list[str] = field(default_factory=list)  # the text of its file's sheets that hold no data
    aside: list[tuple[str, "Table"]] = field(default_factory=list)  # totals and unknowns, each with its reason
    number_format: NumberFormat = field(default_factory=NumberFormat)
    is_region_guessed: bool = False
    is_named_after_file: bool = False  # for want of any other word on its region
    causes_to_keep: dict[str, tuple[str, list[str]]] = field(default_factory=dict)  # as `data.where` found them
    said: dict[str, Any] = field(default_factory=dict)  # the settings that would say what was inferred

    @property
    def settings(self) -> DataSettings:
        """The settings for its file."""
        return self.origin.settings

    @property
    def sides(self) -> tuple[Side, Side]:
        """Its rows and its columns."""
        return self.rows, self.columns

    @property
    def is_empty(self) -> bool:
        """Whether no number is left."""
        return not (len(self.rows) and len(self.columns))

    def meant(self, role: str) -> Labels | None:
        """What has a role, along either side."""
        return self.rows.meant(role) or self.columns.meant(role)

    def held(self, role: str) -> list[Any]:
        """The distinct meanings in a role."""
        labels = self.meant(role)
        return list(dict.fromkeys(labels.values)) if labels else []

    def _narrow(self, side: Side, wanted: Array) -> None:
        if side is self.rows:
            self.values = Cells(side.index, {}, self.values).keep(wanted).values
        else:
            self.values = {i: self.values[i] for i in side.index[wanted].tolist()}
        side.index, side.dimensions = side.index[wanted], [dimension.keep(wanted) for dimension in side.dimensions]

    def keep(self, side: Side, wanted: Array, reason: str) -> None:
        """Take away the other rows or columns, whose cells are counted under the reason and never read."""
        if not np.all(wanted):
            before = len(self.rows) * len(self.columns)
            self._narrow(side, wanted)
            self.unread[reason] += before - len(self.rows) * len(self.columns)

    def set_aside(self, side: Side, unwanted: Array, reason: str) -> "Table | None":
        """Move some rows or columns to a table of their own, whose numbers count in the balance."""
        if not unwanted.any():
            return None
        rows, columns = (Side(part.index, list(part.dimensions)) for part in self.sides)
        piece = replace(self, rows=rows, columns=columns, aside=[])
        piece._narrow(rows if side is self.rows else columns, unwanted)
        self._narrow(side, ~unwanted)
        self.aside.append((reason, piece))
        return piece

    def give(self, role: str, meaning: Any, source: str, label: str) -> None:
        """Give all the numbers one meaning, which comes from outside the cells, in place of any that they had."""
        for table in (self, *(piece for _, piece in self.aside)):
            for side in table.sides:
                for dimension in side.with_role(role):
                    side.put(dimension, dimension.taken_for(None))
            labels = Labels.constant(label, len(table.columns))
            table.columns.dimensions.insert(0, Dimension(source, source, labels, role, [meaning]))

    def note_setting(self, key: str, value: Any) -> None:
        """Record what the config would say to get the same reading."""
        if isinstance(value, dict):
            value = self.said.get(key, {}) | value
        self.said[key] = value
