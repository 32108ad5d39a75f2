"""Years and regions far out of line with their neighbours. Too few deaths are a fault; too many may be real."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from mortflow.core.arrays import Array
from mortflow.core.errors import listing
from mortflow.data.checks.crises import beside_a_crisis
from mortflow.data.quality import Quality
from mortflow.data.settings import quoted

NEIGHBOURS = 4  # years on each side
SURE = 5.0  # standard deviations
NATIONAL_SHORTFALL, NATIONAL_EXCESS = 0.85, 1.06
REGIONAL_SHORTFALL, REGIONAL_DIP, REGIONAL_EXCESS = 0.65, 0.8, 1.2
MANY_DEATHS = 150  # The smallest places have gaps in their records that no user can mend.
EMPTY_RUN_DEATHS = 25  # expected in years that have none
OTHER_WORLD = 4.0  # a region's mortality over that of the median one, or under it
POPULATION_JUMP = 1.6
MOST_CAUTIONS = 5
REAL = "kept, as an epidemic or disaster is real"
USUAL = "kept, as they lie on the trend of the usual years"


@dataclass(frozen=True)
class Deaths:
    """By region, sex and year: deaths, those expected at the panel's mean rates, and person-years."""

    cube: xr.Dataset
    observed: Array
    expected: Array
    exposure: Array

    def surprise(self, observed: Array, expected: Array) -> Array:
        """Standard deviations of chance between two counts. With rates alone, chance is the usual such gap."""
        if "exposure" in self.cube:
            return 2 * np.abs(np.sqrt(observed) - np.sqrt(expected))
        gap = np.abs(np.log((observed + 1e-9) / (expected + 1e-9)))
        usual = np.median(np.nan_to_num(gap), axis=-1, keepdims=True) if gap.shape[-1] > 2 * NEIGHBOURS else 0.05
        return gap / np.maximum(usual, 0.015)


def _divide(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.nan)


