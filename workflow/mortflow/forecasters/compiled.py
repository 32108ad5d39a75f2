"""numba's compiler, with a cache wherever one can be kept."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit`. The cache keeps each kind of processor's code apart, so the nodes of a cluster may share it."""

    def compile_later(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the installation nor the home folder can be written to.
            return njit(**options)(function)

    return compile_later
