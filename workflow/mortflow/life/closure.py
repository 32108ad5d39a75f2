"""The ages beyond the data, for a table whose last age is not an open group."""

from itertools import pairwise

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import expit, logit, typical_rate

BLOCK = 10  # years of age
STEEPENING = (-0.02, 0.02)  # the most that the slope may differ from the typical one
EXTINCT_AT = 130


def open_rate(rate: Array, ages: Ages) -> Array:
    """The death rate at all ages beyond the last, along a logistic curve (Thatcher, Kannisto & Vaupel 1998).

    The curve passes through the mean rates of the last two decades of age, which zeros and noise hardly move.
    """
    assert ages.end is not None
    edges = np.unique([*ages.starts[ages.holding([ages.end - 2 * BLOCK, ages.end - BLOCK])], ages.end])
    blocks = [np.arange(first, end) for first, end in pairwise(edges)]
    shifts = [
        logit(rate[..., ages.holding(block)].mean(axis=-1).clip(1e-6, 0.9)) - logit(typical_rate(block).mean())
        for block in blocks
    ]
    slope = ((shifts[-1] - shifts[0]) / max(blocks[-1].mean() - blocks[0].mean(), 1)).clip(*STEEPENING)
    # The slope's own part fades, since populations differ less the older they are.
    expectancy = np.full(slope.shape, 1.0)
    for age in range(EXTINCT_AT, ages.end - 1, -1):
        distance = BLOCK * -np.expm1((blocks[-1].mean() - age) / BLOCK)
        tail = expit(logit(typical_rate(np.array(age))) + shifts[-1] + slope * distance)
        expectancy = (1 + (1 - tail / 2) * expectancy) / (1 + tail / 2)
    return 1 / expectancy


def with_open_group(rate: Array, ages: Ages) -> tuple[Array, Ages]:
    """Rates along the last axis that end in an open group: their own, or one that continues them."""
    if ages.end is None:
        return rate, ages
    return np.concatenate([rate, open_rate(rate, ages)[..., None]], axis=-1), Ages((*ages.firsts, ages.end))
