"""The paper's smoother: a weighted thin-plate regression spline (Wood 2003), monotone from 65 (Wood 1994)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from mortflow.core.arrays import Array
from mortflow.smoothing.monotone import MONOTONE_FROM, shortest_step

AGE_POWER = 0.4
MIN_RANK, MAX_RANK = 4, 30
SLOPE_POINTS = 201
GRID_STEP = 0.2


@dataclass(frozen=True)
class Basis:
    """The spline for one set of usable ages. The last two columns, a line, are not penalised."""

    values: Array  # age × rank, at every age
    slopes: Array  # point × rank, where the curve may not fall
    penalty: Array  # rank × rank


@lru_cache(maxsize=8)
def _kernels(ages: tuple[float, ...]) -> tuple[Array, Array]:
    x = np.array(ages) ** AGE_POWER
    return x, np.abs(x[:, None] - x) ** 3


@lru_cache(maxsize=64)
def _slope_kernel(ages: tuple[float, ...], oldest: float) -> Array:
    points = np.linspace(MONOTONE_FROM**AGE_POWER, oldest**AGE_POWER, SLOPE_POINTS * (oldest > MONOTONE_FROM))
    distance = points[:, None] - _kernels(ages)[0]
    return 3 * distance * np.abs(distance)


@lru_cache(maxsize=256)
def _basis(ages: tuple[float, ...], mask: bytes) -> Basis:
    """The cubic radial basis at the usable ages, cut down to its leading eigenvectors."""
    usable = np.flatnonzero(np.frombuffer(mask, dtype=bool))
    x, kernel = _kernels(ages)
    rank = max(MIN_RANK, min(MAX_RANK, round(0.8 * len(usable))))
    columns = kernel[:, usable]
    eigenvalues, vectors = np.linalg.eigh(columns[usable])
    leading = np.argsort(-np.abs(eigenvalues))[:rank]
    eigenvalues, vectors = eigenvalues[leading], vectors[:, leading]
    line = np.column_stack([np.ones(len(x)), x - x.mean()])
    # The radial weights must be orthogonal to the line, which makes the spline linear beyond the data.
    free = np.linalg.qr(vectors.T @ line[usable], mode="complete")[0][:, 2:]
    weights = vectors @ free
    penalty = np.zeros((rank, rank))
    penalty[:-2, :-2] = (free.T * eigenvalues) @ free
    slopes = _slope_kernel(ages, ages[usable[-1]])[:, usable] @ weights
    return Basis(
        np.hstack([columns @ weights, line]),
        np.hstack([slopes, np.tile([0.0, 1.0], (len(slopes), 1))]),
        penalty,
    )


def _gcv_parameter(roughness: Array, projections: Array, unexplained: float, n: int) -> float:
    """The smoothing parameter with the least GCV score: a grid search, then finer ones around its best."""
    squares = projections**2
    penalised = roughness[roughness > 0]
    grid = np.arange(-np.log(penalised.max()) - 7, -np.log(penalised.min()) + 12, GRID_STEP)
    for width in (GRID_STEP, 0.0):
        shrunk = np.exp(grid)[:, None] * roughness
        shrunk /= 1 + shrunk
        freedom = n - len(roughness) + shrunk.sum(axis=1)
        best = grid[np.argmin((unexplained + shrunk**2 @ squares) / freedom**2)]
        grid = best + width * np.linspace(-1, 1, 41)
    return float(np.exp(best))


def spline_curve(ages: Array, log_rate: Array, weights: Array) -> Array:
    """Smooth one curve. Ages of weight zero are left out of the fit, and take its values."""
    usable = weights > 0
    basis = _basis(tuple(ages.tolist()), usable.tobytes())
    root = np.sqrt(weights[usable] / weights.max())
    rank = len(basis.penalty)
    # With the response as a last column, one QR gives the projections and the unexplained sum of squares.
    augmented = np.column_stack([basis.values[usable], log_rate[usable]]) * root[:, None]
    triangle = np.asarray(np.linalg.qr(augmented, mode="r"))
    inverse = lapack.dtrtri(triangle[:rank, :rank])[0]
    # In these coordinates both the fit and the penalty are diagonal (Demmler & Reinsch 1975).
    roughness, rotation = np.linalg.eigh(inverse.T @ basis.penalty @ inverse)
    roughness[:2] = 0
    projections = rotation.T @ triangle[:rank, rank]
    parameter = _gcv_parameter(roughness, projections, np.sum(triangle[rank:, rank] ** 2), len(root))
    shrink = 1 / np.sqrt(1 + parameter * roughness)
    to_coefficients = inverse @ (rotation * shrink)
    coefficients = to_coefficients @ (shrink * projections)
    slack = basis.slopes @ coefficients
    if (slack < 0).any():
        coefficients += to_coefficients @ shortest_step(basis.slopes @ to_coefficients, slack)
    return basis.values @ coefficients
