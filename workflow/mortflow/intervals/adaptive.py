"""Errors scaled by what explains them, then pooled.

An error's variance is sampling noise, which belongs to the cell, plus model error, which belongs to the age and
horizon. Dividing by its root makes errors comparable, so that one conformal quantile can draw on all prefectures
and on neighbouring ages. Recent years weigh more.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.history import Bounds, History

MEMORY = 25  # years of errors
DISCOUNT = 0.9
ANSCOMBE = 3 / 8
NOISE_BANDWIDTH, MODEL_BANDWIDTH = 3.0, 5.0  # years of age
BAND_WIDTH = 16  # years of age that share a quantile
OUTLIER = 25.0  # cap on one squared standardised error
# Errors at long horizons overlap and share the national trend, so a decade of them is about one observation.
# Their variance is therefore shrunk toward the one-year variance plus typical growth, as if that had been seen in
# this many independent periods. A model that is worse than typical keeps most of its own variance.
PRIOR_PERIODS = 2.0
KEPT_SHARE = 0.8
GROWTH_AGES, GROWTH_SCALE, GROWTH_POWER = (35, 70), (0.04, 0.018), 1.5


@dataclass(frozen=True)
class Errors:
    """Recent errors at one horizon, origin × prefecture × age."""

    values: Array  # 0 where there is none
    weight: Array  # by recency; 0 where there is none
    poisson: Array | None  # the variance expected from the exposure at each origin
    ages: Ages

    @classmethod
    def recent(cls, errors: Array, ages: Ages, poisson: Array | None = None) -> "Errors":
        """The latest of some errors, oldest first, in which NaN marks a missing one."""
        errors = errors[-MEMORY:]
        weight = ~np.isnan(errors) * DISCOUNT ** np.arange(len(errors))[::-1, None, None]
        return cls(np.nan_to_num(errors), weight, poisson, ages)


def _shift(exposure: Array | None) -> Array | float:
    """Anscombe's 3/8 of a death, as a rate: with it the root of a small count has a steady variance."""
    return 0.0 if exposure is None else ANSCOMBE / exposure.clip(min=1)


def _poisson_variance(forecast: Array, exposure: Array) -> Array:
    return 1 / (forecast * exposure.clip(min=1) + ANSCOMBE)


def _errors(history: History, horizon: int) -> Errors:
    forecast = history.past(horizon)[-MEMORY:]
    count = len(forecast)
    exposure = None if history.exposure is None else history.exposure[-horizon - count : -horizon]
    shift = _shift(exposure)
    # Close to the error in the log rate, but finite where nobody died.
    relative = 2 * (np.sqrt((history.observed[-count:] + shift) / (forecast + shift)) - 1)
    if exposure is None:
        return Errors.recent(relative, history.ages)
    # Before a region's first data, its forecasts are not its own.
    relative[~exposure.any(axis=-1)] = np.nan
    return Errors.recent(relative, history.ages, _poisson_variance(forecast, exposure))


def _local_mean(values: Array, weight: Array, ages: Ages, axis: int | tuple[int, ...], bandwidth: float) -> Array:
    """The weighted mean over `axis` and over neighbouring ages."""
    kernel = np.exp(-0.5 * ((ages.midpoints[:, None] - ages.midpoints) / bandwidth) ** 2) + 1e-12
    return (values * weight).sum(axis=axis) @ kernel / (weight.sum(axis=axis) @ kernel + 1e-300)


def _empirical_noise(errors: Errors) -> Array:
    """Prefecture × age: without exposures, noise is what the one-year errors do not share."""
    departures = errors.values
    if departures.shape[1] > 2:
        departures = departures - np.median(departures, axis=1, keepdims=True)
    # A mean absolute value, which one disaster moves less than it would a mean square.
    return np.pi / 2 * _local_mean(np.abs(departures), errors.weight, errors.ages, 0, NOISE_BANDWIDTH) ** 2 + 1e-10


