"""Totals that no word gives away: a label whose numbers are the sum of others' is a total in any language."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.arrays import SEXES, Array
from mortflow.core.errors import InputError, listing
from mortflow.data.detect.labels import skipped
from mortflow.data.layouts.meanings import OPEN, AgeLabel, Fault, Skip
from mortflow.data.layouts.records import Records
from mortflow.data.panel.stack import Stack
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS

COUNTS = ("deaths", "exposure")
TOLERANCE = 0.002
# A total over ages also holds the deaths of unknown age, and one over regions those of unknown place.
LOOSE_TOLERANCE = 0.03


def adds_up(total: Array, parts: Array, tolerance: float = TOLERANCE) -> bool:
    """Whether a total equals the sum of its parts, wherever both are known."""
    known = ~np.isnan(total + parts)
    return bool(known.any() and np.abs(total - parts)[known].sum() <= tolerance * total[known].sum())


def _sex_codes(records: Records, held: set[Any]) -> str:
    """Advice on the last two of a column's unknown codes. One before them, such as 0, is usually their total."""
    codes = sorted(own.label for own in held if isinstance(own, Fault))
    if lacking := [sex for sex in SEXES if sex not in held]:
        if len(lacking) == 1:
            return records.origin.advise(*({"sex_codes": {code: lacking[0]}} for code in codes[:3]))
        codes = codes[:2] if codes[:2] == ["1", "2"] else codes[-2:]
        orders = (SEXES[::-1], SEXES)
        return records.origin.advise(*({"sex_codes": dict(zip(codes, order, strict=False))} for order in orders))
    return records.origin.advise({"sex_codes": dict.fromkeys(codes[:3], "total")})


def _age_codes(records: Records, held: set[Any]) -> str:
    """Advice on labels with no number, by the one gap that the other ages leave for them."""
    labels = sorted(own.label for own in held if isinstance(own, Fault))
    read = [own for own in held if isinstance(own, AgeLabel)]
    if not read or any(re.search(r"\d", label) for label in labels):
        return ""
    youngest, is_open = min(max(age.first, 0) for age in read), any(age.end == OPEN for age in read)
    if youngest == 0 and is_open:
        return records.origin.advise({"age_codes": dict.fromkeys(labels, "unknown")})
    if youngest and is_open and len(labels) == 1:
        return records.origin.advise({"age_codes": {labels[0]: f"0-{youngest - 1}" if youngest > 1 else "0"}})
    return ""


def drop_unread_labels(stack: Stack, tables: Sequence[Records], quality: Quality) -> None:
    """Drop the sexes and ages that could not be read but are sums of the others, and refuse the rest."""
    for key in ("age", "sex"):
        labels, axis = stack.labels[key], KEYS.index(key)
        read = [i for i, label in enumerate(labels) if not isinstance(label, Fault)]
        for position, fault in list(enumerate(labels))[len(read) :]:
            counts = [v for name, v in stack.values.items() if name in COUNTS and (v.take(position, axis) > 0).any()]
            sums = [(v.take(position, axis), np.nansum(v.take(read, axis), axis)) for v in counts if len(read) > 1]
            if not (sums and all(adds_up(*pair, LOOSE_TOLERANCE) for pair in sums)):
                records = next(table for table in tables if fault in table.keys[key].values)
                row = np.argmax(records.keys[key].codes == records.keys[key].values.index(fault))
                advise = _sex_codes if key == "sex" else _age_codes
                held = {
                    label for own in tables if own.origin.file == records.origin.file for label in own.keys[key].values
                }
                raise InputError(f"{records.place(int(row))}: {fault.problem}.{advise(records, held)}")
            quality.add(f"total rows, summed over {key} ({fault.label})", np.isfinite(sums[0][0]).sum(), "dropped")
        stack.select(key, read)


def without_lone_totals(regions: list[str], tables: Sequence[Records], quality: Quality) -> list[str]:
    """Without a region that only one measure has, if it is unknown, or the sum of those that both have."""
    held = {
        measure: {name for own in tables if measure in own.measures for name in own.keys["prefecture"].values}
        for measure in COUNTS
    }
    shared = held["deaths"] & held["exposure"] & set(regions)
    if not shared or len(shared) == len(regions):
        return regions
    unknown = [name for name in regions if name not in held["exposure"] and skipped(name) is Skip.UNKNOWN]
    quality.add(f"deaths of unknown region ({listing(unknown)})", len(unknown), "dropped")
    regions = [name for name in regions if name not in unknown]
    if len(shared) < 2:
        return regions
    totals = []
    for measure in COUNTS:
        sums = defaultdict[str, float](float)
        for own in (own for own in tables if measure in own.measures):
            names = own.keys["prefecture"]
            for name, size in zip(
                names.values, np.bincount(names.codes, np.nan_to_num(own.measures[measure])), strict=False
            ):
                sums[name] += size
        whole = sum(sums[name] for name in shared)
        totals += [
            name for name in regions if name not in shared and abs(sums[name] - whole) < LOOSE_TOLERANCE / 3 * whole
        ]
    quality.add(f"total rows under regions that are sums of others ({listing(totals)})", len(totals), "dropped")
    return [name for name in regions if name not in totals]


def _coded(names: Sequence[str]) -> Iterable[tuple[int, list[int]]]:
    """The regions whose codes others extend, as DE11 does DE1, with those others."""
    codes = {name: i for i, name in enumerate(names) if re.fullmatch(r"[0-9A-Z]{1,9}", name)}
    children: dict[int, list[int]] = {}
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


def drop_region_totals(cube: xr.Dataset, file_order: Sequence[str], quality: Quality) -> xr.Dataset:
    """The cube without the regions that are sums of others. `file_order` has the names as the files list them."""
    counts = [cube[name].values for name in COUNTS if name in cube]
    names = cube.prefecture.values.tolist()
    if not counts or len(names) < 2:
        return cube
    size, position = np.nansum(counts[-1], axis=(1, 2, 3)), {name: i for i, name in enumerate(names)}

    def is_sum(region: int, parts: list[int]) -> bool:
        # People are checked first, in one year, which rules out nearly all.
        return adds_up(counts[-1][region, :, -1], counts[-1][parts, :, -1].sum(axis=0)) and all(
            adds_up(values[region], values[parts].sum(axis=0), TOLERANCE if values is counts[-1] else LOOSE_TOLERANCE)
            for values in counts
        )

    totals = {region for region, parts in _coded(names) if is_sum(region, parts)}
    for direction in (1, -1):
        standing: list[int] = []
        for region in [position[name] for name in file_order if name in position][::direction]:
            if (parts := _preceding(standing, size, size[region])) and is_sum(region, parts):
                totals.add(region)
                del standing[-len(parts) :]
            standing.append(region)
    largest, *others = sorted(set(range(len(names))) - totals, key=lambda region: -size[region])
    if len(others) > 1 and abs(size[others].sum() - size[largest]) < LOOSE_TOLERANCE * size[largest]:
        if is_sum(largest, others):
            totals.add(largest)
        elif adds_up(counts[-1][largest], counts[-1][others].sum(axis=0), LOOSE_TOLERANCE / 3):
            advice = f"If it is their total, leave it out with data.exclude: [{names[largest]}]"
            quality.caution(f"{names[largest]} is as large as all other regions together, at every age", advice)
    dropped = [names[region] for region in sorted(totals)]
    quality.add(f"total rows under regions that are sums of others ({listing(dropped)})", len(dropped), "dropped")
    return cube.drop_sel(prefecture=dropped) if dropped else cube
