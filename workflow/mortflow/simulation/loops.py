"""The compiled loops over paths, which lie on the last axis: drawing, adding up deaths, and reading off bounds."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.compiled import exponential, inlined, vectorised
from mortflow.simulation.strata import Strata

BINS = 2048  # in which paths are ranked by counting
_ONE, _HALF = np.float32(1), np.float32(0.5)


@vectorised
def ranks(score: Array) -> Array:
    """Each path's rank by its standardised score, from counting the paths in narrow bins.

    That is several times as fast as sorting. The paths of one bin, which near the mean is a 500th of a standard
    deviation wide, go in their own order.
    """
    rank, before = np.empty(len(score), np.uint32), np.zeros(BINS, np.uint32)
    for path in range(len(score)):
        squeezed = score[path] / (np.float32(2) + abs(score[path]))  # between -1 and 1
        rank[path] = min(np.uint32(np.int32((squeezed + _ONE) * np.float32(BINS / 2))), np.uint32(BINS - 1))
    for path in range(len(score)):
        before[rank[path]] += 1
    total = np.uint32(0)
    for place in range(BINS):
        before[place], total = total, np.uint32(total + before[place])
    for path in range(len(score)):
        place = rank[path]
        rank[path] = before[place]
        before[place] += 1
    return rank


@inlined
def _add_shift(shift: Array, score: Array, quantiles: Array, row: int, share: float, size: float, side: int) -> None:
    """Move each path's standardised `score` to the quantile of its rank, more fully the further it lies on one `side`.

    The quantiles lie between two rows of their table: `row`, and at that `share` the next.
    """
    rank, below, above, wanted = ranks(score), quantiles[row], quantiles[row + 1], np.empty_like(score)
    for path in range(len(score)):
        wanted[path] = below[rank[path]] + share * (above[rank[path]] - below[rank[path]])
    for path in range(len(score)):
        weight = min(max(_HALF + np.float32(side) * score[path], np.float32(0)), _ONE)
        shift[path] += size * (wanted[path] - score[path]) * weight


@vectorised
def forecast_factors(
    scales: Array, regional_errors: Array, of_step: Array, national: Array, share: Array, shock: Array, strata: Strata
) -> Array:
    """Step × age × path: the exponential of a region's errors, the nation's and the shocks, once stratified.

    `scales` is step × error × age, and `regional_errors` is process × error × age × path, with the process `of_step`.
    """
    steps, ages, paths = national.shape
    factors = np.empty((steps, ages, paths), np.float32)
    for step in range(steps):
        struck, errors = shock[step], regional_errors[of_step[step]]
        low, high, shift = np.zeros(paths, np.float32), np.zeros(paths, np.float32), np.zeros(paths, np.float32)
        for age in range(ages):
            error, shared, felt = factors[step, age], national[step, age], share[age]
            for path in range(paths):
                error[path] = shared[path] + felt * struck[path]
            for term in range(len(errors)):
                values, scale = errors[term, age], scales[step, term, age]
                for path in range(paths):
                    error[path] += scale * values[path]
            in_low, in_high = strata.weights[step, 0, age], strata.weights[step, 1, age]
            for path in range(paths):
                low[path] += in_low * error[path]
                high[path] += in_high * error[path]
        row, part, spread = strata.row[step], strata.share[step], strata.spread[step]
        _add_shift(shift, low, strata.quantiles, row[0], part[0], spread[0], -1)
        _add_shift(shift, high, strata.quantiles, row[1], part[1], spread[1], 1)
        for age in range(ages):
            factor = factors[step, age]
            for path in range(paths):
                factor[path] = exponential(factor[path] + shift[path])
    return factors


@vectorised
def exponentiate_sum(error: Array, other: Array) -> None:
    """Turn one flat array of errors into the exponential of its sum with another."""
    for cell in range(len(error)):
        error[cell] = exponential(error[cell] + other[cell])


@vectorised
def add_deaths(total: Array, expected: Array, factor: Array) -> None:
    """Add year × age expected deaths, times their factors, to a total."""
    for year in range(total.shape[0]):
        for age in range(total.shape[1]):
            summed, cells, deaths = total[year, age], factor[year, age], expected[year, age]
            for path in range(len(summed)):
                summed[path] += deaths * cells[path]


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
        cells, total, squares = values[row], values.dtype.type(0), values.dtype.type(0)
        first = cells[0]  # Centred, so that single precision loses nothing in the sums.
        for path in range(len(cells)):
            total += cells[path] - first
            squares += (cells[path] - first) * (cells[path] - first)
        mean[row] = first + total / len(cells)
        spread[row] = np.sqrt(max(squares / len(cells) - (total / len(cells)) ** 2, 0))
    return mean, spread


@vectorised
def cause_factors(factor: Array, share: Array, pattern: Array, score: Array, member: Array) -> Array:
    """Year × age × (1 + part) × path: the `factor` of all causes, and then that times each part's share on the path.

    `share` is cause × year × age, `pattern` cause × age × k, `score` cause × year × k × path, `member` cause × part.
    """
    years, ages, paths = factor.shape
    factors = np.zeros((years, ages, 1 + member.shape[1], paths), np.float32)
    drawn, whole = np.empty(paths, np.float32), np.empty(paths, np.float32)
    for year in range(years):
        for age in range(ages):
            of_age, of_all = factors[year, age], factor[year, age]
            whole[:] = max(_ONE - share[:, year, age].sum(), np.float32(0))  # of causes that were selected away
            for cause in range(len(share)):
                central = share[cause, year, age]
                if central > 0:
                    drawn[:] = 0
                    for k in range(pattern.shape[2]):
                        scores, loading = score[cause, year, k], pattern[cause, age, k]
                        for path in range(paths):
                            drawn[path] += loading * scores[path]
                    for path in range(paths):
                        drawn[path] = central * exponential(drawn[path])
                        whole[path] += drawn[path]
                    for part in range(member.shape[1]):
                        if member[cause, part]:
                            summed = of_age[1 + part]
                            for path in range(paths):
                                summed[path] += drawn[path]
            for path in range(paths):
                of_age[0, path] = of_all[path]
                whole[path] = of_all[path] / max(whole[path], np.float32(1e-30))
            for part in range(member.shape[1]):
                summed = of_age[1 + part]
                for path in range(paths):
                    summed[path] *= whole[path]
    return factors
