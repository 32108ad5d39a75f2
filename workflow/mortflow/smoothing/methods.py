"""The smoothing methods. Each gives log rates for every curve that has data."""

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import ENOUGH_DEATHS, dispersion, effective
from mortflow.core.cubes import cell_name
from mortflow.core.errors import DataWarning, InputError
from mortflow.core.progress import progress
from mortflow.data.quality import Quality
from mortflow.smoothing.censored import Censored
from mortflow.smoothing.poisson import UsualCurve, poisson_curves
from mortflow.smoothing.spline import MIN_RANK, spline_curve

# A nation with almost no deaths, where this many were to be expected, is missing them.
IMPOSSIBLY_FEW = 100


def blank_curves(observed: xr.Dataset) -> Array:
    """Prefecture × sex × year: the curves of which nothing is known, as under `data.ignore`."""
    known = observed.rate.notnull() | (observed.deaths_at_most.notnull() if "deaths_at_most" in observed else False)
    return ~known.any("age").values


def refuse_curves(observed: xr.Dataset, curves: Array, problem: str, method: str) -> None:
    """Refuse the curves of a mask, other than those with no data, with the remedies that the study has."""
    can_use_counts = "exposure" in observed and method != "poisson"
    curves = curves & ~blank_curves(observed)
    if curves.any():
        remedies = ["set smoothing.method to poisson, which uses zero counts"] * can_use_counts
        if observed.sizes["prefecture"] > 1:
            remedies += ["merge the region with a neighbour (data.merge)", "list it in data.exclude"]
        else:
            remedies += ["give the data in wider age groups", "leave that year out with data.years or data.ignore"]
        raise InputError(
            f"the curve of {cell_name(observed, curves)} {problem} ({curves.sum():,} such curves in all). "
            f"To go on, {', or '.join(remedies)}."
        )


def _spline(observed: xr.Dataset, quality: Quality) -> Array:
    rate, ages = observed.rate.values, Ages.of(observed).midpoints
    blank = blank_curves(observed)
    usable = (rate > 0) & (rate < 1)
    weights = np.where(usable, np.nan_to_num(observed.deaths.values) if "deaths" in observed else 1.0, 0.0)
    needed = max(MIN_RANK, len(ages) // 5)
    refuse_curves(
        observed,
        (weights > 0).sum(axis=-1) < needed,
        f"has deaths at fewer than {needed} ages, too few for a spline",
        "spline",
    )
    quality.add(
        "cells with a rate that is zero, missing or at least 1",
        (weights == 0)[~blank].sum(),
        "left out of the spline",
    )
    log_rate = np.log(np.where(usable, rate, 1.0))
    for prefecture in progress(range(len(rate)), "prefectures smoothed"):
        for at in map(tuple, np.argwhere(~blank[prefecture])):
            log_rate[prefecture][at] = spline_curve(ages, log_rate[prefecture][at], weights[prefecture][at])
    return log_rate


def _poisson(observed: xr.Dataset, quality: Quality) -> Array:
    if "exposure" not in observed:
        raise InputError("smoothing.method poisson needs exposures, and the data hold only rates. Use spline.")
    ages, blank, counted = Ages.of(observed), blank_curves(observed), effective(observed)
    deaths, exposure = np.nan_to_num(counted.deaths.values), counted.exposure.values
    scale = np.broadcast_to(dispersion(observed), observed.sizes["year"])
    least, most = (
        observed[name].values if name in observed else np.broadcast_to(np.nan, deaths.shape)
        for name in ("deaths_at_least", "deaths_at_most")
    )
    quality.add("cells with no exposure", (exposure == 0)[~blank].sum(), "given the value of the Poisson spline")
    quality.add("suppressed counts", (most >= 0).sum(), "fitted within their range; not scored")
    seen = np.fmax(deaths, (least + most) / 2 / scale[:, None]).sum(axis=-1)
    thin = f"with under {ENOUGH_DEATHS} deaths"
    quality.add(f"curves {thin}", (seen < ENOUGH_DEATHS)[~blank].sum(), "shaped by the curve of all regions")
    log_rate = np.zeros(deaths.shape)
    usual = [UsualCurve(ages) for _ in observed.sex]
    for sex, year in progress(np.argwhere(~blank.all(axis=0)).tolist(), "sexes and years smoothed"):
        at = (~blank[:, sex, year], sex, year)
        total = seen[at].sum()
        if total < ENOUGH_DEATHS and (exposure[at] * np.exp(usual[sex].latest)).sum() > IMPOSSIBLY_FEW:
            raise InputError(
                f"all regions together have {total * scale[year]:g} {observed.sex.values[sex]} deaths in "
                f"{observed.year.values[year]}, far too few for their population. "
                "Correct that year, or leave it out with data.years or data.ignore."
            )
        censored = Censored.among(observed.exposure.values[at], least[at], most[at], scale[year])
        log_rate[at] = poisson_curves(ages, deaths[at], exposure[at], censored, usual[sex])
    quality.add(
        "years with too few deaths of a sex in all regions for a curve of their own",
        sum(curve.borrowed for curve in usual),
        "shaped by earlier years and a typical curve",
    )
    return log_rate


def fill_log_linear(values: Array, ages: Array) -> Array:
    """Logs of the positive values, joined by straight lines along age and held level beyond the last."""
    known = values > 0
    logs = np.log(np.where(known, values, 1.0))
    for at in map(tuple, np.argwhere(~known.all(axis=-1) & known.any(axis=-1))):
        logs[at] = np.interp(ages, ages[known[at]], logs[at][known[at]])
    return logs


def _none(observed: xr.Dataset, quality: Quality) -> Array:
    known = observed.rate.values > 0
    refuse_curves(observed, known.sum(axis=-1) < 2, "has fewer than 2 positive rates", "none")
    if gaps := int((~known)[~blank_curves(observed)].sum()):
        treatment = "filled linearly in log rate along age; scoring uses the values as given"
        quality.add("zero or missing rates, with no smoothing", gaps, treatment)
        warnings.warn(f"{gaps:,} zero or missing rates are {treatment}.", DataWarning, stacklevel=3)
    return fill_log_linear(observed.rate.values, Ages.of(observed).midpoints)


SMOOTHERS: dict[str, Callable[[xr.Dataset, Quality], Array]] = {
    "spline": _spline,
    "poisson": _poisson,
    "none": _none,
}
