"""Cubic smoothing splines for many curves on one grid (Green & Silverman 1994).

One eigendecomposition serves every curve and every penalty. SciPy's `make_smoothing_spline` searches for each
curve's penalty anew, which takes a thousand times as long.
"""

import numpy as np

from mortflow.core.arrays import Array

FEWEST_POINTS = 5
PENALTIES = 60  # that are tried, from next to no smoothing to next to a straight line


def roughness(positions: Array) -> Array:
    """The matrix K, for which f K f is the integral of the squared second derivative of the spline through f."""
    steps = np.diff(positions)
    differences = np.diff(np.diff(np.eye(len(positions)), axis=0) / steps[:, None], axis=0)
    overlap = np.diag((steps[:-1] + steps[1:]) / 3) + np.diag(steps[1:-1] / 6, 1) + np.diag(steps[1:-1] / 6, -1)
    return differences.T @ np.linalg.solve(overlap, differences)


def smoothing_spline(positions: Array, curves: Array) -> Array:
    """Curves (…, grid), each smoothed with the penalty that has the least generalised cross-validation score."""
    stiffness, basis = np.linalg.eigh(roughness((positions - positions[0]) / np.ptp(positions)))
    stiffness[:2] = 0  # A straight line is not penalised.
    stiffness[2:] = stiffness[2:].clip(min=1e-15 * stiffness[-1])
    penalties = np.geomspace(0.01 / stiffness[-1], 100 / stiffness[2], PENALTIES)
    removed = 1 - 1 / (1 + np.outer(penalties, stiffness))  # penalty × basis curve
    coefficients = (curves - curves.mean(axis=-1, keepdims=True)) @ basis
    scores = coefficients**2 @ (removed**2).T / removed.sum(axis=1) ** 2
    return curves - (coefficients * removed[scores.argmin(axis=-1)]) @ basis.T
