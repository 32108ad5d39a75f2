"""A smoothed cube as counts, one year at a time. For rates alone the counts are implied by their noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import counts, effective, with_known_people
from mortflow.core.schedule import typical_population, typical_rate
from mortflow.models.coherent.assumptions import Assumptions, Pooling
from mortflow.smoothing.blank_curves import fill_curves
from mortflow.smoothing.implied import implied_exposure

YEARS_AT_A_TIME = 8
SURE = 4.0  # standard errors
RECENT_YEARS = 5  # The lowest of their rates count, so that a region that a crisis spares lacks no deaths.


@dataclass(frozen=True)
class Counts:
    """One year, by prefecture × sex × age."""

    deaths: Array
    exposure: Array
    log_rate: Array  # smoothed
    weight: Array  # in the nation


def _implied_counts(smoothed: xr.Dataset, pooling: Pooling) -> Iterator[tuple[Array, Array]]:
    """For rates alone: each year's counts in populations of the size that their noise so far implies."""
    rate = smoothed.observed_rate.fillna(np.exp(smoothed.log_rate)).transpose("year", ...).values
    ages, known = Ages.of(smoothed), smoothed.observed_rate.notnull().any("age").transpose("year", ...).values
    people, band_of_age = typical_population(ages), ages.midpoints // pooling.noise_band
    band = band_of_age[:, None] == np.unique(band_of_age)
    squares, weight, before = (
        np.full(rate.shape[1], pooling.prior_years / pooling.prior_deaths),
        pooling.prior_years,
        None,
    )
    # One region has no other to be compared with, so its noise is read from neighbouring ages.
    alone = implied_exposure(np.moveaxis(rate, 0, 2), ages).sum(axis=(1, 3)) / people.sum() / rate.shape[2]
    for year, (rates, has_data) in enumerate(zip(rate, known, strict=True)):
        deaths = (rates * people) @ band
        share = deaths.mean(axis=0) / deaths.mean(axis=0).sum()
        gap = (deaths / deaths.mean(axis=0).clip(min=1e-300) - 1) * np.sqrt(share)
        if before is not None:  # The median of a squared normal value is 0.455.
            squares = pooling.discount * squares + np.median((gap - before) ** 2, axis=(1, 2)) / (2 * 0.455)
            weight = pooling.discount * weight + 1
        before = gap
        size = weight / (squares + 1e-7) / (rates.mean(axis=0) * people).sum()
        if len(rates) == 1 and alone[0, year] > 0:
            size = np.minimum(alone[:, year], pooling.most_births)
        exposure = size[:, None, None] * people * has_data[..., None]
        yield rates * exposure, exposure


def _by_year(smoothed: xr.Dataset) -> Iterator[tuple[Array, Array]]:
    """Each year's deaths and exposure. A few years are read at a time, which is fast and needs little memory."""
    for start in range(0, smoothed.sizes["year"], YEARS_AT_A_TIME):
        block = counts(smoothed.isel(year=slice(start, start + YEARS_AT_A_TIME)))
        yield from zip(*(np.moveaxis(values, 2, 0) for values in block), strict=True)


def _silent(smoothed: xr.Dataset, assumptions: Assumptions) -> Array:
    """Prefecture × year: where a run of years without any death is too implausible to be anything but missing."""
    lacking, found = np.zeros(smoothed.sizes["prefecture"]), []
    for deaths, exposure in _by_year(smoothed):
        expected = (exposure * deaths.sum(axis=0) / exposure.sum(axis=0).clip(min=1e-9)).sum(axis=(1, 2))
        lacking = np.where(deaths.any(axis=(1, 2)), 0, lacking + expected)
        found.append(lacking >= assumptions.pooling.missing_deaths)
    return np.transpose(found) & assumptions.missing_death_detection


