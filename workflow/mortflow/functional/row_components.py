"""The paper's benchmark (Jiménez-Varón, Sun & Shang 2024), as its authors' scripts compute it."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.functional.components import principal_components, project
from mortflow.functional.factor_count import ratio_count

THRESHOLD = 0.01


def row_components(residual: Array, count: int | None = None) -> tuple[Array, Array]:
    """The scores (row × component × time) and the principal components (row × component × grid) of each row alone.

    The scores are of the uncentred residuals. Without a `count` the ratio rule gives each row its own, and the
    components that a row lacks are NaN.
    """
    eigenvalues, basis = principal_components(residual - residual.mean(axis=1, keepdims=True), count)
    if count is None:
        counts = np.array([ratio_count(values, THRESHOLD) for values in eigenvalues])
        basis = basis[:, : counts.max()].copy()  # A view would keep every window's unused components in memory.
        basis[np.arange(counts.max()) >= counts[:, None]] = np.nan
    return project(residual, basis), basis
