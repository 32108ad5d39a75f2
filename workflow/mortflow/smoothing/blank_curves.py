"""Stand-ins for curves of which nothing is known, since the models need a full panel."""

import numpy as np

from mortflow.core.arrays import Array

MEMORY = 0.8  # the weight of a year relative to the next
SUDDEN = 5.0  # a gain in population, over the usual departure from the region's trend
ALIKE = 0.2  # how far such a gain may be from the population that went missing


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


def dissolved(exposure: Array, blank: Array) -> Array:
    """Prefecture × year: the last, blank years of regions whose people turn up in other regions.

    That shows as a sudden gain, in one of those years, of about the region's population: in one other region, or in
    several together. `exposure` is prefecture × year × age, and already carried forward.
    """
    ended = np.logical_and.accumulate(blank[:, ::-1], axis=1)[:, ::-1]
    found = np.zeros_like(ended)
    if not ended.any() or blank.shape[1] < 2:
        return found
    people = exposure.sum(axis=-1)
    change = np.diff(people, axis=1, prepend=people[:, :1])
    gain = change - np.median(change, axis=1, keepdims=True)
    sudden = gain > SUDDEN * np.median(np.abs(gain), axis=1, keepdims=True)
    for year in np.flatnonzero(ended.any(axis=0) & sudden.any(axis=0)):
        gone, gains = np.flatnonzero(ended[:, year] & ~found[:, year]), gain[sudden[:, year], year]
        if not np.isclose(gains.sum(), people[gone, year].sum(), rtol=ALIKE):
            gone = gone[np.isclose(gains, people[gone, year, None], rtol=ALIKE).any(axis=1)]
        found[gone, year:] = True
    return found
