"""Functional median polish (Sun & Genton 2012), which outlying times and rows cannot drag."""

import numpy as np

from mortflow.core.arrays import Array

MAX_SWEEPS = 10


def band_depth(curves: Array) -> Array:
    """Modified band depth (López-Pintado & Romo 2009) of (…, curve, grid), from ranks at each point."""
    count = curves.shape[-2]
    by_point = np.ascontiguousarray(np.swapaxes(curves, -1, -2))
    below = np.arange(count)
    bands = np.empty(by_point.shape)
    np.put_along_axis(bands, by_point.argsort(axis=-1), below * (count - 1 - below) + count - 1.0, axis=-1)
    return bands.mean(axis=-2) / max(count * (count - 1) / 2, 1)


def functional_median(curves: Array) -> Array:
    """The deepest of (…, curve, grid), or the mean of those that tie for deepest."""
    depth = band_depth(curves)
    deepest = depth == depth.max(axis=-1, keepdims=True)
    return np.einsum("...c,...ca->...a", deepest / deepest.sum(axis=-1, keepdims=True), curves)


def median_polish(curves: Array) -> tuple[Array, Array, Array]:
    """The grand, row and column effects of row × column × time × grid."""
    row_count, column_count, _, points = curves.shape
    grand, rows, columns = np.zeros(points), np.zeros((row_count, points)), np.zeros((column_count, points))
    # Rows swept first would each get one column's curve, so the columns go first.
    residual = curves.copy()
    for _ in range(MAX_SWEEPS):
        by_column = functional_median(residual.swapaxes(0, 1).reshape(column_count, -1, points))
        residual -= by_column[:, None]
        by_row = functional_median(residual.reshape(row_count, -1, points))
        residual -= by_row[:, None, None]
        for effects, medians in ((columns, by_column), (rows, by_row)):
            effects += medians
            centre = functional_median(effects)
            effects -= centre
            grand += centre
        if max(np.abs(by_column).max(), np.abs(by_row).max()) < 1e-8:
            break
    return grand, rows, columns
