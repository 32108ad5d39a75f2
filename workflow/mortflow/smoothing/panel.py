"""Smoothing a whole panel, and forming its open age group."""

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import provenance
from mortflow.core.errors import DataWarning, InputError
from mortflow.core.progress import progress
from mortflow.core.registry import look_up
from mortflow.data.checks.measures import cell_name
from mortflow.data.quality import Quality
from mortflow.smoothing.poisson import poisson_curves
from mortflow.smoothing.spline import MIN_RANK, spline_curve

MIN_NATIONAL_DEATHS = 20
PLAUSIBLE_LOG_RATES = (-20, 6)


def _refuse(observed: xr.Dataset, curves: Array, problem: str) -> None:
    if curves.any():
        has_counts = "exposure" in observed
        raise InputError(
            f"the curve of {cell_name(observed, curves)} {problem} ({curves.sum():,} such curves in all). "
            + ("Set smoothing.method to poisson, which uses zero counts, or m" if has_counts else "M")
            + "erge the region with a neighbour, or list it in data.exclude."
        )


def _spline(observed: xr.Dataset, quality: Quality) -> Array:
    rate, ages = observed.rate.values, observed.age.values
    usable = (rate > 0) & (rate < 1)
    weights = np.where(usable, np.nan_to_num(observed.deaths.values) if "deaths" in observed else 1.0, 0.0)
    needed = max(MIN_RANK, len(ages) // 5)
    _refuse(
        observed,
        (weights > 0).sum(axis=-1) < needed,
        f"has deaths at fewer than {needed} ages, too few for a spline",
    )
    quality.add(
        "cells with a rate that is zero, missing or at least 1",
        (weights == 0).sum(),
        "left out of the spline",
    )
    log_rate = np.log(np.where(usable, rate, 1.0))
    for prefecture in progress(range(len(rate)), "prefectures smoothed"):
        for at in np.ndindex(rate.shape[1:3]):
            log_rate[prefecture][at] = spline_curve(ages, log_rate[prefecture][at], weights[prefecture][at])
    return log_rate


def _poisson(observed: xr.Dataset, quality: Quality) -> Array:
    if "exposure" not in observed:
        raise InputError("smoothing.method poisson needs exposures, and the data hold only rates. Use spline.")
    known = observed.exposure.values > 0
    deaths, exposure = (np.where(known, observed[name].values, 0.0) for name in ("deaths", "exposure"))
    quality.add("cells with no exposure", (~known).sum(), "given the value of the Poisson spline")
    totals = deaths.sum(axis=(0, 3))
    for sex, year in np.argwhere(totals < MIN_NATIONAL_DEATHS)[:1]:
        raise InputError(
            f"all regions together have {totals[sex, year]:g} {observed.sex.values[sex]} deaths in "
            f"{observed.year.values[year]}, and a curve needs at least {MIN_NATIONAL_DEATHS}. "
            "Check that year's data, or add larger regions to the study."
        )
    thin = deaths.sum(axis=-1) < MIN_NATIONAL_DEATHS
    quality.add(f"curves with under {MIN_NATIONAL_DEATHS} deaths", thin.sum(), "shaped by the curve of all regions")
    log_rate = np.empty(deaths.shape)
    for sex, year in progress(list(np.ndindex(totals.shape)), "sexes and years smoothed"):
        log_rate[:, sex, year] = poisson_curves(observed.age.values, deaths[:, sex, year], exposure[:, sex, year])
    return log_rate


def _fill_log_linear(values: Array, ages: Array) -> Array:
    """Logs of the positive values, joined by straight lines along age and held level beyond the last."""
    known = values > 0
    logs = np.log(np.where(known, values, 1.0))
    for at in map(tuple, np.argwhere(~known.all(axis=-1) & known.any(axis=-1))):
        logs[at] = np.interp(ages, ages[known[at]], logs[at][known[at]])
    return logs


def _none(observed: xr.Dataset, quality: Quality) -> Array:
    known = observed.rate.values > 0
    _refuse(observed, known.sum(axis=-1) < 2, "has fewer than 2 positive rates")
    if gaps := int((~known).sum()):
        treatment = "filled linearly in log rate along age; scoring uses the values as given"
        quality.add("zero or missing rates, with no smoothing", gaps, treatment)
        warnings.warn(f"{gaps:,} zero or missing rates are {treatment}.", DataWarning, stacklevel=3)
    return _fill_log_linear(observed.rate.values, observed.age.values)


_SMOOTHERS: dict[str, Callable[[xr.Dataset, Quality], Array]] = {
    "spline": _spline,
    "poisson": _poisson,
    "none": _none,
}


def _usable_counts(observed: xr.Dataset, quality: Quality) -> xr.Dataset:
    """Counts with no gaps: a cell lacking either has neither, unless only a rate of 0 hides its exposure."""
    deaths, exposure = observed.deaths.values, observed.exposure.values
    hidden = (observed.rate.values == 0) & np.isnan(exposure)
    if hidden.any():
        # Past the oldest age with deaths hardly anyone is left, so nothing is carried forward there.
        hidden &= np.cumsum((exposure > 0)[..., ::-1], axis=-1)[..., ::-1] > 0
        exposure = np.where(hidden, np.exp(_fill_log_linear(exposure, observed.age.values)), exposure)
        quality.add("exposures that deaths ÷ rate cannot give (0/0)", hidden.sum(), "interpolated along age")
    known = (exposure > 0) & ~np.isnan(deaths)
    return observed.assign(deaths=(DIMS, np.where(known, deaths, 0)), exposure=(DIMS, np.where(known, exposure, 0)))


def _open_group(cube: xr.Dataset, max_age: int, quality: Quality) -> xr.Dataset:
    """Ages from `max_age` up as one exposure-weighted group, or dropped where there are no exposures."""
    oldest = int(cube.age[-1])
    if oldest <= max_age:
        quality.add(
            f"ages between the oldest given, {oldest}, and data.max_age",
            max_age - oldest,
            f"the last age is {oldest}",
        )
        return cube.assign_attrs(last_age=f"{oldest}+")
    kept = cube.sel(age=slice(None, max_age)).copy(deep=True)
    if "exposure" not in cube:
        quality.add(f"ages above {max_age}", oldest - max_age, "dropped, since combining them needs exposures")
        return kept.assign_attrs(last_age=str(max_age))
    tail = cube.sel(age=slice(max_age, None))
    deaths, exposure = tail.deaths.sum("age"), tail.exposure.sum("age")
    alive = exposure.where(exposure > 0)
    quality.add("open age groups with no exposure", alive.isnull().sum(), f"smoothed as age {max_age}; not scored")
    smoothed = np.log((np.exp(tail.log_rate) * tail.exposure).sum("age") / alive)
    group = {"deaths": deaths, "exposure": exposure, "observed_rate": deaths / alive}
    for name, values in (group | {"log_rate": smoothed.fillna(tail.log_rate.isel(age=0, drop=True))}).items():
        kept[name].loc[{"age": max_age}] = values
    return kept.assign_attrs(last_age=f"{max_age}+")


def smooth(observed: xr.Dataset, *, method: str = "auto", max_age: int = 95) -> xr.Dataset:
    """Smooth every curve over age, then form the open age group.

    Parameters
    ----------
    observed
        A cube from `read_data` or `simulate`.
    method
        "spline", "poisson" or "none". "auto" is "poisson" where there are counts, and "spline" otherwise.
    max_age
        The last age of the result.

    Returns
    -------
    Dataset
        `log_rate` and `observed_rate`, and `deaths` and `exposure` where known.
    """
    if max_age <= (first := int(observed.age[0])):
        raise InputError(f"data.max_age is {max_age}, but the data start at age {first}. Raise it.")
    quality = Quality()
    observed = observed.transpose(*DIMS)
    counts = ["deaths", "exposure"] if "exposure" in observed else []
    if counts:
        observed = _usable_counts(observed, quality)
    if method == "auto":
        method = "poisson" if counts else "spline"
    log_rate = look_up(_SMOOTHERS, method, "smoothing method")(observed, quality)
    cube = observed[["rate", *counts]].rename(rate="observed_rate").drop_attrs().assign(log_rate=(DIMS, log_rate))
    cube = _open_group(cube, max_age, quality)
    plausible = (cube.log_rate > PLAUSIBLE_LOG_RATES[0]) & (cube.log_rate < PLAUSIBLE_LOG_RATES[1])
    _refuse(
        observed,
        ~plausible.all("age").values,
        "has too few deaths: its smoothed rates are absurd at some ages",
    )
    return cube.assign_attrs(provenance(observed.attrs), smoothing=method, data_quality=quality.as_attribute())
