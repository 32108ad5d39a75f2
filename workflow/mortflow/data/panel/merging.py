"""Joining the regions of `data.merge` through all years, so that the whole panel is on the latest borders."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.data.detect.labels import region_order
from mortflow.data.panel.small_counts import SLACK
from mortflow.data.panel.stack import Stack
from mortflow.data.panel.totals import adds_up
from mortflow.data.quality import Quality
from mortflow.data.regions import Merges, spellings
from mortflow.data.settings import DataSettings
from mortflow.data.side_tables import read_old_and_new

Changes = dict[str, list[str]]  # the old names that each new one takes in, with the earlier links of a chain first
_ADDED = ("deaths", "exposure", SLACK)


def _pairs(settings: DataSettings) -> list[tuple[str, str]]:
    if isinstance(settings.merge, str):
        return read_old_and_new(settings.merge, settings.encoding)
    return [(change.old, change.new) for change in settings.merge or []]


def read_changes(regions: Sequence[str], settings: DataSettings, quality: Quality) -> Changes:
    """The changes of `data.merge`, in the data's spellings."""
    pairs = _pairs(settings)
    spelled = spellings((name for pair in pairs for name in pair), regions) if pairs else {}
    successor: dict[str, str] = {}
    changes: Changes = {}
    for old, new in dict.fromkeys((spelled.get(old, old), spelled.get(new, new)) for old, new in pairs):
        if successor.setdefault(old, new) != new:
            raise InputError(
                f"data.merge sends {old} to both {successor[old]} and {new}, but its counts cannot be divided. "
                f"Join all of them instead: send {old}, {successor[old]} and {new} to one name."
            )
        if old != new:
            changes.setdefault(new, []).append(old)
    try:
        order = list(TopologicalSorter(changes).static_order())
    except CycleError as error:
        circle = " → ".join(error.args[1])
        raise InputError(f"data.merge goes in a circle: {circle}. Remove the row that leaves the last name.") from None
    known = set(regions)
    for name in order:
        if known.intersection(changes.get(name, [])):
            known.add(name)
    if unknown := [old for old in successor if old not in known]:
        if len(unknown) == len(successor) and not known.intersection(changes):
            raise InputError(f"data.merge names none of the regions, such as {regions[0]}. Spell them as the data do.")
        quality.caution(
            f"data.merge has the old names {listing(unknown)}, which the data lack",
            "Nothing is added for them. Check their spelling",
        )
    return {new: changes[new] for new in order if new in changes and new in known}


def _successors(changes: Changes) -> dict[str, str]:
    """The name that each old one ends in."""
    into: dict[str, str] = {}
    for new in reversed(changes):
        into |= dict.fromkeys(changes[new], into.get(new, new))
    return into


def _lifetime(has_year: Array) -> Array:
    """From the first year with data to the last, along the last axis."""
    since = np.logical_or.accumulate(has_year, axis=-1)
    return since & np.logical_or.accumulate(has_year[..., ::-1], axis=-1)[..., ::-1]


def merged_names(regions: Sequence[str], changes: Changes) -> dict[str, list[int]]:
    """The regions after all changes, with the positions of the parts of each."""
    into, parts = _successors(changes), dict[str, list[int]]()
    for position, name in enumerate(regions):
        parts.setdefault(into.get(name, name), []).append(position)
    return {name: parts[name] for name in region_order(list(parts))} if changes else parts


def merged_years(has_year: Array, parts: dict[str, list[int]]) -> Array:
    """Region × sex × year after the changes: where some part has data, and no part has a gap in its own years."""
    if len(parts) == len(has_year):  # Nothing is joined.
        return has_year[[members[0] for members in parts.values()]]
    gap = _lifetime(has_year) & ~has_year
    return np.stack([has_year[members].any(axis=0) & ~gap[members].any(axis=0) for members in parts.values()])


def _has_year(values: Array) -> Array:
    """From … × sex × year × age to … × year."""
    return np.asarray(~np.isnan(values).all(axis=(-3, -1)))


def _already_summed(counts: Array) -> Array:
    """The years in which the first region's counts hold the others', as where an office has recast its series.

    Two regions that are merely equal in size are told apart by the year after: the first then doubles.
    """
    whole, parts = np.nan_to_num(counts[0]), np.nansum(counts[1:], axis=0)
    size, others = whole.sum(axis=(0, 2)), parts.sum(axis=(0, 2))
    same = np.array([size[year] > 0 and adds_up(whole[:, year], parts[:, year]) for year in range(len(size))])
    last = np.flatnonzero(same).max(initial=0)
    doubles = last + 1 < len(size) and size[last + 1] + others[last + 1] > 1.5 * size[last]
    return same & (not doubles)


