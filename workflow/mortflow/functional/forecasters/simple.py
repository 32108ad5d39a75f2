"""Forecasters with a closed form."""

import numpy as np

from mortflow.core.arrays import Array

MAX_PERSISTENCE = 0.99


def random_walk_with_drift(series: Array, horizon: int) -> tuple[Array, str]:
    """The last value, moved on by the mean step."""
    drift = (series[-1] - series[0]) / (len(series) - 1)
    return series[-1] + drift * np.arange(1, horizon + 1), "rwd"


def autoregression(series: Array, horizon: int) -> tuple[Array, str]:
    """AR(1) around the series' mean by least squares, held stationary so that the forecast levels off."""
    mean = series.mean()
    before, after = series[:-1] - mean, series[1:] - mean
    spread = before @ before
    slope = np.clip(before @ after / spread, -MAX_PERSISTENCE, MAX_PERSISTENCE) if spread > 0 else 0.0
    return mean + after[-1] * slope ** np.arange(1, horizon + 1), "AR(1)"
