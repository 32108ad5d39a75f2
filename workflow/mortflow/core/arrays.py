"""The array type and the panel's axes, shared by every layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

DIMS = ("prefecture", "sex", "year", "age")
FORECAST_DIMS = ("sex", "horizon", "origin", "prefecture", "age")  # of the forecasts from every origin
SEXES = ("female", "male")
BOTH = "both"  # the sexes together: a total beside them, or the only label of data that are not by sex


def rounded(values: Array, bits: int) -> Array:
    """Values to within 2 ** -bits of themselves, so that their last bytes compress away."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2**bits), exponent - bits)


def padded_stack(arrays: Sequence[Array], fill: Any = np.nan) -> Array:
    """Arrays along a new first axis, each filled up to the largest size of every axis, and to at least 1."""
    shape = np.max([array.shape for array in arrays], axis=0).clip(min=1)
    stacked = np.full((len(arrays), *shape), fill, arrays[0].dtype)
    for place, array in zip(stacked, arrays, strict=True):
        place[tuple(map(slice, array.shape))] = array
    return stacked


def as_rates(log_rate: Array) -> Array:
    """Rates in single precision, which halves the largest cubes. Logs that are so already are overwritten."""
    reusable = log_rate.dtype == np.float32 and log_rate.flags.writeable and log_rate.flags.c_contiguous
    rates = log_rate if reusable else np.empty(log_rate.shape, dtype=np.float32)
    for part in np.ndindex(log_rate.shape[: log_rate.ndim // 2]):  # to need little memory besides
        rates[part] = np.exp(log_rate[part].clip(-80, 80))  # The clip only prevents overflow.
    return rates
