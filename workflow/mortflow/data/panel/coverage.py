"""Which regions, years and ages make up the panel, and refusals where it has holes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.data.advice import flow
from mortflow.data.balance import WORDS
from mortflow.data.panel.regions import MOST_NAMED
from mortflow.data.panel.stack import COUNTS, Stack
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings, config_lines
from mortflow.data.vocabulary import fold

MANY_LOST_YEARS = 4


@dataclass(frozen=True)
class Panel:
    """The labels of the first two axes, and for each measure the files that hold each region."""

    regions: list[str]
    sexes: list[str]
    files: Mapping[str, Mapping[str, str]]

    def file_of(self, measure: str, regions: Iterable[int]) -> str:
        """The files that should hold a measure of some regions: those that have them, or else all of that measure."""
        files = self.files.get(measure) or next(iter(self.files.values()))
        holding = [files.get(self.regions[region]) for region in regions]
        return listing(dict.fromkeys(holding if all(holding) else files.values()), 3)

    def name(self, region: int, sex: int) -> str:
        """A population, for a message."""
        return f"{self.regions[region]}, {self.sexes[sex]}"


def others(regions: Sequence[str], at_fault: Array) -> str:
    """The sentence that names every region after the first that has a fault, from a mask of region × anything."""
    names = [regions[region] for region in np.flatnonzero(at_fault.reshape(len(regions), -1).any(axis=1))[1:].tolist()]
    return f" The same holds for {listing(names, MOST_NAMED)}." if names else ""


def _blamed(has_data: Mapping[str, Array], panel: Panel, region: int, sex: int, year: int) -> str:
    """A population, after the files that lack it in a year."""
    measure = next((name for name, mask in has_data.items() if not mask[region, sex, year]), "exposure")
    return f"{panel.file_of(measure, [region])}: {panel.name(region, sex)}"


def check_measures(has_data: Mapping[str, Array], panel: Panel, settings: DataSettings) -> None:
    """Refuse the regions and sexes that lack a measure in all years. `has_data` is region × sex × calendar year."""
    lacks: dict[str, Any] = {
        measure: ~mask.any(axis=2) for measure, mask in has_data.items() if not mask.any(axis=2).all()
    }
    sentences = []
    for measure, lacking in lacks.items():
        regions, (region, sex) = np.flatnonzero(lacking.any(axis=1)), np.argwhere(lacking)[0]
        files = panel.file_of(measure, regions)
        sentences.append(f"{files}: {panel.name(region, sex)} has no {measure}.{others(panel.regions, lacking)}")
    if sentences:
        at_fault = np.any([lacking.any(axis=1) for lacking in lacks.values()], axis=0)
        # Where some lack one measure and some another, two spellings may be the cause.
        is_plain = len({lacking.any(axis=1).tobytes() for lacking in lacks.values()}) == 1 and not at_fault.all()
        excluded = f"exclude: {flow([*settings.exclude, *np.array(panel.regions)[at_fault].tolist()])}"
        raise InputError(
            f"{' '.join(sentences)} Add them, spell each region alike in all files, or list it in data.exclude."
            + config_lines(excluded) * bool(is_plain and at_fault.sum() <= MOST_NAMED)
        )


def _steps(
    has_data: Mapping[str, Array], has_year: Array, ignored: Array, panel: Panel, settings: DataSettings
) -> Array:
    """The years of a projection, which may have gaps, from the first to the last that every region has."""
    present = np.flatnonzero(has_year.any(axis=(0, 1)))
    held = has_year[..., present] | ignored[:, None, present]
    shared = present[held.all(axis=(0, 1))]
    first, last = settings.span or (shared if len(shared) else present)[[0, -1]]
    inside = (present >= first) & (present <= last)
    if not inside.any():
        raise InputError(
            f"{panel.file_of('deaths', [0])} has none of the years that data.years asks for. Correct that setting."
        )
    if len(holes := np.argwhere(~held & inside)):
        region, sex, step = holes[0]
        raise InputError(
            f"{_blamed(has_data, panel, region, sex, present[step])} has no data for the year {present[step]}, which "
            f"others have.{others(panel.regions, ~held & inside)} Give every region and sex the same years."
        )
    return present[inside]


def _caution_of_partial_years(
    has_data: Mapping[str, Array],
    dropped: Array,
    ignored: Array,
    panel: Panel,
    settings: DataSettings,
    quality: Quality,
) -> None:
    """A year that is dropped since a region has only some of it may just have a row that was misread."""
    held = np.array([mask[..., dropped] for mask in has_data.values()])  # measure × region × sex × year
    has_deaths = has_data["deaths"][..., dropped].any(axis=1) if "deaths" in has_data else False
    is_partial = (held.any(axis=2) & ~held.all(axis=2)).any(axis=0) | (has_deaths & ~held.all(axis=(0, 2)))
    for region, at in np.argwhere(is_partial & ~ignored[:, dropped] & (not settings.span))[:1]:
        sex = int(held[:, region, :, at].all(axis=0).argmin())
        quality.caution(
            f"{_blamed(has_data, panel, region, sex, dropped[at])} lacks some of {dropped[at]}, so that year is left "
            "out for all regions",
            "Check its labels there, or set data.years to confirm it",
        )


def choose_years(
    has_data: Mapping[str, Array],
    ignored: Array,
    panel: Panel,
    settings: DataSettings,
    quality: Quality,
    *,
    in_steps: bool = False,
) -> Array:
    """The years of the study, from each measure's region × sex × calendar year mask, and the regions' ignored years.

    With `in_steps` they may have gaps, if those are the same everywhere.
    """
    has_year = np.all(list(has_data.values()), axis=0)
    for region, sex in np.argwhere(never := ~has_year.any(axis=2))[:1]:
        raise InputError(
            f"{panel.file_of('exposure', [region])}: {panel.name(region, sex)} has no year with all its measures."
            f"{others(panel.regions, never)} Add them, correct the region's name, or list it in data.exclude."
        )
    if in_steps:
        return _steps(has_data, has_year, ignored, panel, settings)
    present = np.flatnonzero(has_year.any(axis=(0, 1)))
    if len(present) > 1 and (step := np.diff(present).min()) > 1:
        raise InputError(
            f"{panel.file_of('deaths', [0])}: the years go in steps of {step} ({present[0]}, {present[1]}, …). "
            "Supply every single calendar year (1x1 data)."
        )
    has_year[..., present[0] : present[-1] + 1] |= ignored[:, None, present[0] : present[-1] + 1]
    firsts, lasts = has_year.argmax(axis=2), has_year.shape[2] - 1 - has_year[..., ::-1].argmax(axis=2)
    first, last = settings.span or (firsts.max(), lasts.min())
    late, early = (np.unravel_index(index, firsts.shape) for index in (firsts.argmax(), lasts.argmin()))
    if first > last:
        raise InputError(
            f"{_blamed(has_data, panel, int(late[0]), int(late[1]), first - 1)} starts in {first}, after "
            f"{panel.regions[early[0]]} ends in {last}, so no year is common to all regions. If one was renamed or "
            "merged into the other, say so in data.merge. Otherwise check the regions' names, list one in "
            "data.exclude, or set data.years: all."
        )
    for region, sex in np.argwhere(is_short := (firsts > first) | (lasts < last))[:1]:
        blamed = _blamed(has_data, panel, region, sex, first if firsts[region, sex] > first else last)
        raise InputError(
            f"{blamed} covers {firsts[region, sex]}–{lasts[region, sex]}, but data.years asks for {first}–{last}."
            f"{others(panel.regions, is_short)} Narrow data.years, set it to all, or list the region in "
            "data.exclude. If it was renamed or merged, say so in data.merge."
        )
    for region, sex, offset in np.argwhere(gaps := ~has_year[..., first : last + 1])[:1]:
        raise InputError(
            f"{_blamed(has_data, panel, region, sex, first + offset)} has no data for the year {first + offset}, which "
            f"is missing inside its range {firsts[region, sex]}–{lasts[region, sex]}."
            f"{others(panel.regions, gaps)} Add the year, correct a mistyped one, set data.years to a span "
            "without the gap, or list the gap in data.ignore."
        )
    if not settings.span:
        quality.add(
            f"years that only some regions have ({panel.regions[late[0]]} starts in {first}, "
            f"{panel.regions[early[0]]} ends in {last})",
            ((present < first) | (present > last)).sum(),
            "dropped; if regions were renamed or merged, data.merge keeps these years",
        )
    _caution_of_partial_years(
        has_data, present[(present < first) | (present > last)], ignored, panel, settings, quality
    )
    ends = (
        (first - present[0], f"{panel.regions[late[0]]} starts in {first}", f"start in {present[0]}"),
        (present[-1] - last, f"{panel.regions[early[0]]} ends in {last}", f"go on to {present[-1]}"),
    )
    for lost, short, longer in () if settings.span else ends:
        if lost >= MANY_LOST_YEARS:
            quality.caution(
                f"{short}, so the study does too, though others {longer}",
                "If it was renamed or merged, say so in data.merge. Otherwise set data.years: all to keep every year, "
                "or list it in data.exclude",
            )
    return np.arange(first, last + 1)


def check_curves(stack: Stack, firsts: Array, ignored: Array, panel: Panel, settings: DataSettings) -> None:
    """Refuse a curve whose rows stop early: the file is cut off, or its last age is a hidden open group."""
    for measure in [name for name in stack.has_row if name in stack.values]:
        has_row = stack.has_row[measure]
        oldest = firsts[has_row.any(axis=(0, 1, 2))].max(initial=0)
        reaches = has_row[..., max(np.searchsorted(firsts, min(settings.max_age, oldest), side="right") - 1, 0) :]
        for region, sex, year in np.argwhere(is_short := ~reaches.any(axis=-1) & ~ignored[:, None])[:1]:
            held = firsts[has_row[region, sex, year]]
            what = f"{measure} above age {held[-1]}, where other curves reach {oldest}" if len(held) else measure
            raise InputError(
                f"{panel.file_of(measure, [region])}: {panel.name(region, sex)}, {stack.labels['year'][year]} has no "
                f"{what}.{others(panel.regions, is_short)} Give every region and year "
                "the same measures, mark an open group as in 85+, and check that no file is cut off."
            )


def caution_of_holes(stack: Stack, ages: Ages, ignored: Array, panel: Panel, quality: Quality) -> None:
    """Cells with no row, where a row was due. One may have been lost, or misread as a total."""
    if not stack.has_row.keys() >= set(COUNTS):
        return
    has_any = stack.has_row["deaths"] | stack.has_row["exposure"]
    if (has_any & stack.has_row["deaths"] & stack.has_row["exposure"]).all():
        return
    has_older = np.logical_or.accumulate(has_any[..., ::-1], axis=-1)[..., ::-1]
    for measure, other in (COUNTS, COUNTS[::-1]):
        is_due = (stack.values[other] > 0) | (has_older & ~has_any & (measure == "deaths"))
        if (holes := is_due & ~stack.has_row[measure] & ~ignored[:, None, :, None]).any():
            region, sex, year, age = np.argwhere(holes)[0]
            quality.caution(
                f"{panel.file_of(measure, [region])} has no row of {WORDS[measure]} for {holes.sum():,} of the cells, "
                f"such as {panel.name(region, sex)}, {stack.labels['year'][year]}, age {ages.labels[age]}",
                "They are taken as missing. Check the labels there, and add an empty cell if the number is unknown",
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
