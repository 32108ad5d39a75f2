"""numba's compiler, with a cache wherever one can be kept."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit`. The cache keeps each kind of processor's code apart, so the nodes of a cluster may share it."""

    def compile_later(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the installation nor the home folder can be written to.
            return njit(**options)(function)

    return compile_later


# For loops over paths, which the compiler turns into vector instructions. Division by zero gives infinity, as in NumPy.
vectorised = compiled(fastmath={"contract", "nsz", "nnan", "reassoc"}, error_model="numpy")
inlined = njit(inline="always", error_model="numpy")

_SINGLE = np.float32
_TAYLOR = tuple(_SINGLE(1 / factorial) for factorial in (5040, 720, 120, 24, 6, 2, 1, 1))


@inlined
def exponential(value: np.float32) -> np.float32:
    """`exp` in single precision, of a value that is first kept between -80 and 30.

    The C library's is called for one value at a time, which takes five times as long as the rest of a life table.
    """
    value = min(max(value, _SINGLE(-80)), _SINGLE(30))
    twos = np.floor(value * _SINGLE(1.442695041) + _SINGLE(0.5))
    rest = value - twos * _SINGLE(0.6931471806)
    total = _TAYLOR[0] * rest + _TAYLOR[1]
    total = ((total * rest + _TAYLOR[2]) * rest + _TAYLOR[3]) * rest + _TAYLOR[4]
    total = ((total * rest + _TAYLOR[5]) * rest + _TAYLOR[6]) * rest + _TAYLOR[7]
    return total * np.int32((np.int32(twos) + np.int32(127)) << np.int32(23)).view(_SINGLE)