def _neighbours(ratio: Array) -> tuple[Array, Array]:
    """Along the last axis: a low and a middling value of the years around each. The low one allows for one bad year."""
    padded = np.pad(ratio, [(0, 0)] * (ratio.ndim - 1) + [(NEIGHBOURS, NEIGHBOURS)], constant_values=np.nan)
    around = np.sort(np.delete(sliding_window_view(padded, 2 * NEIGHBOURS + 1, axis=-1), NEIGHBOURS, axis=-1))
    count = (~np.isnan(around)).sum(axis=-1, keepdims=True)
    low, middle = (np.take_along_axis(around, rank, axis=-1)[..., 0] for rank in ((count > 3) * 1, count // 2))
    return low, middle


def _ignore(regions: list[str], first: int, last: int) -> str:
    names = f"regions: [{', '.join(map(quoted, regions))}], " if regions else ""
    return f"data.ignore: [{{{names}years: [{first}, {last}]}}]"


def check_years(deaths: Deaths, quality: Quality) -> Array:
    """Judge each year of all regions together. Returns sex × year: which are short of deaths."""
    observed, expected, years = deaths.observed.sum(axis=0), deaths.expected.sum(axis=0), deaths.cube.year.values
    ratio = _divide(observed, expected)
    low, middle = _neighbours(ratio)
    short = (ratio < NATIONAL_SHORTFALL * low) & (deaths.surprise(observed, expected * low) > SURE)
    if len(deaths.observed) > 2:  # One large region's fault is its own.
        absolute = _divide(deaths.observed, deaths.expected)
        weight = np.minimum(deaths.expected, MANY_DEATHS)
        short &= (weight * (absolute < (1 + NATIONAL_SHORTFALL) / 2 * _neighbours(absolute)[1])).sum(0) > weight.sum(
            0
        ) / 2
    usual = beside_a_crisis(ratio, short)
    short &= ~usual
    calm = years[usual.any(axis=0)]
    quality.add(f"years with far fewer deaths than a run of high ones beside them ({listing(calm)})", len(calm), USUAL)
    for year in np.flatnonzero(short.any(axis=0))[:MOST_CAUTIONS]:
        share = observed[short[:, year], year].sum() / (expected * middle)[short[:, year], year].sum()
        whose = "" if short[:, year].all() else f" {deaths.cube.sex.values[short[:, year]][0]}"
        finding = (
            f"has {1 - share:.0%} fewer{whose} deaths for its population than the years around it, so it may be partial"
        )
        quality.caution(
            f"{years[year]} {finding if share else f'has zero{whose} deaths, which may be a placeholder'}",
            f"If so, complete it, or leave it out with {_ignore([], years[year], years[year])}",
        )
    sound = np.where(short, np.nan, ratio)
    base = np.fmin.reduce([np.pad(sound, ((0, 0), (lag, 0)), constant_values=np.nan)[:, :-lag] for lag in (1, 2, 3)])
    high = ((ratio > NATIONAL_EXCESS * base) & (deaths.surprise(observed, expected * base) > SURE)).any(axis=0)
    if high.any():
        excess = [f"{y} +{e - 1:.0%}" for y, e in zip(years[high], np.nanmax((ratio / base)[:, high], 0), strict=True)]
        quality.add(f"years of high mortality ({listing(excess)})", high.sum(), REAL)
    return short


def _empty_runs(deaths: Deaths, observed: Array, expected: Array, quality: Quality) -> Array:
    """Caution of regions with people but no deaths. Returns their region × year mask."""
    names, years = deaths.cube.prefecture.values, deaths.cube.year.values
    empty, blocks = (observed == 0) & (expected > 0), dict[tuple[int, int], list[int]]()
    for region in np.flatnonzero(empty.any(axis=1)).tolist():
        for start, stop in np.flatnonzero(np.diff(empty[region], prepend=False, append=False)).reshape(-1, 2):
            if expected[region, start:stop].sum() >= EMPTY_RUN_DEATHS or "exposure" not in deaths.cube:
                blocks.setdefault((start, stop), []).append(region)
            else:
                empty[region, start:stop] = False
    small = []
    for (start, stop), regions in sorted(blocks.items(), key=lambda item: -expected[item[1], slice(*item[0])].sum()):
        inside, beside = slice(start, stop), np.r_[max(start - 3, 0) : start, stop : min(stop + 3, len(years))]
        span = f"{years[start]}" + f"–{years[stop - 1]}" * bool(stop - start > 1)
        lacking = expected[regions, inside].sum(axis=1)
        if (lacking.sum() < MANY_DEATHS and "exposure" in deaths.cube) or len(quality.cautions) > MOST_CAUTIONS:
            small += [f"{name} in {span}" for name in names[regions]]
            continue
        usual = _divide(observed[:, beside].sum(axis=1), expected[:, beside].sum(axis=1))
        usual *= expected[:, inside].sum(axis=1)
        extra = observed[:, inside].sum(axis=1) - usual
        least, chance = np.maximum(0.5 * lacking.min(), 0.15 * usual), SURE * np.sqrt(usual)
        # Far more deaths than went missing are a region's own disaster, which the advice must not leave out.
        hosts = names[(extra > least + chance) & (extra < 2 * lacking.sum() + 0.15 * usual + chance)].tolist()
        quality.caution(
            f"{listing(names[regions], 10)} {'have' if len(regions) > 1 else 'has'} people but no deaths in {span}. "
            "They may stand under another region" + f": {listing(hosts)} then had unusually many" * bool(hosts),
            f"Leave those years out with {_ignore([*names[regions].tolist(), *hosts], years[start], years[stop - 1])}, "
            "or with data.years. If you know where the deaths stand, keep those years instead: list each "
            "such region as `old` in data.merge, with the region that holds its deaths as `new`",
        )
    if small:
        quality.caution(
            f"No deaths are recorded for {listing(small)}, though people lived there",
            "They are taken as given, and those years' life tables rest mostly on the other regions. The estimates and "
            "coherent leave those years out",
        )
    return empty


def check_regions(deaths: Deaths, short: Array, quality: Quality) -> None:
    """Judge each region against the others, and each of its years against its own. `short` years are passed over."""
    names, years = deaths.cube.prefecture.values, deaths.cube.year.values
    size = np.where(deaths.exposure.all(axis=1), deaths.exposure.sum(axis=1), np.nan)
    change = size[:, 1:] / size[:, :-1]
    large = np.argwhere(((change > POPULATION_JUMP) | (change < 1 / POPULATION_JUMP)) & ("exposure" in deaths.cube))
    if len(jumps := [(r, t) for r, t in large if deaths.cube.rate[r, :, t : t + 2].notnull().mean() > 0.9]):
        found = listing(f"{names[r]} in {years[t + 1]} (×{change[r, t]:.2g})" for r, t in jumps)
        quality.caution(
            f"The population jumps in {found}",
            "Unless so many really came or left, check its unit. If regions were merged, list them in data.merge",
        )
    # Without counts, the chance in small places cannot be told from a fault.
    if len(names) < 2 or ("exposure" not in deaths.cube and (deaths.cube.rate == 0).mean() > 0.02):
        return
    ratio = _divide(deaths.observed, deaths.expected)
    with warnings.catch_warnings(action="ignore"):  # years that are wholly missing
        # A few large regions would set the mean, and many tiny ones make the median 0.
        few = len(names) < 20 and np.nanmedian(deaths.expected) > EMPTY_RUN_DEATHS * ("exposure" in deaths.cube)
        level = _divide(deaths.observed.sum(axis=0), (deaths.expected * (deaths.observed > 0)).sum(axis=0))
        level = (
            np.nanquantile(np.where(ratio > 0, ratio, np.nan), 0.5, axis=0, method="higher") if few else level
        ) * ~short
    observed, expected = deaths.observed * ~short, deaths.expected * np.nan_to_num(level)
    empty = _empty_runs(deaths, observed.sum(axis=1), expected.sum(axis=1), quality)[:, None]
    observed, expected = observed * ~empty, expected * ~empty
    overall = _divide(observed.sum(axis=(1, 2)), expected.sum(axis=(1, 2)))
    apart = deaths.surprise(observed.sum(axis=(1, 2)), expected.sum(axis=(1, 2))) > SURE
    if (odd := apart & ((overall > OTHER_WORLD) | (overall < 1 / OTHER_WORLD))).any():
        found = listing(f"{name} (×{times:.2g})" for name, times in zip(names[odd], overall[odd], strict=True))
        quality.caution(f"Mortality is far from that of the other regions in {found}", "Check the units of its counts")
    absolute, ratio = np.where(expected > 0, ratio, np.nan), _divide(observed, expected)
    low, middle = _neighbours(ratio)
    surprise = deaths.surprise(observed, expected * middle)
    # A region also falls behind the others when a disaster strikes them, so its own mortality must have fallen too.
    dips = (
        (ratio < REGIONAL_DIP * low)
        & (absolute < NATIONAL_SHORTFALL * _neighbours(absolute)[0])
        & (surprise > SURE + 1)
    )
    dips &= ~beside_a_crisis(absolute, dips)
    lacking = dips & (ratio < REGIONAL_SHORTFALL * low)
    if "exposure" in deaths.cube:
        lacking &= ((expected * middle - observed) * lacking).sum(axis=1, keepdims=True) > MANY_DEATHS

    def where(mask: Array) -> list[tuple[str, int, float]]:
        places = np.argwhere(mask.any(axis=1))
        places = places[np.argsort([-np.nanmax(surprise[r, :, t]) for r, t in places], kind="stable")]
        shares = _divide((observed * mask).sum(axis=1), np.where(mask, expected * middle, 0).sum(axis=1))
        return [(names[region], years[year], shares[region, year]) for region, year in places]

    if found_low := where(lacking):
        name, year, _ = found_low[0]
        quality.caution(
            "Far fewer deaths for the population than in the years around are recorded for "
            + listing(f"{name} in {year} ({share - 1:+.0%})" for name, year, share in found_low),
            f"If records are missing, complete them, or leave them out, as with {_ignore([name], year, year)}",
        )
    for kind, mask, treatment in (
        ("low", dips & ~lacking, "kept"),
        ("high", ratio > REGIONAL_EXCESS * middle, REAL),
    ):
        places = where(mask := mask & (surprise > SURE + 1))
        shown = listing((f"{name} {year} {share - 1:+.0%}" for name, year, share in places[:3]))
        quality.add(f"years of {kind} mortality in one region (such as {shown})", mask.any(axis=1).sum(), treatment)
