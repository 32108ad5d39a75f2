"""Years in which a region has far too few deaths for any real mortality. Only the estimates may use such hindsight."""

import warnings

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from mortflow.core.arrays import Array
from mortflow.core.counts import counts, effective
from mortflow.models.coherent.assumptions import Assumptions

SURE = 4.0  # standard errors
YEARS_AROUND = 4  # The nation's lowest level among them is taken, so that a region spared by a crisis is not short.


def undercounts(smoothed: xr.Dataset, assumptions: Assumptions) -> Array:
    """Prefecture × year: where deaths fall far short both of the nation's rates and of the region's usual level."""
    if "exposure" not in smoothed or not assumptions.missing_death_detection:
        return np.zeros((smoothed.sizes["prefecture"], smoothed.sizes["year"]), bool)
    deaths, exposure = counts(effective(smoothed))
    rate = deaths.sum(axis=(0, 2)) / exposure.sum(axis=(0, 2)).clip(min=1e-9)
    counted, expected = deaths.sum(axis=(1, 3)), np.einsum("rsya,sa->ry", exposure, rate)
    with warnings.catch_warnings(action="ignore"):  # of years and regions without data
        level = counted.sum(axis=0) / expected.sum(axis=0)
        usual = np.nanmedian(counted / (expected * level), axis=1, keepdims=True)
        around = sliding_window_view(np.pad(level, YEARS_AROUND, constant_values=np.nan), 2 * YEARS_AROUND + 1)
        least = expected * np.nanmin(around, axis=1) * usual.clip(max=1)
    is_sure = 2 * (np.sqrt(least) - np.sqrt(counted)) > SURE  # The root of a Poisson count has the variance 1/4.
    return is_sure & (counted > 0) & (counted < assumptions.pooling.undercount * least)
