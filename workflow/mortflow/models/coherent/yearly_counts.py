"""A smoothed cube as counts, one year at a time. For rates alone the counts are implied by their noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import counts, effective, with_known_people
from mortflow.core.schedule import typical_population, typical_rate
from mortflow.smoothing.implied import implied_exposure

# A region with more deaths than this in a year is hardly better measured, so it weighs little more in the nation.
PLENTY = 20_000
UNBELIEVED_DEATHS = 10.0  # expected in a run of years that has none, beyond which its deaths are taken to be missing
MOST_BIRTHS = 2e6  # a year, of a population whose rates show next to no noise
NEAR_AGES = 5  # years, within which deaths are added up to tell a change from chance
STEADY_DEATHS, SHAPE_MEMORY = 5.0, 0.9
NOISE_MEMORY, FIRST_DEATHS = 0.9, 2000.0


@dataclass(frozen=True)
class Counts:
    """One year, by prefecture × sex × age."""

    deaths: Array
    exposure: Array
    log_rate: Array  # smoothed
    weight: Array  # in the nation

    def of_regions(self, rows: slice) -> "Counts":
        """Some of the regions."""
        return Counts(self.deaths[rows], self.exposure[rows], self.log_rate[rows], self.weight[rows])


def _implied_counts(smoothed: xr.Dataset) -> Iterator[tuple[Array, Array]]:
    """For rates alone: each year's counts in populations of the size that their noise so far implies."""
    rate = smoothed.observed_rate.fillna(np.exp(smoothed.log_rate)).transpose("year", ...).values
    ages, known = Ages.of(smoothed), smoothed.observed_rate.notnull().any("age").transpose("year", ...).values
    people, band = typical_population(ages), (ages.midpoints // 15)[:, None] == np.unique(ages.midpoints // 15)
    squares, weight, before = np.full(rate.shape[1], 0.3 / FIRST_DEATHS), 0.3, None
    # One region has no other to be compared with, so its noise is read from neighbouring ages.
    alone = implied_exposure(np.moveaxis(rate, 0, 2), ages).sum(axis=(1, 3)) / people.sum() / rate.shape[2]
    for year, (rates, has_data) in enumerate(zip(rate, known, strict=True)):
        deaths = (rates * people) @ band
        share = deaths.mean(axis=0) / deaths.mean(axis=0).sum()
        gap = (deaths / deaths.mean(axis=0).clip(min=1e-300) - 1) * np.sqrt(share)
        if before is not None:  # The median of a squared normal value is 0.455.
            squares = NOISE_MEMORY * squares + np.median((gap - before) ** 2, axis=(1, 2)) / (2 * 0.455)
            weight = NOISE_MEMORY * weight + 1
        before = gap
        size = weight / (squares + 1e-7) / (rates.mean(axis=0) * people).sum()
        if len(rates) == 1 and alone[0, year] > 0:
            size = np.minimum(alone[:, year], MOST_BIRTHS)
        exposure = size[:, None, None] * people * has_data[..., None]
        yield rates * exposure, exposure


def _years(smoothed: xr.Dataset) -> Iterator[Counts]:
    smoothed = effective(smoothed)
    log_rates = smoothed.log_rate.transpose("year", ...).values
    if "exposure" not in smoothed:
        weight = np.broadcast_to(typical_population(Ages.of(smoothed)), log_rates.shape[1:])
        for (deaths, exposure), log_rate in zip(_implied_counts(smoothed), log_rates, strict=True):
            yield Counts(deaths, exposure, log_rate, weight)
        return
    lacking, people = np.zeros(smoothed.sizes["prefecture"]), with_known_people(smoothed).exposure.values
    for year, log_rate in enumerate(log_rates):
        deaths, exposure = (values[:, :, 0] for values in counts(smoothed.isel(year=[year])))
        expected = (exposure * deaths.sum(axis=0) / exposure.sum(axis=0).clip(min=1e-9)).sum(axis=(1, 2))
        lacking = np.where(deaths.any(axis=(1, 2)), 0, lacking + expected)
        exposure = exposure * (lacking < UNBELIEVED_DEATHS)[:, None, None]
        present = people[:, :, year]
        weight = (present + 1e-9) / (1 + (present * np.exp(log_rate)).sum(axis=(1, 2), keepdims=True) / PLENTY)
        yield Counts(deaths, exposure, log_rate, weight)


def yearly_counts(smoothed: xr.Dataset) -> Iterator[Counts]:
    """Each year in turn, in effective counts. None depends on a later one.

    At ages where the whole nation has few deaths, the curves lean on the earlier years' shape. Their logs would
    otherwise swing so far that chance passed for a trend.
    """
    ages = Ages.of(smoothed)
    is_near = np.abs(np.subtract.outer(ages.midpoints, ages.midpoints)) <= NEAR_AGES
    usual, years = typical_rate(ages.midpoints), 1.0
    for year in _years(smoothed):
        people = year.weight.sum(axis=0)
        rate = (np.exp(year.log_rate) * year.weight).sum(axis=0) / people
        usual = usual * (rate * people).sum(axis=-1, keepdims=True) / (usual * people).sum(axis=-1, keepdims=True)
        deaths = (usual * year.exposure.sum(axis=0)) @ is_near
        steadied = usual + (rate - usual) * deaths**2 / (deaths**2 + STEADY_DEATHS**2)
        years = SHAPE_MEMORY * years + 1
        usual += (rate - usual) / years
        yield replace(year, log_rate=year.log_rate + np.log(steadied / rate)) if year.exposure.any() else year
