"""Least squares under linear inequalities, which keep mortality from falling at old ages."""

import numpy as np
from scipy.optimize import nnls

from mortflow.core.arrays import Array

MONOTONE_FROM = 65


def shortest_step(constraints: Array, slack: Array) -> Array:
    """The shortest vector s with constraints @ s + slack ≥ 0 (Lawson & Hanson 1974, ch. 23)."""
    norms = np.linalg.norm(constraints, axis=1)
    shortfall = -slack / norms
    scale = shortfall.max()
    if scale <= 0:
        return np.zeros(constraints.shape[1])
    system = np.vstack([constraints.T / norms, shortfall / scale])
    target = np.zeros(len(system))
    target[-1] = 1
    residual = system @ nnls(system, target, maxiter=100 * len(slack))[0] - target
    return -scale * residual[:-1] / residual[-1]
