"""Eigenanalysis of curves over time, on which the factor model and the principal components rest."""

import numpy as np

from mortflow.core.arrays import Array

NEGLIGIBLE = 1e-10
LONG_SERIES = 200  # times, beyond which the time × time matrix is not formed if the curves have fewer points


def eigen_over_time(curves: Array, divisor: float = 1.0) -> tuple[Array, Array]:
    """The eigenvalues, largest first, of X Xᵀ / divisor for curves X (…, time, point), and the eigenvectors as rows.

    Each vector rises from the first time to the last. The forecasters' searches are not exactly symmetric in sign,
    so the sign may not be left to LAPACK.
    """
    times, points = curves.shape[-2:]
    if times > max(points, LONG_SERIES):
        vectors, roots, _ = np.linalg.svd(curves, full_matrices=False)
        values = np.concatenate([roots**2 / divisor, np.zeros((*roots.shape[:-1], times - points))], axis=-1)
    else:
        values, vectors = np.linalg.eigh(curves @ np.swapaxes(curves, -1, -2) / divisor)
        values, vectors = values[..., ::-1].clip(min=0), vectors[..., ::-1]
    rows = np.swapaxes(vectors, -1, -2)
    return values, rows * np.where(rows[..., -1:] < rows[..., :1], -1, 1)


def is_real(eigenvalues: Array) -> Array:
    """Which eigenvalues are more than rounding error."""
    return eigenvalues > np.maximum(NEGLIGIBLE * eigenvalues[..., :1], 1e-24)


def principal_components(centred: Array, count: int | None = None) -> tuple[Array, Array]:
    """Eigenvalues and unit curves (…, component, grid) of (…, time, grid). The curves past the rank are NaN."""
    values, vectors = eigen_over_time(centred)
    vectors = vectors[..., :count, :]
    lengths = np.sqrt(np.where(is_real(values), values, np.nan))[..., : vectors.shape[-2], None]
    return values, vectors @ centred / lengths


def project(curves: Array, basis: Array) -> Array:
    """Scores (…, component, time) of curves (…, time, grid)."""
    return basis @ np.swapaxes(curves, -1, -2)
