"""Smoothing a whole panel, and forming its open age group."""

import warnings

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import cause_deaths_of, checked_count, checked_name, checked_observed
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import estimate_dispersion, on_ages
from mortflow.core.cubes import provenance
from mortflow.core.errors import DataWarning, InputError, listing
from mortflow.data.quality import Quality
from mortflow.smoothing.blank_curves import carry_forward, dissolved, fill_curves
from mortflow.smoothing.implied import smooth_rates_alone
from mortflow.smoothing.methods import SMOOTHERS, blank_curves, fill_log_linear, refuse_curves

PLAUSIBLE_LOG_RATES = (-20, 6)
LARGE_DISPERSION = 5


def _usable_counts(observed: xr.Dataset, quality: Quality, *, uses_ranges: bool) -> xr.Dataset:
    """A cell that lacks either count has neither, unless a rate of 0 hides its exposure or its deaths have a range.

    `known_exposure` keeps the people of every cell.
    """
    deaths, exposure = observed.deaths.values, observed.exposure.values
    hidden = (observed.rate.values == 0) & np.isnan(exposure)
    if hidden.any():
        # Past the oldest age with deaths hardly anyone is left, so nothing is carried forward there.
        hidden &= np.cumsum((exposure > 0)[..., ::-1], axis=-1)[..., ::-1] > 0
        exposure = np.where(hidden, np.exp(fill_log_linear(exposure, Ages.of(observed).midpoints)), exposure)
        quality.add("exposures that deaths ÷ rate cannot give (0/0)", hidden.sum(), "interpolated along age")
    suppressed = observed.deaths_at_most.notnull().values if "deaths_at_most" in observed else np.False_
    if suppressed.any() and not uses_ranges:
        message = "Only smoothing.method poisson uses the range of suppressed counts. Here their rates will be biased."
        warnings.warn(message, DataWarning, stacklevel=3)
    known = (exposure > 0) & (~np.isnan(deaths) | suppressed)
    usable = {"deaths": np.where(known, deaths, 0), "exposure": np.where(known, exposure, 0)}
    if (~known & (exposure > 0)).any():
        usable["known_exposure"] = np.where(exposure > 0, exposure, 0)
    return observed.assign({name: (DIMS, values) for name, values in usable.items()})


def _with_dispersion(observed: xr.Dataset, quality: Quality) -> xr.Dataset:
    """The counts with their `dispersion` by year, unless that is 1 throughout."""
    found = estimate_dispersion(observed.deaths.values, observed.exposure.values, Ages.of(observed))
    if (found == 1).all():
        return observed
    typical = np.median(found[found > 1])
    finding = f"deaths vary about {typical:,.1f} times as much as Poisson counts"
    quality.add(f"years whose {finding}", (found > 1).sum(), "counts are divided by that where they measure precision")
    if typical >= LARGE_DISPERSION:
        caution = f"The {finding}, as amounts of pension or a noisy register do"
        advice = "Smoothing and intervals allow for it. If these should be counts of people, check their unit"
        quality.caution(caution, advice)
        warnings.warn(f"{caution}. {advice}.", DataWarning, stacklevel=3)
    return observed.assign(dispersion=("year", found))


def _open_group(cube: xr.Dataset, max_age: int, quality: Quality) -> xr.Dataset:
    """The group that holds `max_age` and all above as one, weighted by exposure. Without that, those above go."""
    ages = Ages.of(cube)
    oldest, count = ages.firsts[-1], ages.holding(max_age) + 1
    if count == len(ages):
        finding = f"ages between the oldest given, {oldest}, and data.max_age"
        quality.add(finding, max(max_age - oldest, 0) * ages.is_single, f"the last age is {oldest}")
        return cube
    kept, last = cube.isel(age=slice(count)).copy(deep=True), ages.firsts[count - 1]
    if "exposure" not in cube:
        quality.add(
            f"ages above {ages.firsts[count] - 1}", len(ages) - count, "dropped, since combining them needs exposures"
        )
        return ages.up_to(max_age, summed=False).label(kept)
    tail = cube.reset_coords(drop=True).sel(age=slice(last, None))
    deaths, exposure = tail.deaths.sum("age", skipna=False), tail.exposure.sum("age")
    alive = exposure.where(exposure > 0)
    empty = alive.isnull() & cube.exposure.any("age")
    quality.add("open age groups with no exposure", empty.sum(), f"smoothed as age {last}; not scored")
    smoothed = np.log((np.exp(tail.log_rate) * tail.exposure).sum("age") / alive)
    group = {"deaths": deaths, "exposure": exposure, "observed_rate": deaths / alive}
    if "known_exposure" in tail:
        group["known_exposure"] = tail.known_exposure.sum("age")
    for name, values in (group | {"log_rate": smoothed.fillna(tail.log_rate.isel(age=0, drop=True))}).items():
        kept[name].loc[{"age": last}] = values
    return ages.up_to(max_age, summed=True).label(kept)


