"""What a label can mean, besides the name of a region or a sex."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from mortflow.core.ages import label

OPEN = 999
REST = -1  # the first age of Eurostat's Y_OPEN, which begins wherever the single ages end
PARTS_OF_A_YEAR = {"quarter": 4, "month": 12, "week": 52, "day": 365}


class Skip(Enum):
    """Why a row is left out."""

    TOTAL = "total"
    UNKNOWN = "unknown"
    OTHER = "other"  # such as the median age, or a second count in one year

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Fault:
    """A label that cannot be read, with the fix. Its rows may still prove to be the sum of the others."""

    label: str
    problem: str

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Subtotal:
    """The total of some regions."""

    name: str
    members: tuple[str, ...]

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class AgeLabel:
    """The first age, and the first beyond: `OPEN` for all older ages, and None where only the first is given."""

    first: int
    end: int | None = None
    hour: int | None = None  # the first hour, of a part of the first year

    def __str__(self) -> str:
        return str(self.first) if self.end is None else label(self.first, None if self.end == OPEN else self.end)


@dataclass(frozen=True)
class Cause:
    """A cause of death, or a sum of some."""

    name: str
    coded: str = ""  # the text that holds its ICD-10 codes, if any does
    is_total: bool = False
    within: str | None = None  # the name of a cause that it is said to be part of

    def __str__(self) -> str:
        return self.name


ALL_CAUSES = Cause("all causes", is_total=True)
OTHER_CAUSES = "other"


class When(NamedTuple):
    """A calendar year, and what its label says besides."""

    year: int
    territory: int = 0  # -1 or 1 where it is marked as before or after a change of territory
    part: tuple[str, int] | None = None  # such as ("month", 3)
    span: int = 1  # the number of years in a period, whose middle is `year`
    timing: str | None = None  # where the label is a date on which people are counted

    def __str__(self) -> str:
        return str(self.year)
