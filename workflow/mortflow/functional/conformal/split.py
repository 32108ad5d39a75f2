"""Split conformal intervals, calibrated once on the validation years."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.history import Bounds, History, order_statistic, symmetric


def split_sd(history: History, levels: Array) -> Bounds:
    """Each age's standard deviation, times the least factor that covers the level over ages and years."""
    errors = history.validation_errors()  # year × prefecture × age
    known = np.isfinite(errors)
    with np.errstate(divide="ignore", invalid="ignore"):
        centred = np.where(known, errors - errors.sum(axis=0, where=known) / known.sum(axis=0), 0)
        spread = np.sqrt((centred**2).sum(axis=0) / (known.sum(axis=0) - 1).clip(min=0))
        standardised = np.abs(errors) / spread
    standardised[np.isinf(standardised)] = np.nan
    factor = order_statistic(standardised.transpose(0, 2, 1).reshape(-1, len(spread)), levels)
    return symmetric(history, factor[..., None] * spread)


def split_quantile(history: History, levels: Array) -> Bounds:
    """The quantile of the absolute errors at each age."""
    errors = np.abs(history.validation_errors())
    half_width = np.quantile(errors, levels, axis=0)
    # The function that skips NaN is a hundred times slower, so it gets only the cells that need it.
    gaps = np.isnan(errors).any(axis=0) & ~np.isnan(errors).all(axis=0)
    if gaps.any():
        half_width[:, gaps] = np.nanquantile(errors[:, gaps], levels, axis=0)
    return symmetric(history, half_width)
