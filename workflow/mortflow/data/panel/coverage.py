"""Which regions, years and ages make up the panel, and refusals where it has holes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.data.advice import flow
from mortflow.data.detect.labels import is_total
from mortflow.data.panel.stack import Stack
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings
from mortflow.data.vocabulary import find, fold, plain

MANY_LOST_YEARS = 4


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
    if within := [name for name in parts if find(plain(name), "of_which")]:
        quality.caution(
            f"{listing(within)} may lie within other regions, and would then count twice in every total",
            f"If so, set data.exclude: {flow([*settings.exclude, *within])}",
        )
    return parts or list(spelled.values())


def _steps(has_year: Array, ignored: Array, panel: Panel, settings: DataSettings) -> Array:
    """The years of a projection, which may have gaps, from the first to the last that every region has."""
    present = np.flatnonzero(has_year.any(axis=(0, 1)))
    held = has_year[..., present] | ignored[:, None, present]
    shared = present[held.all(axis=(0, 1))]
    first, last = settings.span or (shared if len(shared) else present)[[0, -1]]
    inside = (present >= first) & (present <= last)
    if not inside.any():
        raise InputError(f"{panel.files[0]} has none of the years that data.years asks for. Correct that setting.")
    if len(holes := np.argwhere(~held & inside)):
        region, sex, step = holes[0]
        raise InputError(
            f"{panel.name(region, sex)} has no data for the year {present[step]}, which others have. "
            "Give every region and sex the same years."
        )
    return present[inside]


def choose_years(
    has_year: Array, ignored: Array, panel: Panel, settings: DataSettings, quality: Quality, *, in_steps: bool = False
) -> Array:
    """The years of the study, from a mask of region × sex × calendar year, and one of the regions' ignored years.

    With `in_steps` they may have gaps, if those are the same everywhere.
    """
    for region, sex in np.argwhere(~has_year.any(axis=2))[:1]:
        raise InputError(
            f"{panel.name(region, sex)} has no data. Add them, correct the region's name, or list it in data.exclude."
        )
    if in_steps:
        return _steps(has_year, ignored, panel, settings)
    present = np.flatnonzero(has_year.any(axis=(0, 1)))
    if len(present) > 1 and (step := np.diff(present).min()) > 1:
        raise InputError(
            f"{panel.files[0]}: the years go in steps of {step} ({present[0]}, {present[1]}, …). "
            "Supply every single calendar year (1x1 data)."
        )
    has_year = has_year.copy()
    has_year[..., present[0] : present[-1] + 1] |= ignored[:, None, present[0] : present[-1] + 1]
    firsts, lasts = has_year.argmax(axis=2), has_year.shape[2] - 1 - has_year[..., ::-1].argmax(axis=2)
    first, last = settings.span or (firsts.max(), lasts.min())
    late, early = (np.unravel_index(index, firsts.shape) for index in (firsts.argmax(), lasts.argmin()))
    if first > last:
        raise InputError(
            f"{panel.name(*map(int, late))} starts in {first}, after {panel.regions[early[0]]} ends in {last}, so no "
            "year is common to all regions. If one was renamed or merged into the other, say so in data.merge. "
            "Otherwise check the regions' names, list one in data.exclude, or set data.years: all."
        )
    for at in (late, early):
        if firsts[at] > first or lasts[at] < last:
            raise InputError(
                f"{panel.name(*map(int, at))} covers {firsts[at]}–{lasts[at]}, but data.years asks for "
                f"{first}–{last}. Narrow data.years, set it to all, or list the region in data.exclude. "
                "If it was renamed or merged, say so in data.merge."
            )
    for region, sex, offset in np.argwhere(~has_year[..., first : last + 1])[:1]:
        raise InputError(
            f"{panel.name(region, sex)} has no data for the year {first + offset}, which is missing inside its "
            f"range {firsts[region, sex]}–{lasts[region, sex]}. Add the year, correct a mistyped one, set "
            "data.years to a span without the gap, or list the gap in data.ignore."
        )
    if not settings.span:
        quality.add(
            f"years that only some regions have ({panel.regions[late[0]]} starts in {first}, "
            f"{panel.regions[early[0]]} ends in {last})",
            ((present < first) | (present > last)).sum(),
            "dropped; if regions were renamed or merged, data.merge keeps these years",
        )
    ends = (
        (first - present[0], f"{panel.regions[late[0]]} starts in {first}", f"start in {present[0]}"),
        (present[-1] - last, f"{panel.regions[early[0]]} ends in {last}", f"go on to {present[-1]}"),
    )
    for lost, short, others in () if settings.span else ends:
        if lost >= MANY_LOST_YEARS:
            quality.caution(
                f"{short}, so the study does too, though others {others}",
                "If it was renamed or merged, say so in data.merge. Otherwise set data.years: all to keep every year, "
                "or list it in data.exclude",
            )
    return np.arange(first, last + 1)


def check_curves(stack: Stack, firsts: Array, ignored: Array, panel: Panel, settings: DataSettings) -> None:
    """Refuse a curve whose rows stop early: the file is cut off, or its last age is a hidden open group."""
    for measure in stack.values.keys() & stack.has_row.keys():
        has_row = stack.has_row[measure]
        oldest = firsts[has_row.any(axis=(0, 1, 2))].max(initial=0)
        reaches = has_row[..., max(np.searchsorted(firsts, min(settings.max_age, oldest), side="right") - 1, 0) :]
        for region, sex, year in np.argwhere(~reaches.any(axis=-1) & ~ignored[:, None])[:1]:
            held = firsts[has_row[region, sex, year]]
            what = f"{measure} above age {held[-1]}, where other curves reach {oldest}" if len(held) else measure
            raise InputError(
                f"{panel.name(region, sex)}, {stack.labels['year'][year]} has no {what}. Give every region and year "
                "the same measures, mark an open group as in 85+, and check that no file is cut off."
            )


def ignored_blocks(regions: Sequence[str], years: Array, settings: DataSettings) -> Array:
    """Region × year: what `data.ignore` covers."""
    position, mask = {fold(name): i for i, name in enumerate(regions)}, np.zeros((len(regions), len(years)), dtype=bool)
    for block in settings.ignore:
        for name in (name for name in block.regions if fold(name) not in position):
            close = get_close_matches(name, regions, n=3, cutoff=0)
            raise InputError(f"data.ignore names '{name}', which is not in the data. Nearest: {', '.join(close)}.")
        rows = [position[fold(name)] for name in block.regions] or slice(None)
        mask[rows] |= (years >= block.years[0]) & (years <= block.years[1])
    return mask


def unrecorded(has_year: Array, settings: DataSettings) -> Array:
    """Region × year, from region × sex × year: what `data.years: all` takes as missing, since only others have it."""
    has_any = np.asarray(has_year.any(axis=1))
    return ~has_any & has_any.any(axis=0) & (settings.years == "all")
