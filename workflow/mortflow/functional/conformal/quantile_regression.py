"""Thousands of small quantile regressions at once, solved exactly.

This is the simplex method of Barrodale & Roberts (1973), run on all problems in step. A study has three
million of them, and docs/performance.md compares solving them one by one. The problem is the last axis of every
array here, so that each step is a few long vector operations.
"""

from typing import Any

import numpy as np

from mortflow.core.arrays import Array

TOLERANCE = 1e-9
JITTER = 1e-10
CHUNK = 8192  # problems at a time


def _first_largest(values: Array) -> Array:
    """`argmax` along the first axis, in a third of its time."""
    rank = np.arange(len(values), 0, -1, dtype=np.min_scalar_type(len(values)))[:, None]
    return len(values) - ((values == values.max(axis=0)).view(np.uint8) * rank).max(axis=0).astype(np.intp)


def _line_search(residual: Array, change: Array, slope: Array) -> Array:
    """The observation at which the loss stops falling, as the fit moves by `change` per unit step."""
    nearness, going = change / (residual + 1e-300), np.arange(len(slope))
    entering = np.empty_like(going)
    for _ in range(len(residual)):
        entering[going] = passed = _first_largest(nearness)
        slope = slope + np.abs(change[passed, going])
        if not len(further := np.flatnonzero(slope < -TOLERANCE / 2)):
            break
        nearness, slope, going = nearness.take(further, axis=1), slope[further], going[further]
        nearness[passed[further], np.arange(len(further))] = 0
    return entering


def _dot(values: Array, weights: Array) -> Array:
    """Weighted sums over the second last axis."""
    return np.einsum("...np,np->...p", values, weights)


def _solve(design: Array, response: Array, level: Array) -> Array:
    size, n, count = design.shape
    # Tied residuals would let the search stop at a corner that is not the best, so a fixed jitter parts them.
    scale = np.abs(response).max(axis=0) + 1e-100
    residual = response + JITTER * scale * np.sin(np.arange(1, n + 1) ** 2)[:, None]
    fit, solved, active = np.zeros((size, count)), np.empty((size, count)), np.arange(count)
    fit[0] = residual.max(axis=0) + scale  # above them all, from where a high quantile is few observations away
    residual -= fit[0]
    # Edge j moves the coefficients by edges[j], and frees the observation pinned[j] that the fit passes through.
    edges, pinned = np.repeat(np.eye(size)[..., None], count, axis=2), np.full((size, count), -1)
    all_below = (1 - level) * _dot(design, np.ones_like(residual))
    for step in range(20 * n):
        up = _dot(edges, all_below - _dot(design, (residual >= 0).astype(float))) if step else all_below
        slopes = np.minimum(up, (pinned >= 0) - up)
        going = np.flatnonzero(slopes.min(axis=0) < -TOLERANCE)
        if len(going) < len(active):
            solved[:, active] = fit
            kept: tuple[Any, ...] = (active, design, residual, fit, edges, pinned, all_below, up, slopes)
            active, design, residual, fit, edges, pinned, all_below, up, slopes = (a.take(going, -1) for a in kept)
        if not len(active):
            return solved
        each = np.arange(len(active))
        edge = _first_largest(-slopes) if step else np.zeros_like(each)
        sign = np.where(up[edge, each] < 0, 1.0, -1.0)
        direction = np.ascontiguousarray(edges[edge, :, each].T) * sign
        change = _dot(design.swapaxes(0, 1), direction)
        entering = _line_search(residual, change, slopes[edge, each])
        pivot = change[entering, each]
        distance = residual[entering, each] / pivot
        fit += distance * direction
        residual -= np.multiply(change, distance, out=change)
        # A pinned observation counts as infinitely far below, so that no search meets it.
        freed = np.flatnonzero(pinned[edge, each] >= 0)
        residual[pinned[edge, each][freed], freed] = -(sign * distance)[freed]
        residual[entering, each], pinned[edge, each] = -np.inf, entering
        direction /= pivot
        edges -= _dot(edges, np.ascontiguousarray(design[:, entering, each]))[:, None] * direction
        edges[edge, :, each] = direction.T
    raise ArithmeticError("quantile regression did not converge")


def quantile_regression(design: Array, response: Array, level: Array | float) -> Array:
    """The coefficients that minimise the pinball loss, for coefficient × observation × problem designs.

    The first coefficient is the intercept.
    """
    arrays = design, response, np.broadcast_to(level, design.shape[-1])
    chunks = (np.array_split(values, -(-design.shape[-1] // CHUNK), axis=-1) for values in arrays)
    return np.hstack([_solve(*map(np.ascontiguousarray, chunk)) for chunk in zip(*chunks, strict=True)])
