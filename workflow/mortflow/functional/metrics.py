"""The paper's measures of accuracy (sections 6.2 and 6.4). Each leaves out what is missing."""

from typing import Any

import numpy as np

from mortflow.core.arrays import Array

Axes = int | tuple[int, ...]


def known_mean(values: Array, axis: Axes, weights: Array | float = 1) -> Array:
    """The mean of the values that are not NaN, or NaN where there are none."""
    known = ~np.isnan(values)
    total = (known * weights).sum(axis=axis)
    return np.where(known, values * weights, 0).sum(axis=axis) / np.where(total > 0, total, np.nan)


def rmsfe(errors: Array, axis: Axes, weights: Array | float = 1) -> Array:
    """The root mean squared forecast error."""
    return np.sqrt(known_mean(errors**2, axis, weights))


def mafe(errors: Array, axis: Axes, weights: Array | float = 1) -> Array:
    """The mean absolute forecast error."""
    return known_mean(np.abs(errors), axis, weights)


def is_covered(observed: Array, lower: Array, upper: Array) -> Array:
    """1 inside the bounds and 0 outside. Its mean is the empirical coverage probability."""
    return np.where(np.isnan(observed + lower + upper), np.nan, (lower <= observed) & (observed <= upper))


def interval_score(observed: Any, lower: Any, upper: Any, level: Any) -> Any:
    """The width, plus 2 / (1 - level) times any miss (Gneiting & Raftery 2007)."""
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / (1 - level) * miss
