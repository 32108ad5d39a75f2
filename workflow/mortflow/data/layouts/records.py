"""Rows of data with their labels read, and the place that each came from."""

from dataclasses import dataclass, field, replace

import numpy as np

from mortflow.core.arrays import Array
from mortflow.data.formats.grid import Labels

SUPPRESSED = "deaths_at_most"


@dataclass(frozen=True)
class Records:
    """Some measures by the four keys. Every array has an entry per row."""

    source: str
    row: Array
    keys: dict[str, Labels]
    measures: dict[str, Array]
    unread: dict[str, Labels] = field(default_factory=dict)  # other columns, which may explain duplicates
    has_region_column: bool = True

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
            unread={name: labels.keep(rows) for name, labels in self.unread.items()},
        )
