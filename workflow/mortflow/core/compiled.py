"""numba's compiler, with a cache wherever one can be kept."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from mortflow.core.digests import code_digest
from mortflow.core.progress import log


class _Cache(FunctionCache):
    """numba's cache, made to follow changes in other files, to load fast, and never to stop a run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba looks at the function's own file alone, but compiles in constants and functions from those it imports.
        digest = code_digest(Path(inspect.getfile(function)))
        self._cache_file = IndexDataCacheFile(self.cache_path, f"{self._impl.filename_base}-{digest}", digest)

    def _forget(self, error: Exception) -> None:
        log.info("The cache of compiled loops in %s cannot be used, which only costs time: %r", self.cache_path, error)
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own would first load all that it needs to compile, which takes as long as most jobs' own work.
        rtsys.initialize(target_context)  # the memory manager, which is all that cached code needs
        try:
            return self._load_overload(sig, target_context)
        except Exception as error:  # Unpickling a damaged file can raise anything.
            return self._forget(error)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            self._save_overload(sig, data)
        except Exception as error:  # such as a full disk
            self._forget(error)


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit`. The cache keeps each kind of processor's code apart, so the nodes of a cluster may share it."""

    def compile_later(function: Callable[..., Any]) -> Any:
        dispatcher: Any = njit(**options)(function)
        with suppress(RuntimeError):  # Neither the installation nor the home folder can be written to.
            dispatcher._cache = _Cache(function)
        return dispatcher

    return compile_later


# For loops over paths, which the compiler turns into vector instructions. Division by zero gives infinity, as in NumPy.
vectorised = compiled(fastmath={"contract", "nsz", "nnan", "reassoc"}, error_model="numpy")
inlined = njit(inline="always", error_model="numpy")

_SINGLE = np.float32
# (exp(x) - 1) / x for x within ±ln(2) / 2, interpolated at five Chebyshev nodes. So the exponential of 0 is exactly 1.
_SERIES = tuple(map(_SINGLE, (1.0, 0.499993721, 0.16666577, 0.0418756522, 0.00836317418)))


@inlined
def exponential(value: np.float32) -> np.float32:
    """`exp` in single precision, of a value that is first kept between -80 and 30.

    The C library's is called for one value at a time, which takes five times as long as the rest of a life table.
    """
    value = min(max(value, _SINGLE(-80)), _SINGLE(30))
    twos = np.floor(value * _SINGLE(1.442695041) + _SINGLE(0.5))
    rest = value - twos * _SINGLE(0.6931471806)
    square = rest * rest  # Two short chains of operations are faster than one long one.
    higher = _SERIES[1] + _SERIES[2] * rest + (_SERIES[3] + _SERIES[4] * rest) * square
    total = _SINGLE(1) + _SERIES[0] * rest + higher * square
    return total * np.int32((np.int32(twos) + np.int32(127)) << np.int32(23)).view(_SINGLE)
