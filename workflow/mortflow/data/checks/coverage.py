"""Which regions, years and ages make up the panel, and refusals where it has holes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.layouts.labels import fold, is_total
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings


@dataclass(frozen=True)
class Panel:
    """The labels of the first two axes, and the file that each region came from."""

    regions: list[str]
    sexes: list[str]
    files: list[str]

    def name(self, region: int, sex: int) -> str:
        """A population and its file, to open a message."""
        return f"{self.files[region]}: {self.regions[region]}, {self.sexes[sex]}"


def choose_regions(names: Iterable[str], source: str, settings: DataSettings, quality: Quality) -> list[str]:
    """The regions without totals and those that the config excludes."""
    spelled: dict[str, str] = {}
    for name in sorted(names):
        if spelled.setdefault(fold(name), name) != name:
            raise InputError(f"{source} spells a region both '{spelled[fold(name)]}' and '{name}'. Use one spelling.")
    for name in dict.fromkeys(map(fold, settings.exclude)):
        if name not in spelled:
            raise InputError(f"data.exclude names '{name}', which is not a region in {source}. Check the spelling.")
        quality.add(f"the region {spelled.pop(name)}", 1, "dropped, as data.exclude asks")
    if not spelled:
        raise InputError(f"data.exclude leaves no region of {source}. Keep at least one.")
    parts = [name for name in spelled.values() if not is_total(name)]
    for name in spelled.values():
        if parts and is_total(name):
            quality.add(f"total rows under the region {name}", 1, "dropped")
    return parts or list(spelled.values())


def choose_years(has_year: Array, panel: Panel, settings: DataSettings, quality: Quality) -> Array:
    """The years of the study, from a mask of region × sex × calendar year."""
    for region, sex in np.argwhere(~has_year.any(axis=2))[:1]:
        raise InputError(
            f"{panel.name(region, sex)} has no data. Add them, correct the region's name, or list it in data.exclude."
        )
    present = np.flatnonzero(has_year.any(axis=(0, 1)))
    if len(present) > 1 and (step := np.diff(present).min()) > 1:
        raise InputError(
            f"{panel.files[0]}: the years go in steps of {step} ({present[0]}, {present[1]}, …). "
            "Supply every single calendar year (1x1 data)."
        )
    firsts, lasts = has_year.argmax(axis=2), has_year.shape[2] - 1 - has_year[..., ::-1].argmax(axis=2)
    first, last = settings.years or (firsts.max(), lasts.min())
    late, early = (np.unravel_index(index, firsts.shape) for index in (firsts.argmax(), lasts.argmin()))
    if first > last:
        raise InputError(
            f"{panel.name(*map(int, late))} starts in {first}, after {panel.regions[early[0]]} ends in {last}, so no "
            "year is common to all regions. Check the regions' names, or list one in data.exclude."
        )
    for at in (late, early):
        if firsts[at] > first or lasts[at] < last:
            raise InputError(
                f"{panel.name(*map(int, at))} covers {firsts[at]}–{lasts[at]}, but data.years asks for "
                f"{first}–{last}. Narrow data.years, or list the region in data.exclude."
            )
    for region, sex, offset in np.argwhere(~has_year[..., first : last + 1])[:1]:
        raise InputError(
            f"{panel.name(region, sex)} has no data for the year {first + offset}, which is missing inside its "
            f"range {firsts[region, sex]}–{lasts[region, sex]}. Add the year, correct a mistyped one, or set "
            "data.years to a span without the gap."
        )
    if not settings.years:
        quality.add(
            f"years that only some regions have ({panel.regions[late[0]]} starts in {first}, "
            f"{panel.regions[early[0]]} ends in {last})",
            len(present) - (last - first + 1),
            "dropped",
        )
    return np.arange(first, last + 1)


def check_ages(ages: Array, source: str) -> None:
    """Refuse sorted ages that are not consecutive."""
    steps = np.diff(ages)
    if len(ages) < 2:
        raise InputError(f"{source} holds only the age {ages[0]}. Supply curves over single years of age.")
    if np.median(steps) > 1:
        raise InputError(
            f"{source}: the ages go {', '.join(map(str, ages[:4]))}, …, as in five-year age groups. "
            "Supply single years of age (1x1 data)."
        )
    for index in np.flatnonzero(steps > 1)[:1]:
        raise InputError(
            f"{source}: the ages jump from {ages[index]} to {ages[index + 1]}. Correct a mistyped age, or add "
            "the ages between, with empty cells where there are no data."
        )


def check_curves(has_row: Array, measure: str, cube: xr.Dataset, panel: Panel, settings: DataSettings) -> None:
    """Refuse a curve whose rows stop early: the file is cut off, or its last age is a hidden open group."""
    ages = cube.age.values
    reaches = has_row[..., np.searchsorted(ages, min(settings.max_age, ages[-1])) :].any(axis=-1)
    for region, sex, year in np.argwhere(~reaches)[:1]:
        held = ages[has_row[region, sex, year]]
        raise InputError(
            f"{panel.name(region, sex)}, {cube.year.values[year]} has "
            + (
                f"no {measure} above age {held[-1]}, where other curves reach {ages[-1]}"
                if len(held)
                else f"no {measure}"
            )
            + ". Give every region and year the same measures and ages, and check that no file is cut off."
        )
