"""Split conformal intervals, calibrated once on the validation set."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.functional.conformal.order_statistic import order_statistic


def split_sd(errors: Array, levels: Array) -> Array:
    """Each point's standard deviation ϑ, times the least factor ξ that covers the level over points and times."""
    known = np.isfinite(errors)
    with np.errstate(divide="ignore", invalid="ignore"):
        centred = np.where(known, errors - errors.sum(axis=0, where=known) / known.sum(axis=0), 0)
        spread = np.sqrt((centred**2).sum(axis=0) / (known.sum(axis=0) - 1).clip(min=0))
        standardised = np.abs(errors) / spread
    standardised[np.isinf(standardised)] = np.nan
    factor = order_statistic(standardised.transpose(0, 2, 1).reshape(-1, len(spread)), levels)
    return factor[..., None] * spread


def split_quantile(errors: Array, levels: Array) -> Array:
    """The quantile of the absolute errors at each point."""
    errors = np.abs(errors)
    half_width = np.quantile(errors, levels, axis=0)
    # The function that skips NaN is a hundred times slower, so it gets only the cells that need it.
    gaps = np.isnan(errors).any(axis=0) & ~np.isnan(errors).all(axis=0)
    if gaps.any():
        half_width[:, gaps] = np.nanquantile(errors[:, gaps], levels, axis=0)
    return half_width
