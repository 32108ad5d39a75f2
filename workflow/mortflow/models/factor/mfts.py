"""The paper's benchmark (Jiménez-Varón, Sun & Shang 2024), as its authors' scripts compute it."""

import numpy as np

from mortflow.functional.factor_count import ratio_count
from mortflow.models.factor.factors import Factors, Window, principal_components, project

THRESHOLD = 0.01


def mfts(window: Window) -> Factors:
    """Each prefecture's own principal components, with the uncentred two-way residuals as scores."""
    residual = window.residual
    eigenvalues, basis = principal_components(residual - residual.mean(axis=1, keepdims=True))
    counts = np.array([ratio_count(values, THRESHOLD) for values in eigenvalues])
    basis = basis[:, : counts.max()].copy()  # A view would keep every window's unused components in memory.
    basis[np.arange(counts.max()) >= counts[:, None]] = np.nan
    return Factors(np.asarray(window.effects), score=project(residual, basis), basis=basis)
