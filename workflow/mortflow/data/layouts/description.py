"""What a study's numbers mean. Detection makes it, and applying it gives the records."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mortflow.core.arrays import Array
from mortflow.data.formats.grid import Values
from mortflow.data.layouts.numbers import NumberFormat
from mortflow.data.layouts.records import Keyed


@dataclass(frozen=True, kw_only=True)
class Series(Keyed):
    """The cells of one column that hold one measure."""

    table: int  # which the series of one table share
    measure: str
    cells: Values | None  # of the whole column, or None where each row is one death
    rows: Array | slice  # which of them
    number_format: NumberFormat
    scale: Array | float = 1.0  # to persons, or to a rate for each person


@dataclass(frozen=True)
class Account:
    """A file's description in words, and the entry of `data.path` that states it."""

    name: str
    lines: list[str]
    entry: dict[str, Any] | None


@dataclass(frozen=True)
class Description:
    """Every number of a study's files is in one of the `series`, or is counted among the `unread`."""

    series: list[Series]
    unread: Mapping[str, int]  # cells, by the reason
    accounts: list[Account]
    parts_of: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the regions that a format calls totals
    region_word: str | None = None  # the files' own word for a region
    only_causes: str = ""  # those that the deaths are of, if they are not all
