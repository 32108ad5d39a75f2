"""Stand-ins for curves of which nothing is known, since the models need a full panel."""

import numpy as np

from mortflow.core.arrays import Array

MEMORY = 0.8  # the weight of a year relative to the next


def fill_curves(log_rate: Array, blank: Array) -> Array:
    """Prefecture × year × age, where a blank curve keeps its usual gap to the others. No later year is used.

    A year that is blank everywhere continues the mean yearly change so far.
    """
    filled, prefectures = log_rate.copy(), len(log_rate)
    sums, weights = np.zeros((prefectures, log_rate.shape[-1])), np.zeros((prefectures, 1))
    levels: list[Array] = []
    for year, known in enumerate(~blank.T):
        gaps = sums / np.maximum(weights, 1)
        if known.any():
            levels.append((log_rate[known, year] - gaps[known]).mean(axis=0))
        else:
            levels.append(levels[-1] + np.median(levels[-1] - levels[0]) / max(year - 1, 1))
        filled[~known, year] = levels[-1] + gaps[~known]
        sums[known] = MEMORY * sums[known] + log_rate[known, year] - levels[-1]
        weights[known] = MEMORY * weights[known] + 1
    return filled


def carry_forward(exposure: Array, blank: Array) -> Array:
    """Prefecture × year × age, where a blank curve has the exposures of the last one before it, if there is one."""
    source = np.maximum.accumulate(np.where(blank, 0, np.arange(blank.shape[1])), axis=1)
    return np.take_along_axis(exposure, source[..., None], axis=1)
