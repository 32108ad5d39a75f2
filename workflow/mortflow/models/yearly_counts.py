"""A smoothed cube as counts, one year at a time. For rates alone the counts are implied by their noise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import counts, effective
from mortflow.core.schedule import typical_population

# A region with more deaths than this in a year is hardly better measured, so it weighs little more in the nation.
PLENTY = 20_000
UNBELIEVED_DEATHS = 10.0  # expected in a run of years that has none, beyond which its deaths are taken to be missing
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
    for rates, has_data in zip(rate, known, strict=True):
        deaths = (rates * people) @ band
        share = deaths.mean(axis=0) / deaths.mean(axis=0).sum()
        gap = (deaths / deaths.mean(axis=0).clip(min=1e-300) - 1) * np.sqrt(share)
        if before is not None:  # The median of a squared normal value is 0.455.
            squares = NOISE_MEMORY * squares + np.median((gap - before) ** 2, axis=(1, 2)) / (2 * 0.455)
            weight = NOISE_MEMORY * weight + 1
        before = gap
        size = weight / (squares + 1e-7) / (rates.mean(axis=0) * people).sum()
        exposure = size[:, None, None] * people * has_data[..., None]
        yield rates * exposure, exposure


def yearly_counts(smoothed: xr.Dataset) -> Iterator[Counts]:
    """Each year in turn, in effective counts. None depends on a later one."""
    smoothed = effective(smoothed)
    log_rates = smoothed.log_rate.transpose("year", ...).values
    if "exposure" not in smoothed:
        weight = np.broadcast_to(typical_population(Ages.of(smoothed)), log_rates.shape[1:])
        for (deaths, exposure), log_rate in zip(_implied_counts(smoothed), log_rates, strict=True):
            yield Counts(deaths, exposure, log_rate, weight)
        return
    lacking = np.zeros(smoothed.sizes["prefecture"])
    for year, log_rate in enumerate(log_rates):
        deaths, exposure = (values[:, :, 0] for values in counts(smoothed.isel(year=[year])))
        expected = (exposure * deaths.sum(axis=0) / exposure.sum(axis=0).clip(min=1e-9)).sum(axis=(1, 2))
        lacking = np.where(deaths.any(axis=(1, 2)), 0, lacking + expected)
        exposure = exposure * (lacking < UNBELIEVED_DEATHS)[:, None, None]
        present = smoothed.exposure.values[:, :, year]
        weight = (present + 1e-9) / (1 + (present * np.exp(log_rate)).sum(axis=(1, 2), keepdims=True) / PLENTY)
        yield Counts(deaths, exposure, log_rate, weight)
