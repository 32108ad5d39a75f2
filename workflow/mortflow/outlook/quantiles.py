"""Bounds from paths.

A single order statistic in the tail rests on a handful of paths. So each bound is read off a parabola through the
ordered values around it, against their normal scores.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mortflow.core.arrays import Array
from mortflow.intervals.paths.bounds import normal_quantiles

BANDWIDTH = 0.45  # in normal scores, for 1,000 paths
REACH = 0.25  # A bound stays between the order statistics this far on either side.


@lru_cache(maxsize=16)
def _weights(count: int, levels: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """Bound × path weights of the ordered values, and each bound's least and greatest rank."""
    scores = normal_quantiles((np.arange(count) + 0.5) / count)
    wanted = normal_quantiles(((1 + np.outer([-1, 1], levels)) / 2).ravel())
    bandwidth, weights = BANDWIDTH * (1000 / count) ** 0.2, []
    for score in wanted:
        powers = np.vander(scores - score, 3, increasing=True)
        near = np.exp(-0.25 * ((scores - score) / bandwidth) ** 2) * (np.abs(scores - score) < 3 * bandwidth)
        weights.append(np.linalg.pinv(powers * near[:, None])[0] * near)
    least, greatest = np.searchsorted(scores, wanted - REACH) - 1, np.searchsorted(scores, wanted + REACH)
    return np.array(weights), least.clip(0, count - 1), greatest.clip(0, count - 1)


def quantile_bounds(values: Array, levels: Sequence[float]) -> Array:
    """Side × level × …, of values whose last axis is the path."""
    if not len(levels):
        return np.empty((2, 0, *values.shape[:-1]))
    from mortflow.outlook.loops import weighted_ranks  # The compiler is slow to import.

    ordered = np.array(values, np.result_type(values, np.float32), order="C").reshape(-1, values.shape[-1])
    ordered.sort()
    weights, least, greatest = _weights(values.shape[-1], tuple(levels))
    bounds = weighted_ranks(ordered, weights.astype(ordered.dtype), least, greatest)
    bounds[:, ~np.isfinite(ordered[:, 0] + ordered[:, -1])] = np.nan
    return bounds.reshape(2, len(levels), *values.shape[:-1])
