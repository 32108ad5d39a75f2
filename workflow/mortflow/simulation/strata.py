"""How a region's paths are stratified.

Plain random errors would leave bounds that move with the seed. So in each year the paths are ranked by what matters
most, the weighted mean error that drives life expectancy. Each path is then shifted, by the same small amount at all
ages, to the exact quantile of its rank. The lower and the upper bound each have weights of their own.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import leverage
from mortflow.models.coherent.assumptions import Shocks
from mortflow.simulation.process import Process
from mortflow.simulation.rate_bounds import SHOCK_RATIOS, shocked_quantiles


class Strata(NamedTuple):
    """Arrays by step × side, but for the table of `quantiles`."""

    weights: Array  # by age too: they turn errors into a score whose normal part has a variance of 1
    spread: Array  # of the weighted mean error
    quantiles: Array  # (years of shocks, and then their size) × rank, of a standard normal score plus the shocks
    row: Array  # of that table
    share: Array  # of the next row


@lru_cache(maxsize=4)
def _quantiles(count: int, shocks: Shocks) -> Array:
    shares = (np.arange(count) + 0.5) / count
    tables = [shocked_quantiles(years, shares, shocks).T for years in range(1, len(shocks.course) + 1)]
    return np.ascontiguousarray(np.concatenate(tables), np.float32)


def _tail_weights(rate: Array, loadings: Array, ages: Ages) -> Array:
    """Step × side × age: each error's weight in life expectancy, on the likeliest path at each of its 95% bounds."""
    direction = leverage(rate, ages)[:, None] @ loadings
    direction *= 2 / np.linalg.norm(direction, axis=-1, keepdims=True).clip(min=1e-9)
    change = np.exp(direction @ loadings.swapaxes(1, 2))
    return leverage(rate[:, None] * np.concatenate([1 / change, change], axis=1), ages)


def strata_of(rate: Array, loadings: Array, process: Process, horizons: Array, count: int) -> Strata:
    """From step × age rates, and the step × age × factor loadings of their normal errors."""
    weights, shocks = _tail_weights(rate, loadings, process.ages), process.assumptions.shocks
    shock_share = process.shock_share.astype(np.float32)
    spread = np.linalg.norm(weights @ loadings, axis=-1).clip(min=1e-9)
    weights /= spread[..., None]
    place = np.interp((weights * shock_share).sum(axis=-1), SHOCK_RATIOS, np.arange(len(SHOCK_RATIOS)))
    below = np.minimum(place.astype(int), len(SHOCK_RATIOS) - 2)
    table = (np.minimum(horizons, len(shocks.course)) - 1) * len(SHOCK_RATIOS)
    return Strata(
        weights, spread, _quantiles(count, shocks), table[:, None] + below, (place - below).astype(np.float32)
    )
