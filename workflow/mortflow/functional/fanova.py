"""Functional analysis of variance by sample means (the paper's sections 3.1 and 3.2).

Every array of curves is row × column × time × grid.
"""

from mortflow.core.arrays import Array


def two_way_means(curves: Array) -> tuple[Array, Array, Array]:
    """The grand effect μ, the row effects α and the column effects δ."""
    cells = curves.mean(axis=2)
    grand = cells.mean(axis=(0, 1))
    return grand, cells.mean(axis=1) - grand, cells.mean(axis=0) - grand


def sum_of_effects(grand: Array, rows: Array, columns: Array) -> Array:
    """Row × column × grid: μ + α + δ."""
    return grand + rows[:, None] + columns


def one_way_means(residual: Array) -> Array:
    """The interaction η of each row and column, from the two-way residuals."""
    return residual.mean(axis=2)
