"""The ages of a cube: single years, or contiguous groups."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortflow.core.arrays import Array

# How far above its first age the people of an open group are, on average, by that first age.
_OPEN_AGES, _OPEN_OFFSETS = (50, 65, 85, 95, 110), (17, 11, 4.5, 2.5, 1)
# From here up so few are left that it hardly matters whether a last age is open.
NEARLY_EXTINCT = 100


@dataclass(frozen=True)
class Ages:
    """Each group's first age, and the first age beyond the last group, which is None if that group is open."""

    firsts: tuple[int, ...]
    end: int | None = None

    @classmethod
    def starting(cls, firsts: Iterable[int], last_width: float = np.nan) -> "Ages":
        """The groups that begin at these ages."""
        ages = tuple(map(int, firsts))
        return cls(ages, None if np.isnan(last_width) else ages[-1] + int(last_width))

    @classmethod
    def of(cls, cube: Any) -> "Ages":
        """The ages of an xarray object.

        The last is open unless `age_width` says not, or the attribute `last_age`. That holds the label of the last
        age as the cube was made, such as '95+', so it also tells when the older ages have since been cut off.
        """
        if "age_width" in cube.coords:
            return cls.starting(cube.age.values, float(cube.age_width[-1]))
        last, made_with = int(cube.age.values[-1]), cube.age.attrs.get("last_age") or cube.attrs.get("last_age")
        closed = made_with is not None and _is_closed(last, str(made_with))
        return cls.starting(cube.age.values, 1 if closed else np.nan)

    def __len__(self) -> int:
        return len(self.firsts)

    @cached_property
    def starts(self) -> Array:
        """The first ages, as an array."""
        return np.array(self.firsts)

    @cached_property
    def widths(self) -> Array:
        """In years, and NaN for an open group."""
        return np.diff([*self.firsts, np.nan if self.end is None else self.end]).astype(float)

    @property
    def is_open(self) -> bool:
        """Whether the last group holds all older ages."""
        return self.end is None

    @property
    def is_single(self) -> bool:
        """Whether all but the last are single years."""
        return self.firsts[-1] - self.firsts[0] == len(self) - 1

    @cached_property
    def midpoints(self) -> Array:
        """The typical age at last birthday in each group. Among single years the last one keeps its place."""
        if self.is_single:
            return self.starts.astype(float)
        beyond = np.interp(self.firsts[-1], _OPEN_AGES, _OPEN_OFFSETS)
        return self.starts + np.nan_to_num((self.widths - 1) / 2, nan=beyond)

    @property
    def labels(self) -> list[str]:
        """Such as '0', '1–4' and '85+'."""
        return [label(first, end) for first, end in zip(self.firsts, [*self.firsts[1:], self.end], strict=True)]

    @property
    def span(self) -> str:
        """All the ages in a few words."""
        if self.is_single and not self.widths[-1] > 1:
            return f"{self.firsts[0]}–{self.labels[-1]}"
        labels = self.labels
        return ", ".join(labels) if len(labels) < 6 else f"{', '.join(labels[:3])} … {labels[-1]}"

    @property
    def coords(self) -> dict[str, Any]:
        """A cube's coordinates. Single years up to an open group need no `age_width`."""
        if self.is_single and self.is_open:
            return self._single_coords
        return {"age": self.starts, "age_width": ("age", self.widths)}

    @property
    def input_coords(self) -> dict[str, Any]:
        """`coords` for the observed cube, whose single ages have no `age_width` even if the last is closed."""
        return self._single_coords if self.is_single and self.widths[-1] == 1 else self.coords

    @property
    def _single_coords(self) -> dict[str, Any]:
        return {"age": ("age", self.starts, {"last_age": self.labels[-1]})}

    def label(self, cube: Any) -> Any:
        """An xarray object of as many ages, with these as its coordinates."""
        return cube.drop_vars("age_width", errors="ignore").assign_coords(self.coords)

    def holding(self, age: Any) -> Any:
        """The position of the group that an age falls in, or of the nearest one."""
        return np.maximum(np.searchsorted(self.starts, age, side="right") - 1, 0)

    @cached_property
    def by_year(self) -> Array:
        """The position of each single year's group. The last group counts as being as wide as the one before."""
        return self.holding(np.arange(self.firsts[0], self.firsts[-1] + np.r_[1, np.diff(self.starts)][-1]))

    def average(self, by_year: Array) -> Array:
        """Each group's mean, of values whose last axis follows `by_year`."""
        return np.add.reduceat(by_year, self.starts - self.firsts[0], axis=-1) / np.bincount(self.by_year)

    def up_to(self, max_age: int, *, summed: bool) -> "Ages":
        """These ages up to the group that holds `max_age`. The older ones are summed into it, or else left out."""
        count = self.holding(max_age) + 1
        return Ages(self.firsts[:count], self.end if summed or count == len(self) else self.firsts[count])

    def total(self, values: Array, coarser: "Ages") -> Array:
        """Sums along the last axis into groups that begin where some of these do."""
        stop = len(self) if coarser.end is None else np.searchsorted(self.starts, coarser.end)
        return np.add.reduceat(values[..., :stop], self.holding(coarser.starts), axis=-1)


def _is_closed(last: int, made_with: str) -> bool:
    """Whether a single last age is closed, in a cube that was made with a last age of this label."""
    if made_with == str(last):
        return True
    # As in a file, ages that stop where hardly anyone is left end with an open group.
    return last < min(int(re.split(r"\D", made_with)[0]), NEARLY_EXTINCT)


def label(first: int, end: int | None) -> str:
    """The name of the group from `first` up to, and not including, `end`."""
    return f"{first}+" if end is None else str(first) if end == first + 1 else f"{first}–{end - 1}"
