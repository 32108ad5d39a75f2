"""Arrays of rates made small enough for one page. page/data.js undoes this."""

import base64
import zlib
from typing import Any

import numpy as np

from mortflow.core.arrays import Array

ZERO, MISSING = 1, 2
SAMPLE = 20_000  # values on which the ways to difference are tried


def deflate(content: bytes) -> str:
    """Bytes compressed, as text."""
    return base64.b64encode(zlib.compress(content, 4)).decode()


def _differences(codes: Array, lags: tuple[int, ...]) -> Array:
    for lag in lags:
        codes = np.concatenate([codes[:lag], codes[lag:] - codes[:-lag]])
    return codes


def pack(values: Array, step: float) -> dict[str, Any]:
    """Values of at least 0, kept to within a share `step` / 2.

    Logarithms are rounded to the step and differenced along the last two axes, as far as that makes them
    smaller. Bytes of equal weight are stored together, which compresses better.
    """
    flat = values.ravel().astype(float)
    kind = np.where(flat > 0, 0, np.where(flat == 0, ZERO, MISSING)).astype(np.uint8)
    codes = np.rint(np.log(np.where(kind, 1, flat)) / step).astype(np.int32)
    # A gap repeats the code before it, so that it costs no difference.
    codes = codes[np.maximum.accumulate(np.where(kind, 0, np.arange(len(kind))))]
    row = values.shape[-1]
    lags = min(
        [(1,), (1, 1), (1, row), (1, 1, row)], key=lambda lags: np.log1p(abs(_differences(codes[:SAMPLE], lags))).sum()
    )
    steps = _differences(codes, lags)
    planes = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    return {
        "shape": values.shape,
        "step": step,
        "lags": lags,
        "bytes": deflate(planes.tobytes() + kind.tobytes()),
    }