def _undercounts(smoothed: xr.Dataset, assumptions: Assumptions) -> Array:
    """Prefecture × year: where deaths fall far short of both the nation's rates and the region's earlier level."""
    found, rates, ratios = [], [], [np.full(smoothed.sizes["prefecture"], np.nan)]
    for deaths, exposure in _by_year(smoothed):
        counted = deaths.sum(axis=(1, 2))
        if exposure.any():
            rates.append(deaths.sum(axis=0) / exposure.sum(axis=0).clip(min=1e-9))
        expected = np.array([(exposure * rate).sum(axis=(1, 2)) for rate in rates[-RECENT_YEARS:] or [0]])
        usual = np.ma.median(np.ma.masked_invalid(ratios), axis=0).filled(0)
        least = expected.min(axis=0) * usual.clip(max=1)
        is_sure = 2 * (np.sqrt(least) - np.sqrt(counted)) > SURE  # The root of a Poisson count has the variance 1/4.
        found.append(is_sure & (counted > 0) & (counted < assumptions.pooling.undercount * least))
        ratios.append(counted / np.where(expected[-1] > 0, expected[-1], np.nan))
    return np.transpose(found) & assumptions.missing_death_detection


def undercounts_in_hindsight(smoothed: xr.Dataset, assumptions: Assumptions) -> Array:
    """Prefecture × year: those that the earlier years show, or the later ones. Only the estimates may use these."""
    if "exposure" not in smoothed:
        return np.zeros((smoothed.sizes["prefecture"], smoothed.sizes["year"]), bool)
    backwards = effective(smoothed).isel(year=slice(None, None, -1))
    return _undercounts(effective(smoothed), assumptions) | _undercounts(backwards, assumptions)[:, ::-1]


def _years(smoothed: xr.Dataset, assumptions: Assumptions) -> Iterator[Counts]:
    smoothed, pooling = effective(smoothed), assumptions.pooling
    log_rates = smoothed.log_rate.transpose("year", ...).values
    if "exposure" not in smoothed:
        weight = np.broadcast_to(typical_population(Ages.of(smoothed)), log_rates.shape[1:])
        for (deaths, exposure), log_rate in zip(_implied_counts(smoothed, pooling), log_rates, strict=True):
            yield Counts(deaths, exposure, log_rate, weight)
        return
    people, is_silent = with_known_people(smoothed).exposure.values, _silent(smoothed, assumptions)
    is_silent |= smoothed.undercount.values if "undercount" in smoothed else _undercounts(smoothed, assumptions)
    if is_silent.any():  # Their curves are absurdly low, and would pull the nation's down.
        by_sex = [fill_curves(of_sex, is_silent) for of_sex in smoothed.log_rate.values.swapaxes(0, 1)]
        log_rates = np.transpose(by_sex, (2, 1, 0, 3))
    for year, (deaths, exposure) in enumerate(_by_year(smoothed)):
        is_kept = ~is_silent[:, year, None, None]
        yield Counts(deaths * is_kept, exposure * is_kept, log_rates[year], people[:, :, year] + 1e-9)


def near_ages(ages: Ages, pooling: Pooling) -> Array:
    """Age × age: whether two ages are so near that their deaths are added up, to tell a change from chance."""
    return np.abs(np.subtract.outer(ages.midpoints, ages.midpoints)) <= pooling.near_ages


def yearly_counts(smoothed: xr.Dataset, assumptions: Assumptions) -> Iterator[Counts]:
    """Each year in turn, in effective counts. None depends on a later one.

    At ages where the whole nation has few deaths, the curves lean on the earlier years' shape. Their logs would
    otherwise swing so far that chance passed for a trend.
    """
    if not assumptions.sparse_age_steadying:
        yield from _years(smoothed, assumptions)
        return
    ages, pooling = Ages.of(smoothed), assumptions.pooling
    is_near = near_ages(ages, pooling)
    usual, years = typical_rate(ages.midpoints), 1.0
    for year in _years(smoothed, assumptions):
        people = year.weight.sum(axis=0)
        rate = (np.exp(year.log_rate) * year.weight).sum(axis=0) / people
        usual = usual * (rate * people).sum(axis=-1, keepdims=True) / (usual * people).sum(axis=-1, keepdims=True)
        deaths = (usual * year.exposure.sum(axis=0)) @ is_near
        steadied = usual + (rate - usual) * deaths**2 / (deaths**2 + pooling.sparse_deaths**2)
        years = pooling.discount * years + 1
        usual += (rate - usual) / years
        yield replace(year, log_rate=year.log_rate + np.log(steadied / rate)) if year.exposure.any() else year
