"""The functional factor model of Leng, Li, Shang & Xia (2026), as in the paper's section 3.3.

It is fitted to the residuals of one column, which are row × time × grid.
"""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.functional.components import eigen_over_time
from mortflow.functional.factor_count import factor_count


def _by_time(residual: Array) -> Array:
    return residual.swapaxes(0, 1).reshape(residual.shape[1], -1)


def eigen_of_covariance(residual: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of Δ, whose entry for two times is the mean product of their residuals."""
    rows, _, points = residual.shape
    return eigen_over_time(_by_time(residual), rows * points)


def common_factors(eigenvectors: Array, count: int) -> Array:
    """Factor × time: G, the leading eigenvectors times √T."""
    return np.sqrt(eigenvectors.shape[1]) * eigenvectors[:count]


def factor_loadings(residual: Array, factors: Array) -> Array:
    """Factor × row × grid: Λ, by least squares."""
    rows, times, points = residual.shape
    return (factors @ _by_time(residual) / times).reshape(-1, rows, points)


def factor_model(residual: Array, rule: str | int) -> tuple[Array, Array, Array]:
    """The factors that a rule keeps, their loadings, and all eigenvalues."""
    eigenvalues, eigenvectors = eigen_of_covariance(residual)
    factors = common_factors(eigenvectors, factor_count(eigenvalues, len(residual), rule))
    return factors, factor_loadings(residual, factors), eigenvalues
