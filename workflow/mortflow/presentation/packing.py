"""Arrays made small enough for one page. page/data.js undoes this."""

import base64
import zlib
from typing import Any

import numpy as np

from mortflow.core.arrays import Array

Packed = dict[str, dict[str, Any]]
ZERO, MISSING = 1, 2
SAMPLE = 20_000  # values on which the ways to difference are tried


def deflate(content: bytes) -> str:
    """Bytes compressed, as text."""
    return base64.b64encode(zlib.compress(content, 4)).decode()


def _differences(codes: Array, lags: tuple[int, ...]) -> Array:
    for lag in lags:
        codes = np.concatenate([codes[:lag], codes[lag:] - codes[:-lag]])
    return codes


def _coded(codes: Array, kind: Array, shape: tuple[int, ...]) -> dict[str, Any]:
    """Whole numbers, differenced along the last two axes as far as that makes them smaller.

    Bytes of equal weight are stored together, which compresses better.
    """
    # A gap repeats the code before it, so that it costs no difference.
    codes = codes[np.maximum.accumulate(np.where(kind, 0, np.arange(len(kind))))]
    row = shape[-1]
    lags = min(
        [(1,), (1, 1), (1, row), (1, 1, row)], key=lambda lags: np.log1p(abs(_differences(codes[:SAMPLE], lags))).sum()
    )
    steps = _differences(codes, lags)
    planes = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    return {"shape": shape, "lags": lags, "bytes": deflate(planes.tobytes() + kind.tobytes())}


def pack(values: Array, step: float) -> dict[str, Any]:
    """Values of at least 0, kept to within a share `step` / 2 by rounding their logarithms."""
    flat = values.ravel().astype(float)
    kind = np.where(flat > 0, 0, np.where(flat == 0, ZERO, MISSING)).astype(np.uint8)
    codes = np.rint(np.log(np.where(kind, 1, flat)) / step).astype(np.int32)
    return _coded(codes, kind, values.shape) | {"step": step}


def pack_whole(values: Array) -> dict[str, Any]:
    """Whole numbers, exactly. The page reads a code as `offset` + `unit` × code."""
    flat = values.ravel().astype(float)
    kind = np.where(np.isfinite(flat), 0, MISSING).astype(np.uint8)
    return _coded(np.where(kind, 0, flat).astype(np.int32), kind, values.shape) | {"unit": 1, "offset": 0}


def pack_decimals(values: Array, digits: int) -> dict[str, Any]:
    """Values as the middle of their step in the next decimal, so that they round to `digits` as the originals do."""
    unit = 10.0 ** -(digits + 1)
    return pack_whole(np.floor(values.astype(float) / unit)) | {"unit": unit, "offset": unit / 2}


def size_of(arrays: Packed) -> int:
    """The bytes that some arrays take in the page."""
    return sum(len(packed["bytes"]) + 200 for packed in arrays.values())
