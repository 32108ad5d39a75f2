"""One forecast for all regions and both sexes: the nation's underlying curves, a gap for each region, and shocks.

Years are read once, in order, so a forecast cannot depend on a later one.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import counts, working_error
from mortflow.core.cubes import population_coords
from mortflow.core.schedule import typical_population
from mortflow.models import CONVERGENCE_HALF_LIFE, SHOCK_HALF_LIFE
from mortflow.models.gaps import SLOPE_PERSISTENCE, GapFilter
from mortflow.models.nation import PACE, Nation
from mortflow.models.ripples import Ripples
from mortflow.models.shocks import ExcessFilter
from mortflow.models.stages import FORECAST_DIMS

# A region with more deaths than this in a year is hardly better measured, so it weighs little more in the nation.
PLENTY = 20_000
REGIONAL_SHOCK = 1.2  # how much a shock differs between regions, relative to its size
REGIONAL_FADE = 0.5  # Waves move on, so those differences fade faster than the shock.
SEX_GAP_YEARS = 30.0  # over which a region's own ratio of the sexes gives way to the nation's
NOISE_MEMORY, FIRST_DEATHS = 0.9, 2000.0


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


def _yearly_counts(smoothed: xr.Dataset) -> Iterator[tuple[Array, Array]]:
    if "exposure" not in smoothed:
        yield from _implied_counts(smoothed)
        return
    for year in range(smoothed.sizes["year"]):
        deaths, exposure = counts(smoothed.isel(year=[year]))
        yield deaths[:, :, 0], exposure[:, :, 0]


def _in_words(nation: Nation, improvement: float | None, shock_half_life: float, convergence_half_life: float) -> str:
    pace = -np.expm1(nation.lasting(improvement))[nation.ages.by_year].mean()
    whose = (
        f"on average, which is {PACE:.0%} of their past pace" if improvement is None else "as forecast.improvement sets"
    )
    return (
        f"In the long run, national death rates {'fall' if pace >= 0 else 'rise'} by {abs(pace):.2%} a year, {whose}. "
        f"The excess of a shock halves every {shock_half_life:g} year{'s' * (shock_half_life != 1)}. "
        f"A region's gap to the nation halves in {convergence_half_life:g} years. "
        "The ratio of men's rates to women's settles at its long-run level."
    )


def coherent(
    smoothed: xr.Dataset,
    origins: Sequence[int],
    horizon: int,
    *,
    improvement: float | None = None,
    shock_half_life: float = SHOCK_HALF_LIFE,
    convergence_half_life: float = CONVERGENCE_HALF_LIFE,
) -> xr.Dataset:
    """The forecast from each origin, and each year's excess as it was judged in that year."""
    smoothed, ages = smoothed.transpose(*DIMS), Ages.of(smoothed)
    regions, sexes, years, _ = smoothed.log_rate.shape
    shape, fading = (regions, sexes, len(ages)), 0.5 ** (1 / shock_half_life)
    nation, gap_filter = Nation(ages, ExcessFilter(fading)), GapFilter.start(regions, sexes, ages)
    shared_ripples, own_ripples = Ripples.start(shape[1:], ages), Ripples.start(shape, ages)
    forecasts = np.empty((sexes, horizon, len(origins), regions, len(ages)), dtype=np.float32)
    excess, weights = np.zeros((regions, sexes, years)), np.ones((regions, 1, 1))
    for i, (year, (deaths, exposure)) in enumerate(zip(smoothed.year.values, _yearly_counts(smoothed), strict=True)):
        log_rate, people = smoothed.log_rate.values[:, :, i], typical_population(ages)
        if "exposure" in smoothed:
            present = smoothed.exposure.values[:, :, i]
            weights = (present + 1e-9) / (1 + (present * np.exp(log_rate)).sum(axis=(1, 2), keepdims=True) / PLENTY)
            people = weights.sum(axis=0)
        national = np.log((np.exp(log_rate) * weights).sum(axis=0) / weights.sum(axis=0))
        size = nation.add(national, people * np.exp(national), 1 / max(deaths.sum(), 1))
        gap_filter.advance()
        expected = exposure * np.exp(national + gap_filter.curves()[0].reshape(shape))
        passing = gap_filter.add(
            working_error(deaths, expected).reshape(regions, -1), expected.reshape(regions, -1), REGIONAL_SHOCK * size
        ).reshape(shape)
        gap, slope = (values.reshape(shape) for values in gap_filter.curves())
        expected = exposure * np.exp(national + gap + passing)
        shared_ripples.add(working_error(deaths.sum(axis=0), expected.sum(axis=0)), expected.sum(axis=0))
        expected *= np.exp(shared_ripples.ahead(0))
        own_ripples.add(working_error(deaths, expected), expected)
        above = np.maximum(nation.excess + passing, 0)
        usual = people * np.exp(national)
        excess[:, :, i] = (np.expm1(above) * usual).sum(axis=-1) / usual.sum(axis=-1)
        if year not in origins:
            continue
        drift = np.cumsum(SLOPE_PERSISTENCE ** np.arange(horizon))
        for step, curves in enumerate(nation.underlying(horizon, improvement)):
            h = step + 1
            own = (gap + drift[step] * slope) * 0.5 ** (h / convergence_half_life) + own_ripples.ahead(h)
            own += (own.mean(axis=1, keepdims=True) - own) * -np.expm1(-((h / SEX_GAP_YEARS) ** 2))
            shock = (nation.excess + passing * REGIONAL_FADE**h) * fading**h
            total = curves + shared_ripples.ahead(h) + own + shock
            forecasts[:, step, list(origins).index(year)] = total.swapaxes(0, 1)
    return xr.Dataset(
        {"log_forecast": (FORECAST_DIMS, forecasts), "excess": (DIMS[:3], excess)},
        population_coords(smoothed)
        | {"origin": list(origins), "horizon": np.arange(1, horizon + 1), "year": smoothed.year.values},
        {"assumptions": _in_words(nation, improvement, shock_half_life, convergence_half_life)},
    )
