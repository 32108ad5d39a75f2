"""Which of the names in the files are the study's regions, and why each other one is not."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from mortflow.core.errors import InputError, listing
from mortflow.data.advice import flow
from mortflow.data.detect.labels import is_total, region_order, skipped
from mortflow.data.layouts.dimension import REGION
from mortflow.data.layouts.meanings import Skip
from mortflow.data.layouts.records import IN_TOTALS, SUPPRESSED, Records, of_unknown
from mortflow.data.panel.stack import COUNTS
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings
from mortflow.data.vocabulary import find, fold, plain

NEARLY = 0.01  # the share by which a total may be off
MOST_NAMED = 60  # regions in one message
EMPTY_REGIONS = "in empty regions"


@dataclass
class Regions:
    """The names that are still taken for regions, the reason for each that is not, and the totals among those."""

    names: list[str]
    left_out: dict[str, str] = field(default_factory=dict)
    totals: dict[str, tuple[str, ...] | None] = field(default_factory=dict)  # with the names within, or None for all

    def leave_out(self, names: Sequence[str], reason: str) -> None:
        """Take some names away."""
        self.left_out |= dict.fromkeys(names, reason)
        self.names = [name for name in self.names if name not in self.left_out]


@dataclass(frozen=True)
class Sizes:
    """By measure and name: the sum of the numbers' sizes, and the count of rows."""

    sums: dict[str, Counter[str]]
    rows: dict[str, Counter[str]]

    @classmethod
    def of(cls, tables: Sequence[Records]) -> "Sizes":
        """Of all the names in some records."""
        sizes = cls({}, {})
        for records in tables:
            names = records.keys[REGION]
            if not len(names.codes):
                continue
            # A region's rows mostly stand together, and to add up each run first is several times quicker.
            starts = np.append(0, np.flatnonzero(names.codes[1:] != names.codes[:-1]) + 1)
            rows = np.bincount(names.codes[starts], np.diff(starts, append=len(names.codes)), len(names.values))
            for measure in records.measures.keys() - {SUPPRESSED}:
                values = np.abs(records.measures[measure])
                values[np.isnan(values)] = 0
                sums = np.bincount(names.codes[starts], np.add.reduceat(values, starts), len(rows))
                for found, of_names in ((sizes.sums, sums), (sizes.rows, rows)):
                    counter = found.setdefault(measure, Counter())
                    for name, size in zip(names.values, of_names.tolist(), strict=True):
                        counter[name] += size
        return sizes

    def is_smaller(self, name: str, others: Sequence[str]) -> bool:
        """Whether a name's counts are in each row below those of one of the others, as a total's never are."""
        for measure in COUNTS[::-1]:
            sums, rows = self.sums.get(measure, Counter()), self.rows.get(measure, Counter())
            if sums[name] and (means := [sums[other] / rows[other] for other in others if rows[other]]):
                return sums[name] / rows[name] < (1 - NEARLY) * max(means)
        return False


def _check_spellings(names: Sequence[str], source: str) -> None:
    spelled: dict[str, str] = {}
    pairs = [f"'{spelled[fold(name)]}' and '{name}'" for name in names if spelled.setdefault(fold(name), name) != name]
    if pairs:
        raise InputError(f"{source} spells a region both {listing(pairs, MOST_NAMED)}. Use one spelling.")


def _exclude(regions: Regions, source: str, settings: DataSettings, quality: Quality) -> None:
    spelled = {fold(name): name for name in regions.names}
    if unknown := [name for name in settings.exclude if fold(name) not in spelled]:
        close = get_close_matches(unknown[0], regions.names, n=1)
        raise InputError(
            f"""data.exclude names {listing((f"'{name}'" for name in unknown), MOST_NAMED)}, which """
            f"{'is not a region' if len(unknown) == 1 else 'are not regions'} in {source}. Check the spelling."
            + "".join(f" It has '{name}'." for name in close)
        )
    excluded = list(dict.fromkeys(spelled[fold(name)] for name in settings.exclude))
    for name in excluded:
        quality.add(f"the region {name}", 1, "dropped, as data.exclude asks")
    regions.leave_out(excluded, "left out by data.exclude")
    if not regions.names:
        raise InputError(f"data.exclude leaves no region of {source}. Keep at least one.")


def _named_totals(regions: Regions, declared: Mapping[str, tuple[str, ...]], sizes: Sizes, quality: Quality) -> None:
    """Those that a format declares, and those with a word for a total. A name alone does not outweigh the numbers."""
    held, plain_ones = set(regions.names), [name for name in regions.names if not is_total(name)]
    for name in [name for name in regions.names if name in declared or is_total(name)]:
        members = [member for member in declared.get(name, plain_ones) if member in held]
        if members and sizes.is_smaller(name, members):
            quality.caution(
                f"The region {name} is marked as a total, but is smaller than another, so it is read as a region",
                f"If it is none, leave it out with data.exclude: {flow([name])}",
            )
        elif members:
            regions.totals[name] = declared.get(name)
            quality.add(f"total rows under the region {name}", 1, "dropped")
    regions.leave_out(list(regions.totals), IN_TOTALS)


def _without_people(regions: Regions, sizes: Sizes, quality: Quality) -> None:
    """The deaths of unknown region, and regions with nobody in them."""
    people = sizes.sums.get("exposure")
    unknown = [name for name in regions.names if people and not people[name] and skipped(name) is Skip.UNKNOWN]
    quality.add(f"deaths of unknown region ({listing(unknown)})", len(unknown), "dropped")
    regions.leave_out(unknown, of_unknown("region"))
    empty = [name for name in regions.names if not any(sums[name] for sums in sizes.sums.values())]
    empty = [name for name in empty if people is None or name in people]
    if len(empty) < len(regions.names):
        quality.add(f"regions with nobody in them ({listing(empty, MOST_NAMED)})", len(empty), "dropped")
        regions.leave_out(empty, EMPTY_REGIONS)


def _lone_totals(regions: Regions, sizes: Sizes, quality: Quality) -> None:
    """A region that only one measure has, if it is the sum of those that both have."""
    shared = {name for name in regions.names if all(name in sizes.sums.get(measure, ()) for measure in COUNTS)}
    totals = []
    for sums in [sizes.sums[measure] for measure in COUNTS] if 1 < len(shared) < len(regions.names) else ():
        whole = sum(sums[name] for name in shared)
        totals += [name for name in regions.names if name not in shared and abs(sums[name] - whole) < NEARLY * whole]
    quality.add(f"total rows under regions that are sums of others ({listing(totals)})", len(totals), "dropped")
    regions.totals |= dict.fromkeys(totals)
    regions.leave_out(totals, IN_TOTALS)


def choose_regions(
    tables: Sequence[Records],
    declared: Mapping[str, tuple[str, ...]],
    source: str,
    settings: DataSettings,
    quality: Quality,
) -> Regions:
    """The regions without totals, empty ones, and those that the config excludes."""
    regions = Regions(sorted({name for records in tables for name in records.keys[REGION].values}))
    sizes = Sizes.of(tables)
    _check_spellings(regions.names, source)
    _exclude(regions, source, settings, quality)
    _named_totals(regions, declared, sizes, quality)
    _without_people(regions, sizes, quality)
    _lone_totals(regions, sizes, quality)
    if within := [name for name in regions.names if find(plain(name), "of_which")]:
        quality.caution(
            f"{listing(within)} may lie within other regions, and would then count twice in every total",
            f"If so, set data.exclude: {flow([*settings.exclude, *within])}",
        )
    regions.names = region_order(regions.names)
    return regions