def _join(
    parts: dict[str, Array], new: str, stands_first: bool, settings: DataSettings, quality: Quality
) -> dict[str, Array]:
    """One region's measures from those of its parts, which are part × sex × year × age."""
    exists = {name: _lifetime(_has_year(values)) for name, values in parts.items()}  # part × year
    counts = [parts[name] for name in ("exposure", "deaths") if name in parts]
    if counts:
        empty = np.sum([np.nansum(values, axis=(1, 3)) for values in counts], axis=0) == 0
        stale = empty & ~_lifetime(~empty) & ~empty.all(axis=0)  # rows of zeros, before a part began or after it ended
        if stands_first and len(stale) > 1:
            summed = _already_summed(counts[0])
            stale[1:] |= summed
            quality.add("years in which a region of data.merge already holds its parts", summed.sum(), "counted once")
        exists = {name: mask & ~stale for name, mask in exists.items()}
    joined = {}
    for name, values in parts.items():
        mask = exists["deaths" if name == SLACK else name]
        used = mask[:, None, :, None]
        if name not in _ADDED and (mask.sum(axis=0) > 1).any():
            if "exposure" not in parts or name != "rate" or isinstance(settings.rate_scale, str):
                raise InputError(
                    f"data.merge joins regions into {new} that have rates in the same years, and those cannot be "
                    "added up. Supply deaths and exposures, or leave the old regions out with data.exclude."
                )
            people = np.where(used, parts["exposure"], 0)
            with np.errstate(invalid="ignore"):
                values = np.where(people == 0, 0, values) * people / people.sum(axis=0)
        joined[name] = np.where(used.any(axis=0), np.where(used, values, 0).sum(axis=0), np.nan)
    return joined


def _mean_size(measures: dict[str, Array], years: Array | bool = True) -> float:
    """A region's mean person-years, in those of some years in which it exists. Without exposures, all weigh alike."""
    if "exposure" not in measures:
        return 1.0
    yearly = np.nansum(measures["exposure"], axis=(0, 2)) * years
    return float(yearly.sum() / max(np.count_nonzero(yearly), 1))


def _years_as_a_part(parts: dict[str, Array]) -> Array:
    """The years in which the first region stands beside the others. It has none if its name came with the merger."""
    counts = parts.get("exposure", next(iter(parts.values())))
    alive = np.nansum(np.abs(counts), axis=(1, 3)) > 0
    return alive[0] & alive[1:].any(axis=0) & ~_already_summed(counts)


def merge_regions(stack: Stack, changes: Changes, settings: DataSettings, quality: Quality) -> Merges:
    """Put a stack with common age groups on the new regions, and return a record of what was joined."""
    if not changes:
        return Merges()
    regions, into = stack.labels["prefecture"], _successors(changes)
    final, touched = merged_names(regions, changes), {*into, *changes}
    positions = {name: position for position, name in enumerate(regions) if name in touched}
    measures = {name: {key: values[i] for key, values in stack.values.items()} for name, i in positions.items()}
    people = {name: _mean_size(of_region) for name, of_region in measures.items()}
    for new, olds in changes.items():
        present = [name for name in (new, *olds) if name in measures]
        if not present:
            continue
        parts = {key: np.stack([measures[name][key] for name in present]) for key in stack.values}
        if present[0] == new and len(present) > 1:
            years = _years_as_a_part(parts)
            if years.any():
                people[new] = _mean_size(measures[new], years)
            else:
                del people[new]
        measures[new] = _join(parts, new, present[0] == new, settings, quality)
    for key, values in stack.values.items():
        stack.values[key] = np.stack(
            [measures[n][key] if n in measures else values[members[0]] for n, members in final.items()]
        )
    for key, rows in stack.has_row.items():
        stack.has_row[key] = np.stack([rows[members].any(axis=0) for members in final.values()])
    stack.labels["prefecture"] = list(final)
    joined = [old for old in into if old in positions]
    quality.add(f"regions in data.merge ({listing(joined)})", len(joined), "joined to their successors in all years")
    return Merges(into, people)
