"""Regions that stand beside their own higher levels, found by their sums."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.errors import listing
from mortflow.data.advice import flow
from mortflow.data.layouts.records import IN_TOTALS
from mortflow.data.panel.stack import COUNTS, count_sums, known_sum
from mortflow.data.panel.totals import LOOSE_TOLERANCE, TOLERANCE, adds_up, caution_if_apart
from mortflow.data.quality import Quality

MOST_ABSENT = 0.1  # of a country, which its regions may lack while it still looks like their total
MOST_SOLVED = 2000  # regions, among which sums are sought in any order
DEPENDENT = 0.1  # the share of a count's usual variance that is left of a sum, once its parts explain it
Sums = dict[int, list[int]]


def _coded(names: Sequence[str]) -> Iterable[tuple[int, list[int]]]:
    """The regions whose codes others extend, as DE11 does DE1, with those others."""
    codes = {name: i for i, name in enumerate(names) if re.fullmatch(r"[0-9A-Z]{1,9}", name)}
    children: Sums = {}
    for name, i in codes.items():
        if parent := next((name[:end] for end in range(len(name) - 1, 1, -1) if name[:end] in codes), None):
            children.setdefault(codes[parent], []).append(i)
    return children.items()


def _preceding(standing: list[int], size: Array, total: float) -> list[int]:
    """The last regions of a list, if two or more of them together are of a size."""
    reached = 0.0
    for count, region in enumerate(reversed(standing), start=1):
        if (reached := reached + size[region]) >= total * (1 - TOLERANCE):
            return standing[-count:] if count > 1 and reached <= total * (1 + TOLERANCE) else []
    return []


def _solved(counts: Array, size: Array) -> Iterator[tuple[int, list[int]]]:
    """The regions whose counts, cell by cell, are those of some smaller ones added up.

    Chance makes the deaths of separate regions linearly independent. So a QR decomposition, from the smallest region
    to the largest, leaves next to nothing of a sum, and least squares then names its parts.
    """
    regions, cells = len(counts), counts.reshape(len(counts), -1)
    if regions > MOST_SOLVED:
        return
    totals = np.nan_to_num(cells.sum(axis=0))
    chosen = np.argsort(-totals, kind="stable")[: min(2 * regions + 100, np.count_nonzero(totals))]
    if len(chosen) < regions + 10:
        return
    order = np.argsort(size, kind="stable")
    matrix = cells[:, chosen][order].T
    left = np.diag(np.linalg.qr(matrix, mode="r")) ** 2 / (1 - np.arange(regions) / len(chosen))
    is_dependent = left < DEPENDENT * matrix.sum(axis=0)
    if is_dependent.any() and not is_dependent.all():
        shares = np.linalg.lstsq(matrix[:, ~is_dependent], matrix[:, is_dependent], rcond=None)[0]
        for region, of_parts in zip(order[is_dependent].tolist(), shares.T.round(), strict=True):
            if np.isin(of_parts, (0, 1)).all():
                yield region, order[~is_dependent][of_parts == 1].tolist()


def find_sums(counts: Sequence[Array], names: Sequence[str], file_order: Sequence[str]) -> Sums:
    """The regions that are sums of others, with those. `counts` has the deaths, the people, or both in that order."""
    if not counts or len(names) < 2:
        return {}
    size, position = known_sum(counts[-1], axis=(1, 2, 3)), {name: i for i, name in enumerate(names)}

    def is_sum(region: int, parts: list[int]) -> bool:
        # People are checked first, in one year, which rules out nearly all.
        return adds_up(counts[-1][region, :, -1], counts[-1][parts, :, -1].sum(axis=0)) and all(
            adds_up(values[region], values[parts].sum(axis=0), TOLERANCE if values is counts[-1] else LOOSE_TOLERANCE)
            for values in counts
        )

    sums = {region: parts for region, parts in _coded(names) if is_sum(region, parts)}
    for direction in (1, -1):
        standing: list[int] = []
        for region in [position[name] for name in file_order if name in position][::direction]:
            if (parts := _preceding(standing, size, size[region])) and is_sum(region, parts):
                sums.setdefault(region, parts)
                del standing[-len(parts) :]
            standing.append(region)
    rest = np.array([region for region in range(len(names)) if region not in sums])
    solved = _solved(counts[0][rest] if sums else counts[0], size[rest])
    found = {int(rest[region]): rest[parts].tolist() for region, parts in solved}
    found = {region: parts for region, parts in found.items() if parts and is_sum(region, parts)}
    # A copy of one region is a higher level, as a city that is also a state, only beside others that are.
    if sums or any(len(parts) > 1 for parts in found.values()):
        sums |= found
    largest, *others = sorted(set(range(len(names))) - set(sums), key=lambda region: -size[region])
    if len(others) > 1 and is_sum(largest, others):
        sums[largest] = others
    return sums


def _caution_of_largest(cube: xr.Dataset, quality: Quality) -> None:
    counts = next(cube[name].values for name in COUNTS[::-1] if name in cube)
    size = known_sum(counts, axis=(1, 2, 3))
    largest, name = int(size.argmax()), str(cube.prefecture.values[size.argmax()])
    others = size.sum() - size[largest]
    if len(size) < 3 or not (1 - MOST_ABSENT) * size[largest] < others < (1 + LOOSE_TOLERANCE) * size[largest]:
        return
    scaled = (counts.sum(axis=0) - counts[largest]) * size[largest] / others
    if adds_up(counts[largest], scaled, LOOSE_TOLERANCE / 3):
        advice = f"If it is their total, leave it out with data.exclude: {flow([name])}"
        quality.caution(f"{name} is about as large as all other regions together, at every age", advice)


def drop_region_sums(
    cube: xr.Dataset, file_order: Sequence[str], quality: Quality
) -> tuple[xr.Dataset, dict[str, list[str]]]:
    """The cube without the regions that are sums of others, and the parts of each."""
    names, measures = cube.prefecture.values.tolist(), [name for name in COUNTS if name in cube]
    sums = find_sums([cube[name].values for name in measures], names, file_order)
    for region, parts in sums.items() if "deaths" in cube else ():
        whole, of_parts = (np.nansum(cube.deaths.values[rows]) for rows in (region, parts))
        caution_if_apart(f"{names[region]}, which is the sum of other regions,", "deaths", whole, of_parts, quality)
    dropped = [names[region] for region in sorted(sums)]
    quality.add(f"total rows under regions that are sums of others ({listing(dropped)})", len(dropped), "dropped")
    if dropped:
        cube = cube.drop_sel(prefecture=dropped)
        quality.balance.remain(count_sums({name: cube[name].values for name in measures}), IN_TOTALS)
    if measures:
        _caution_of_largest(cube, quality)
    return cube, {names[region]: [names[part] for part in parts] for region, parts in sums.items()}


def groups_table(regions: Sequence[str], parts_of: Mapping[str, Sequence[str]]) -> str:
    """The higher levels as a CSV file for `data.groups`, or nothing where there is none below the nation."""

    def within(name: str, seen: frozenset[str]) -> set[str]:
        parts = [part for part in parts_of.get(name, ()) if part not in seen]
        return {name}.union(*(within(part, seen | {name, *parts}) for part in parts))

    held = set(regions)
    groups = {name: members for name in parts_of if 0 < len(members := within(name, frozenset()) & held) < len(held)}
    above: dict[str, list[str]] = {region: [] for region in regions}
    for name in sorted(groups, key=lambda name: -len(groups[name])):
        for region in groups[name]:
            above[region].append(name)
    depth, text = max(map(len, above.values()), default=0), io.StringIO()
    rows = [["region", *(f"level {level + 1}" for level in range(depth))]]
    # A region with fewer levels above it is its own group at the rest.
    rows += [[region, *[*names, *[region] * depth][:depth]] for region, names in above.items()]
    csv.writer(text, lineterminator="\n").writerows(rows if depth else [])
    return text.getvalue()
