"""Arrays made small enough for one page. page/data.js undoes this."""

import base64
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortflow.core.arrays import Array

Packed = dict[str, dict[str, Any]]
ZERO, MISSING = 1, 2
SAMPLE = 4_000  # values on which the ways to difference are tried


def deflate(content: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    """Bytes compressed, as text."""
    compressor = zlib.compressobj(4, strategy=strategy)
    return base64.b64encode(compressor.compress(content) + compressor.flush()).decode()


def _differences(codes: Array, lags: tuple[int, ...]) -> Array:
    for lag in lags:
        codes = np.concatenate([codes[:lag], codes[lag:] - codes[:-lag]])
    return codes


def _bits(codes: Array, lags: tuple[int, ...]) -> int:
    return int(np.frexp(_differences(codes, lags).astype(np.float32))[1].sum())


def _coded(codes: Array, kind: Array, shape: tuple[int, ...]) -> dict[str, Any]:
    """Whole numbers, differenced along the last two axes as far as that makes them smaller.

    Bytes of equal weight are stored together, which compresses better. `width` of them are needed for each number.
    The kinds follow, unless all values are plain.
    """
    has_gaps, row = kind.any(), shape[-1]
    if has_gaps:  # A gap repeats the code before it, so that it costs no difference.
        codes = codes[np.maximum.accumulate(np.where(kind, 0, np.arange(len(kind))))]
    lags = min([(1,), (1, 1), (1, row), (1, 1, row)], key=lambda lags: _bits(codes[:SAMPLE], lags))
    steps = _differences(codes, lags)
    words = ((steps << 1) ^ (steps >> 31)).astype("<u4")
    width = (int(words.max()).bit_length() + 7) // 8
    content = words.view(np.uint8).reshape(-1, 4).T[:width].tobytes() + (kind.tobytes() if has_gaps else b"")
    # Differences are noise or runs, so the search for longer repeats would be in vain.
    return {"shape": shape, "lags": lags, "width": width, "bytes": deflate(content, zlib.Z_RLE)}


def pack(values: Array, step: float) -> dict[str, Any]:
    """Values of at least 0, kept to within a share `step` / 2 by rounding their logarithms."""
    flat = values.ravel().astype(np.float32)
    is_plain = (flat > 0) & (flat < np.inf)
    kind = np.where(flat == 0, np.uint8(ZERO), np.uint8(MISSING)) * ~is_plain
    codes = np.rint(np.log(np.where(is_plain, flat, 1)) / step).astype(np.int32)
    return _coded(codes, kind, values.shape) | {"step": step}


def pack_whole(values: Array) -> dict[str, Any]:
    """Whole numbers, exactly. The page reads a code as `offset` + `unit` × code."""
    flat = values.ravel()
    is_plain = np.isfinite(flat)
    codes, kind = np.where(is_plain, flat, 0).astype(np.int32), np.uint8(MISSING) * ~is_plain
    return _coded(codes, kind, values.shape) | {"unit": 1, "offset": 0}


def pack_decimals(values: Array, digits: int) -> dict[str, Any]:
    """Values as the middle of their step in the next decimal, so that they round to `digits` as the originals do."""
    unit = 10.0 ** -(digits + 1)
    return pack_whole(np.floor(values.astype(float) / unit)) | {"unit": unit, "offset": unit / 2}


@dataclass(frozen=True)
class Figures:
    """Values that are yet to be packed, and the decimals that they are shown with. Codes have None."""

    values: Array
    digits: int | None

    def packed(self, rows: slice = slice(None)) -> dict[str, Any]:
        """All, or a stretch of the first axis."""
        return pack_whole(self.values[rows]) if self.digits is None else pack_decimals(self.values[rows], self.digits)

    def by_year(self) -> Iterator["Figures"]:
        """From area × sex × year, each year's sex × area."""
        return (Figures(values, self.digits) for values in self.values.T)


def size_of(arrays: Packed) -> int:
    """The bytes that some arrays take in the page."""
    return sum(len(packed["bytes"]) + 200 for packed in arrays.values())
