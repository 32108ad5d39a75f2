"""The functional factor model of Leng, Li, Shang & Xia (2026), on FANOVA residuals."""

import numpy as np

from mortflow.functional.factor_count import factor_count
from mortflow.models.factor.factors import Factors, Window, eigen


def functional_factor_model(window: Window) -> Factors:
    """Factors from the eigenvectors of the years' covariance Δ, and loadings by least squares."""
    prefectures, years, ages = window.log_rate.shape
    stacked = window.residual.swapaxes(0, 1).reshape(years, -1)  # year × (prefecture, age)
    eigenvalues, vectors = eigen(stacked @ stacked.T / (prefectures * ages))
    factor = np.sqrt(years) * vectors[: factor_count(eigenvalues, prefectures, window.factor_rule)]
    loading = (factor @ stacked / years).reshape(-1, prefectures, ages)
    return Factors(np.asarray(window.effects), factor, loading, eigenvalues)
