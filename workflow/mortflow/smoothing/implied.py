"""Rates alone, of areas so small that many ages have no deaths. They are smoothed as the counts that they imply."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import age_contrasts, recent_sum
from mortflow.core.schedule import typical_rate
from mortflow.data.quality import Quality
from mortflow.smoothing.methods import SMOOTHERS, blank_curves

# Zeros are common in a region once they fill this share of its cells under this age. Past it, even nations have some.
COMMON_ZEROS, OLD_AGE = 0.05, 90
# Zeros are real if their mean probability is above this. Otherwise they are likely to stand for missing values.
EXPLAINED_ZEROS = 0.01
LEAST_SURVIVAL = 1e-6


def implied_exposure(rate: Array, ages: Ages) -> Array:
    """The exposures of stationary populations in which Poisson deaths would be as noisy as these rates so far.

    Each region has one number of births for both sexes. Its exposures are 0 until its rates have shown any noise.
    """
    known, widths = ~np.isnan(rate), np.bincount(ages.by_year)
    usual = np.nan_to_num(rate).sum(axis=0).cumsum(axis=1) / known.sum(axis=0).cumsum(axis=1).clip(min=1)
    hazard = usual * widths
    per_birth = known * widths * np.exp(hazard / 2 - hazard.cumsum(axis=-1)).clip(min=LEAST_SURVIVAL)
    squares, variance = age_contrasts(rate * per_birth, per_birth, ages)
    count = recent_sum((~np.isnan(squares)).sum(axis=(1, 3)))
    pearson = recent_sum(np.nansum(squares / variance, axis=(1, 3)))
    births = np.divide(count, pearson, out=np.zeros(count.shape), where=pearson > 0)
    return births[:, None, :, None] * per_birth


def _so_far(values: Array) -> Array:
    """Prefecture × year: the sum over all ages and both sexes, up to each year."""
    return values.sum(axis=(1, 3)).cumsum(axis=1)


def _zeros_are_real(rate: Array, exposure: Array, zero: Array, ages: Ages) -> Array:
    """Prefecture × year: whether the zeros so far lie where a typical schedule at the curve's level has few deaths."""
    expected = exposure * typical_rate(ages.midpoints)
    level = np.nansum(rate * exposure, axis=-1) / expected.sum(axis=-1).clip(min=1e-300)
    chance = np.exp(-expected * level[..., None])
    return _so_far(chance * zero) > EXPLAINED_ZEROS * _so_far(zero)


def smooth_rates_alone(observed: xr.Dataset, quality: Quality) -> tuple[Array, str]:
    """Log rates and their method: `poisson` for a region whose zeros so far are common and real, else `spline`."""
    rate, ages = observed.rate.values, Ages.of(observed)
    counted = ~np.isnan(rate) & (ages.starts < OLD_AGE)
    zero = counted & (rate == 0)
    is_small = _so_far(zero) > COMMON_ZEROS * _so_far(counted)
    if not is_small.any():
        return SMOOTHERS["spline"](observed, quality), "spline"
    exposure = implied_exposure(rate, ages)
    is_small &= _zeros_are_real(rate, exposure, zero, ages)
    implied = observed.assign(
        rate=observed.rate.where(exposure > 0),
        deaths=(DIMS, np.nan_to_num(rate) * exposure),
        exposure=(DIMS, exposure),
    )
    from_counts = SMOOTHERS["poisson"](implied, Quality())  # Its notes would be about counts that nobody gave.
    small = is_small[:, None] & ~blank_curves(implied)
    quality.add("curves of rates alone with many zeros", small.sum(), "smoothed as the counts that their noise implies")
    others = observed.assign(rate=observed.rate.where(~small[..., None]))
    log_rate = np.where(small[..., None], from_counts, SMOOTHERS["spline"](others, quality))
    if blank_curves(others).all():
        return log_rate, "poisson"
    return log_rate, "spline and poisson" if small.any() else "spline"
