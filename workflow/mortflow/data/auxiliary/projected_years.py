"""A projection in each year of the forecast, where it goes in steps, starts late, or counts at the turn of the year."""

import warnings

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import DataWarning, listing
from mortflow.core.schedule import overlap, typical_population

# How far after the middle of its year a population is counted.
COUNTED_AFTER = {"start-of-year": -0.5, "mid-year": 0.0, "end-of-year": 0.5}


def _brackets(values: Array, dates: Array, years: Array) -> tuple[Array, Array, Array]:
    """For … × date × age values: those before and after each year, and how far between them it lies.

    A year outside the dates gets the nearest two.
    """
    after = np.searchsorted(dates, years).clip(1).clip(max=len(dates) - 1)
    before = (after - 1).clip(0)
    share = (years - dates[before]) / np.where(after > before, dates[after] - dates[before], np.inf)
    return values[..., before, :], values[..., after, :], share[:, None]


def linear(values: Array, dates: Array, years: Array) -> Array:
    """Numbers of people in the middle of some years. A date of 2025 is the middle of 2025."""
    before, after, share = _brackets(values, dates, years)
    between = (1 - share) * before + share * after
    return np.where((share < 0) | (share > 1), between.clip(min=0), between)


def log_linear(values: Array, dates: Array, years: Array) -> Array:
    """Rates in some years, on straight lines through their logs. A rate of 0 has no log, and gets a plain line."""
    before, after, share = _brackets(values, dates, years)
    has_logs = (before > 0) & (after > 0)
    ratio = np.divide(after, before, out=np.ones(before.shape), where=has_logs)
    return np.where(has_logs, before * ratio**share, linear(values, dates, years))


def _in_years(given: xr.DataArray, years: Array, values: Array, note: str) -> xr.DataArray:
    warnings.warn(note, DataWarning, stacklevel=3)
    return given.reindex(year=years).copy(data=values).assign_attrs(note=note)


def last_people(population: xr.DataArray, smoothed: xr.Dataset) -> Array:
    """Prefecture × sex × age: the last observed exposures, in the age groups of a projection."""
    people = smoothed.exposure.transpose(*DIMS).values[:, :, -1]
    return np.nan_to_num(people) @ overlap(Ages.of(smoothed), Ages.of(population))


def share_in_study(population: xr.DataArray, smoothed: xr.Dataset) -> Array:
    """Of each age group of a projection, the share that lies within the study's ages."""
    return overlap(Ages.of(population), Ages.of(smoothed)).sum(axis=1)


def yearly_population(population: xr.DataArray, timing: str, smoothed: xr.Dataset, horizon: int) -> xr.DataArray:
    """A projection of the study's regions and sexes, as mid-year populations of the forecast years that it reaches."""
    last, held = int(smoothed.year[-1]), population.year.values
    years = np.arange(last + 1, min(last + horizon, held[-1]) + 1)
    if not len(years) or (timing == "mid-year" and np.isin(years, held).all()):
        return population
    dates, counts, start = held + COUNTED_AFTER[timing], population.values, ""
    is_ahead = dates > last
    if "exposure" in smoothed and dates[is_ahead][0] > years[0]:
        dates, counts = dates[is_ahead], counts[:, :, is_ahead]
        unobserved = counts[:, :, 0] * (1 - share_in_study(population, smoothed))
        observed = last_people(population, smoothed) + unobserved
        dates, counts = np.r_[last, dates], np.concatenate([observed[:, :, None], counts], axis=2)
        start = f", starting from the observed population of {last}"
    years = years[years >= dates[0] - 0.5]
    end = (
        f" The last line is carried on for half a year, to the middle of {held[-1]}."
        if dates[-1] < years.max(initial=0)
        else ""
    )
    note = (
        f"forecast.population has {timing} populations for {listing(held, 3)}. Those of the middle of each year are "
        f"interpolated linearly{start}.{end}"
    )
    return _in_years(population, years, linear(counts, dates, years), note)


def last_rates(national: xr.DataArray, smoothed: xr.Dataset) -> Array:
    """Sex × age: a projection's first rates, scaled to the last observed year's in the age groups that they share."""
    ours, theirs, first = Ages.of(smoothed), Ages.of(national), national.values[:, 0]
    shared = Ages((ours.firsts[0], *sorted(set(ours.firsts[1:]) & set(theirs.firsts))), ours.end)
    rate = np.exp(smoothed.log_rate.transpose(*DIMS).values[:, :, -1])
    people = np.broadcast_to(typical_population(ours), rate.shape)
    if "exposure" in smoothed:
        people = np.nan_to_num(smoothed.exposure.transpose(*DIMS).values[:, :, -1]) + 1e-9
    observed = ours.total((rate * people).sum(axis=0), shared) / ours.total(people.sum(axis=0), shared)
    living = typical_population(theirs)[:, None] * overlap(theirs, shared)
    projected = np.nan_to_num(first) @ living / living.sum(axis=0).clip(min=1e-300)
    factor = np.divide(observed, projected, out=np.ones(observed.shape), where=projected > 0)
    if theirs.firsts[-1] > shared.firsts[-1] and len(shared) > 1:
        factor[:, -1] = factor[:, -2]  # Nothing says how the people of the open group are spread over its ages.
    return first * factor[:, shared.holding(theirs.starts)]


def _in_words(date: float) -> str:
    return f"the end of {int(date)}" if date % 1 else str(int(date))


def yearly_rates(national: xr.DataArray, dates: Array, smoothed: xr.Dataset, horizon: int) -> xr.DataArray:
    """A projection's sex × year × age rates, which stand at `dates`, in the forecast years that it reaches."""
    last = int(smoothed.year[-1])
    # A period of several years stands at its middle, so the last goes on for half a step.
    reach = int(dates[-1] + (np.diff(dates)[-1] / 2 if len(dates) > 1 else 0))
    years = np.arange(last + 1, min(last + horizon, reach) + 1)
    if np.isin(years, dates).all():
        return national
    rates, start, shown = national.values, "", listing(map(_in_words, dates), 3)
    if dates[0] > years[0]:
        dates, rates = np.r_[last, dates], np.concatenate([last_rates(national, smoothed)[:, None], rates], axis=1)
        start = f", starting from the observed rates of {last}"
    end = f" The last line is carried on to {years[-1]}." if years[-1] > dates[-1] else ""
    note = (
        f"forecast.national has rates for {shown}. Those of the other years are interpolated on the log "
        f"scale{start}.{end}"
    )
    return _in_years(national, years, log_linear(rates, dates, years), note)
