"""Bounds from paths.

A single order statistic in the tail rests on a handful of paths. So each bound is read off a parabola through the
ordered values around it, against their normal scores.
"""

import warnings
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import DataWarning
from mortflow.simulation.rate_bounds import normal_quantiles
from mortflow.simulation.sampling import MOST_PATHS

BANDWIDTH = 0.45  # in normal scores, for 1,000 paths
REACH = 0.25  # A bound stays between the order statistics this far on either side.
SORTED_AGES = (0, 20, 40, 50, *range(60, 110, 5))
FEWEST_BEYOND, AMPLE_BEYOND = 2, 25  # paths beyond a bound


def warn_of_few_paths(count: int, levels: Sequence[float]) -> None:
    """Warn of a level whose bounds would lie among the outermost paths, or beyond them."""
    tail = (1 - max(levels, default=0)) / 2
    if count * tail < FEWEST_BEYOND - 1e-9:
        ample = round(AMPLE_BEYOND / tail)
        advice = f"Raise the count to about {ample:,}, or ask" if ample <= MOST_PATHS else "Ask"
        warnings.warn(
            f"{count:,} paths are too few for the level {100 * max(levels):g}%: only {count * tail:.2g} would lie "
            f"beyond each bound, so the bounds are unsteady and may be too narrow. {advice} for a lower level.",
            DataWarning,
            stacklevel=4,
        )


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


def _sorted_in_place(values: Array, levels: Sequence[float]) -> Array:
    from mortflow.simulation.loops import weighted_ranks  # The compiler is slow to import.

    ordered = values.reshape(-1, values.shape[-1])
    ordered.sort()
    weights, least, greatest = _weights(values.shape[-1], tuple(levels))
    bounds = weighted_ranks(ordered, weights.astype(ordered.dtype), least, greatest)
    bounds[:, ~np.isfinite(ordered[:, 0] + ordered[:, -1])] = np.nan
    return bounds.reshape(2, len(levels), *values.shape[:-1])


def quantile_bounds(values: Array, levels: Sequence[float]) -> Array:
    """Side × level × …, of values whose last axis is the path."""
    if not len(levels):
        return np.empty((2, 0, *values.shape[:-1]))
    return _sorted_in_place(np.array(values, np.result_type(values, np.float32), order="C"), levels)


@lru_cache(maxsize=4)
def _between(ages: tuple[int, ...]) -> tuple[Array, Array]:
    """The positions of the ages that are sorted, and the sorted × age weights that interpolate between them."""
    known = [position for position, age in enumerate(ages) if age in SORTED_AGES or age in (ages[0], ages[-1])]
    return np.array(known), np.array([np.interp(range(len(ages)), known, unit) for unit in np.eye(len(known))])


def bounds_by_age(tables: Iterable[Array], ages: Array, levels: Sequence[float]) -> Array:
    """Side × level × table × age, of age × path tables whose values change little from one single age to the next.

    Sorting every age would take longer than all the rest of a cohort table. So each age has its own mean and
    standard deviation, and only the bound's distance from the mean, in standard deviations, is interpolated.
    """
    from mortflow.simulation.loops import mean_and_spread  # The compiler is slow to import.

    known, weights = _between(tuple(ages.tolist()))
    moments, chosen = zip(*((mean_and_spread(table), table[known]) for table in tables), strict=True)
    mean, spread = np.array(moments).swapaxes(0, 1)
    distance = (_sorted_in_place(np.array(chosen), levels) - mean[:, known]) / spread[:, known].clip(min=1e-12)
    return mean + spread * (distance @ weights)
