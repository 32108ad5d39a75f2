"""Totals that no word gives away: a label whose numbers are the sum of others' is a total in any language."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.checks.stack import Stack
from mortflow.data.layouts.labels import Fault
from mortflow.data.layouts.records import Records
from mortflow.data.quality import Quality, listing
from mortflow.data.settings import KEYS

COUNTS = ("deaths", "exposure")
TOLERANCE = 0.002
# A total over ages also holds the deaths of unknown age, and one over regions those of unknown place.
LOOSE_TOLERANCE = 0.03


def adds_up(total: Array, parts: Array, tolerance: float = TOLERANCE) -> bool:
    """Whether a total equals the sum of its parts, wherever both are known."""
    known = ~np.isnan(total + parts)
    return bool(known.any() and np.abs(total - parts)[known].sum() <= tolerance * total[known].sum())


def _sex_codes(records: Records) -> str:
    """Advice on the last two of a column's unknown codes. One before them, such as 0, is usually their total."""
    codes = sorted(own.label for own in records.keys["sex"].values if isinstance(own, Fault))
    codes = codes[:2] if codes[:2] == ["1", "2"] else codes[-2:]
    orders = (("male", "female"), ("female", "male"))
    return records.origin.advise(*({"sex_codes": dict(zip(codes, order, strict=False))} for order in orders))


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
                raise InputError(f"{records.place(int(row))}: {fault.problem}.{_sex_codes(records) * (key == 'sex')}")
            quality.add(f"total rows, summed over {key} ({fault.label})", np.isfinite(sums[0][0]).sum(), "dropped")
        stack.select(key, read)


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
