"""The compiled loops over paths, which lie on the last axis: drawing, adding up deaths, and reading off bounds."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.compiled import exponential, vectorised


@vectorised
def forecast_factors(
    scales: Array, own: Array, of_step: Array, national: Array, share: Array, shock: Array, shift: Array
) -> Array:
    """Step × age × path: the exponential of a region's three errors, the nation's, the shocks and the shift.

    `scales` is step × 3 × age, and `own` is process × 3 × age × path, with the process `of_step`.
    """
    steps, ages, paths = national.shape
    factors = np.empty((steps, ages, paths), np.float32)
    for step in range(steps):
        struck, shifted, errors = shock[step], shift[step], own[of_step[step]]
        for age in range(ages):
            level, along, across = errors[0, age], errors[1, age], errors[2, age]
            first, second, third, felt = scales[step, 0, age], scales[step, 1, age], scales[step, 2, age], share[age]
            factor, shared = factors[step, age], national[step, age]
            for path in range(paths):
                regional = first * level[path] + second * along[path] + third * across[path]
                factor[path] = exponential(regional + shared[path] + felt * struck[path] + shifted[path])
    return factors


@vectorised
def exponentiate_sum(error: Array, other: Array) -> None:
    """Turn one flat array of errors into the exponential of its sum with another."""
    for cell in range(len(error)):
        error[cell] = exponential(error[cell] + other[cell])


@vectorised
def rank_keys(score: Array, bits: int) -> Array:
    """Whole numbers that sort as each row's scores do, and whose last `bits` are the path.

    Sorting them is five times as fast as `argsort`. Scores that agree in all other bits go in order of path.
    """
    keys = np.empty(score.shape, np.uint32)
    for row in range(len(score)):
        own, key = score[row], keys[row]
        scale = np.float32(2 ** (31 - bits) - 1)
        for path in range(len(own)):
            squeezed = own[path] / (np.float32(2) + abs(own[path]))  # between -1 and 1, and finest where most lie
            key[path] = np.uint32(np.int32((squeezed + np.float32(1)) * scale)) << np.uint32(bits) | np.uint32(path)
    return keys


@vectorised
def add_shift(
    shift: Array, score: Array, order: Array, quantiles: Array, row: Array, place: Array, spread: Array, side: int
) -> None:
    """Move each path's standardised `score` to the quantile of its rank, more fully the further it lies on one `side`.

    A step's quantiles lie between two rows of the table: `row`, and at the share `place` the next.
    """
    wanted = np.empty(score.shape[1], np.float32)
    for step in range(len(score)):
        below, above, ranked, own, total = (
            quantiles[row[step]],
            quantiles[row[step] + 1],
            order[step],
            score[step],
            shift[step],
        )
        share, size = place[step], spread[step]
        for rank in range(len(wanted)):
            wanted[ranked[rank]] = below[rank] + share * (above[rank] - below[rank])
        for path in range(len(wanted)):
            weight = min(max(np.float32(0.5) + np.float32(side) * own[path], np.float32(0)), np.float32(1))
            total[path] += size * (wanted[path] - own[path]) * weight


@vectorised
def add_deaths(total: Array, expected: Array, factor: Array) -> None:
    """Add year × age expected deaths, times their factors, to a total."""
    for year in range(total.shape[0]):
        for age in range(total.shape[1]):
            summed, own, deaths = total[year, age], factor[year, age], expected[year, age]
            for path in range(len(summed)):
                summed[path] += deaths * own[path]


@vectorised
def weighted_ranks(ordered: Array, weights: Array, least: Array, greatest: Array) -> Array:
    """Bound × row: each weighted sum of a sorted row, kept between two of its values."""
    bounds = np.empty((len(weights), len(ordered)), ordered.dtype)
    for row in range(len(ordered)):
        values = ordered[row]
        middle = values[len(values) // 2]  # Centred, so that single precision loses nothing in the sum.
        for bound in range(len(weights)):
            total, weight = ordered.dtype.type(0), weights[bound]
            for rank in range(len(values)):
                total += weight[rank] * (values[rank] - middle)
            bounds[bound, row] = min(max(total + middle, values[least[bound]]), values[greatest[bound]])
    return bounds


@vectorised
def mean_and_spread(values: Array) -> tuple[Array, Array]:
    """Each row's mean and standard deviation."""
    mean, spread = np.empty(len(values)), np.empty(len(values))
    for row in range(len(values)):
        own, total, squares = values[row], values.dtype.type(0), values.dtype.type(0)
        first = own[0]  # Centred, so that single precision loses nothing in the sums.
        for path in range(len(own)):
            total += own[path] - first
            squares += (own[path] - first) * (own[path] - first)
        mean[row] = first + total / len(own)
        spread[row] = np.sqrt(max(squares / len(own) - (total / len(own)) ** 2, 0))
    return mean, spread