def _model_variance(errors: Errors, noise: Array) -> Array:
    """By age: the squared errors beyond noise, with precise cells weighing more."""
    squares = errors.values**2
    variance = _local_mean(squares, errors.weight, errors.ages, (0, 1), MODEL_BANDWIDTH)
    for _ in range(3):
        total = noise + variance
        excess = np.minimum(squares, OUTLIER * total) - noise
        variance = _local_mean(excess, errors.weight / total**2, errors.ages, (0, 1), MODEL_BANDWIDTH).clip(min=0)
    return variance


def weighted_quantile(values: Array, weight: Array, levels: Array) -> Array:
    """The conformal quantile of absolute errors: the value still to come counts as one more, and as the largest.

    Few values, as from one region, support only low levels. Beyond those the largest is stretched as a normal
    tail would be, or a 99% band would be no wider than a 90% one.
    """
    values, weight = values[weight > 0], weight[weight > 0]
    if not len(values):
        return np.full(len(levels), np.nan)
    order = values.argsort()
    share = weight[order].cumsum() / (weight.sum() + weight.max())
    supported, *asked = (NormalDist().inv_cdf((1 + level) / 2) for level in (share[-1], *levels))
    stretch = np.maximum(np.array(asked) / supported, 1)
    return stretch * values[order[np.searchsorted(share, levels).clip(max=len(values) - 1)]]


def _quantile_by_age(standardised: Array, weight: Array, ages: Ages, levels: Array) -> Array:
    """Level × age: a quantile for each band of ages, joined by straight lines."""
    bands = [np.unique(band) for band in np.array_split(ages.by_year, max(len(ages.by_year) // BAND_WIDTH, 1))]
    centres = [ages.midpoints[band].mean() for band in bands]
    quantiles = np.array([weighted_quantile(standardised[..., band], weight[..., band], levels) for band in bands])
    return np.array([np.interp(ages.midpoints, centres, column) for column in quantiles.T])


def pooled_half_width(
    errors: Errors,
    one_year: Errors,
    horizon: int,
    levels: Array,
    *,
    growth: Array,
    noise: Array | None = None,
) -> Array:
    """Level × prefecture × age half-widths, in the errors' unit.

    `growth` is the typical scale by which model error grows with the horizon, and `noise` the sampling variance
    of the value to come, if it is known.
    """
    noise = _empirical_noise(one_year) if noise is None else noise
    past_noise, one_year_noise = (noise if e.poisson is None else e.poisson for e in (errors, one_year))
    seen = _model_variance(errors, past_noise)
    quantile = _quantile_by_age(np.abs(errors.values) / np.sqrt(past_noise + seen), errors.weight, errors.ages, levels)
    typical = _model_variance(one_year, one_year_noise) + growth**2 * (horizon**GROWTH_POWER - 1)
    periods = np.sum(DISCOUNT ** np.arange(len(errors.weight))) / horizon
    model = np.maximum((periods * seen + PRIOR_PERIODS * typical) / (periods + PRIOR_PERIODS), KEPT_SHARE * seen)
    return quantile[:, None] * np.sqrt(noise + model)


def adaptive(history: History, levels: Array) -> Bounds:
    """Bounds that are symmetric in the root of the rate, and so longer above the forecast than below."""
    point, exposure = history.point, None if history.exposure is None else history.exposure[-1]
    half_width = pooled_half_width(
        _errors(history, history.horizon),
        _errors(history, 1),
        history.horizon,
        levels,
        growth=np.interp(history.ages.midpoints, GROWTH_AGES, GROWTH_SCALE),
        noise=None if exposure is None else _poisson_variance(point, exposure),
    )
    shift = _shift(exposure)
    lower, upper = ((point + shift) * (1 + side * half_width / 2).clip(min=0) ** 2 - shift for side in (-1, 1))
    return lower, upper