def _fill_known_exposure(cube: xr.Dataset, blank: Array, gone: Array) -> None:
    """Where the people of a blank curve are not known either, they are the last known, unless the region is gone."""
    people = cube.known_exposure.values
    unknown = blank & ~people.any(axis=-1)
    for sex in range(people.shape[1]):
        people[:, sex] = carry_forward(people[:, sex], unknown[:, sex])
    people[unknown & gone[:, None]] = 0


def _fill_blank_curves(cube: xr.Dataset, blank: Array, quality: Quality) -> None:
    for sex in np.flatnonzero(blank.any(axis=(0, 2))):
        if blank[:, sex, 0].all():
            raise InputError(f"the first year has no {cube.sex.values[sex]} data. Leave it out with data.years.")
        cube.log_rate.values[:, sex] = fill_curves(cube.log_rate.values[:, sex], blank[:, sex])
        if "exposure" in cube:
            cube.exposure.values[:, sex] = carry_forward(cube.exposure.values[:, sex], blank[:, sex])
            cube.deaths.values[:, sex][blank[:, sex]] = np.nan
    if "exposure" in cube and blank.any():
        gone = dissolved(cube.exposure.values.sum(axis=1), np.asarray(blank.all(axis=1)))
        cube.exposure.values[:] *= ~gone[:, None, :, None]
        if "known_exposure" in cube:
            _fill_known_exposure(cube, blank, gone)
        if gone.any():
            warnings.warn(
                f"The data of {listing(cube.prefecture.values[gone.any(axis=1)])} end where other regions gain as many "
                "people, so they are taken as dissolved, and weigh nothing in later totals. List them in data.merge "
                "instead of data.ignore, which also mends the break in the regions that took them in.",
                DataWarning,
                stacklevel=3,
            )
        quality.add("years of regions that seem dissolved", gone.sum(), "given no people, so that none count twice")
    quality.add("curves with no data", blank.sum(), "filled from other regions and earlier years; not scored")


def smooth(observed: xr.Dataset, *, method: str = "auto", max_age: int = 95) -> xr.Dataset:
    """Smooth every curve over age, then form the open age group.

    Parameters
    ----------
    observed
        A cube from `read_data` or `simulate`.
    method
        "spline", "poisson" or "none". "auto" is "poisson" where there are counts, and "spline" otherwise, except that
        a small area's rates with many zeros are smoothed as the counts that they imply.
    max_age
        The last age of the result. With age groups, the group that holds it is the last.

    Returns
    -------
    Dataset
        `log_rate` and `observed_rate`, and `deaths` and `exposure` where known. Counts that are noisier than Poisson
        counts, such as amounts of pension, also have their `dispersion` by year. A cell whose deaths are missing has no
        `exposure`, and `known_exposure` then keeps its people. Any `cause_deaths` are carried along.

    Examples
    --------
    >>> observed = mortflow.simulate(prefectures=2, years=(2018, 2020))
    >>> mortflow.smooth(observed, max_age=90).last_age
    '90+'
    >>> mortflow.smooth(observed.sel(age=slice(55, 89))).last_age
    '89'
    """
    checked_name(method, ["auto", *SMOOTHERS], "smoothing method")
    max_age = checked_count(max_age, "max_age")
    by_cause = cause_deaths_of(observed)
    observed = checked_observed(observed).drop_vars(["dispersion", "known_exposure"], errors="ignore")
    ages = Ages.of(observed)
    if not ages.holding(max_age):
        raise InputError(f"data.max_age is {max_age}, but the data start at age {ages.labels[0]}. Raise it.")
    quality = Quality()
    measures = ["deaths", "exposure"] if "exposure" in observed else []
    if method == "auto" and measures:
        method = "poisson"
    if measures:
        observed = _usable_counts(observed, quality, uses_ranges=method == "poisson")
        observed = _with_dispersion(observed, quality)
    if "known_exposure" in observed:
        measures.append("known_exposure")
    if method == "auto":
        log_rate, method = smooth_rates_alone(observed, quality)
    else:
        log_rate = SMOOTHERS[method](observed, quality)
    cube = observed[["rate", *measures]].rename(rate="observed_rate").drop_attrs().assign(log_rate=(DIMS, log_rate))
    cube = _open_group(ages.label(cube), max_age, quality)
    plausible = (cube.log_rate > PLAUSIBLE_LOG_RATES[0]) & (cube.log_rate < PLAUSIBLE_LOG_RATES[1])
    absurd = ~plausible.all("age").values
    refuse_curves(observed, absurd, "has too few deaths: its smoothed rates are absurd at some ages", method)
    _fill_blank_curves(cube, blank_curves(observed), quality)
    if "dispersion" in observed:
        cube["dispersion"] = observed.dispersion
    if by_cause is not None:
        cube = cube.assign(cause=by_cause.cause.values, cause_deaths=(by_cause.dims, on_ages(by_cause, Ages.of(cube))))
    attrs = {"last_age": Ages.of(cube).labels[-1], "smoothing": method} | quality.as_attributes()
    return cube.assign_attrs(provenance(observed.attrs) | attrs)
