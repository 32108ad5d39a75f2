"""Wars and heat waves: large, temporary rises in national mortality, each set aside at the ages where it fell."""

import numpy as np
from scipy.ndimage import binary_propagation

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Crises


def _floor(level: Array, longest: int) -> Array:
    """Year × …: the series with every rise cut off that is not longer than `longest` (a morphological opening)."""
    width = min(longest + 1, len(level) - 1)
    lows = np.lib.stride_tricks.sliding_window_view(level, width, axis=0).min(axis=-1)
    padded = np.pad(lows, [(width - 1, width - 1), *[(0, 0)] * (level.ndim - 1)], constant_values=-np.inf)
    return np.lib.stride_tricks.sliding_window_view(padded, width, axis=0).max(axis=-1)


def national_crises(curves: Array, chance: Array, deaths: Array, rule: Crises) -> Array:
    """Year × sex × age: what crises add to the log rates, whose sampling error is about `chance`.

    `deaths` are those of each year at and around each age. In a small place a few can throw a whole curve out.
    """
    if len(curves) < rule.fewest_years:
        return np.zeros(curves.shape)
    steps = np.diff(curves, axis=0)
    slope = np.median(steps, axis=0)
    noise = np.maximum(1.48 / np.sqrt(2) * np.median(np.abs(steps - slope), axis=0), chance)
    level = curves - np.arange(len(curves))[:, None, None] * np.clip(slope, *rule.slope_limits)
    rise = (
        level - _floor(level, rule.longest) - noise
    )  # The least of several years lies about that far below their mean.
    # It reaches as far into neighbouring years and ages of that sex as the rates stand clear of their noise.
    neighbours = np.zeros((3, 3, 3), dtype=bool)
    neighbours[1, 1, :] = neighbours[:, 1, 1] = True
    is_real = deaths > rule.fewest_deaths + np.median(deaths, axis=0)
    is_peak = is_real & (rise > rule.rise + rule.noise_multiple * noise)
    return rise * binary_propagation(is_peak, neighbours, rise > rule.edge_rise + rule.edge_multiple * noise)
