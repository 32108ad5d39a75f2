"""The empirical quantile that conformal methods use."""

import numpy as np

from mortflow.core.arrays import Array


def order_statistic(values: Array, levels: Array) -> Array:
    """The ⌈n p⌉-th smallest along the first axis, for each level p, leaving out NaN."""
    count = (~np.isnan(values)).sum(axis=0)
    rank = np.ceil(np.multiply.outer(levels, count) - 1e-9).astype(int)
    return np.take_along_axis(np.sort(values, axis=0), (rank - 1).clip(min=0), axis=0)
