"""Thousands of small quantile regressions at once, solved exactly.

This is the simplex method of Barrodale & Roberts (1973), run on all problems in step. A study has three
million of them, and docs/performance.md compares solving them one by one.
"""

import numpy as np

from mortflow.core.arrays import Array

TOLERANCE = 1e-9
JITTER = 1e-10
CHUNK = 1024  # problems at a time, so that the tableau stays in the processor's cache
# Loading the compiled solver takes longer than one cell's problems, so a process does so only after this many.
WORTH_COMPILING = 10_000
_met = 0


def _line_search(residual: Array, change: Array, slope: Array) -> Array:
    """The observation at which the loss stops falling, as the fit moves by `change` per unit step."""
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = residual / change
    crossing[~(crossing > 0) | (np.abs(change) < TOLERANCE)] = np.inf
    order = crossing.argsort(axis=1)
    problems = np.arange(len(order))
    rise = np.abs(change)[problems[:, None], order].cumsum(axis=1)
    return order[problems, (rise >= -slope[:, None] - TOLERANCE / 2).argmax(axis=1)]


def _solve(design: Array, response: Array, level: float) -> Array:
    count, size, n = design.shape
    # tableau[b, j] holds how the n fitted values, then the coefficients, move along edge j.
    tableau = np.concatenate([design, np.broadcast_to(np.eye(size), (count, size, size))], axis=2)
    # Tied residuals would let the search stop at a corner that is not the best, so a fixed jitter parts them.
    scale = np.abs(response).max(axis=1, keepdims=True)
    state = np.pad(response + JITTER * scale * np.sin(np.arange(1, n + 1) ** 2), ((0, 0), (0, size)))
    if _met > WORTH_COMPILING:
        from mortflow.intervals.simplex import solve_each

        solved = state.copy()
        if solve_each(np.array(tableau, order="C"), solved, float(level), TOLERANCE):
            return -solved[:, n:]
    pinned = np.zeros((count, size), dtype=bool)  # whether an edge starts from an interpolated observation
    coefficients, active = np.empty((count, size)), np.arange(count)
    for _ in range(20 * n):
        residual = state[:, :n]
        pull = np.where(residual > 0, level, level - 1) * (residual != 0)
        gradient = -(tableau[:, :, :n] @ pull[:, :, None])[:, :, 0]
        slopes = np.concatenate([gradient + pinned * (1 - level), pinned * level - gradient], axis=1)
        steepest, slope = slopes.argmin(axis=1), slopes.min(axis=1)
        going = slope < -TOLERANCE
        if not going.all():
            coefficients[active[~going]] = -state[~going, n:]
            kept = (active, tableau, state, pinned, steepest, slope)
            active, tableau, state, pinned, steepest, slope = (array[going] for array in kept)
        if not len(active):
            return coefficients
        problems, edge = np.arange(len(active)), steepest % size
        move = tableau[problems, edge] * np.where(steepest < size, 1, -1)[:, None]
        entering = _line_search(state[:, :n], move[:, :n], slope)
        move /= move[problems, entering][:, None]
        state -= state[problems, entering][:, None] * move
        tableau -= tableau[problems, :, entering][:, :, None] * move[:, None]
        tableau[problems, edge], pinned[problems, edge] = move, True
    raise ArithmeticError("quantile regression did not converge")


def quantile_regression(design: Array, response: Array, level: float) -> Array:
    """The coefficients that minimise the pinball loss, for problem × coefficient × observation designs."""
    global _met
    _met += len(design)
    chunks = [slice(start, start + CHUNK) for start in range(0, len(design), CHUNK)]
    return np.concatenate([_solve(design[chunk], response[chunk], level) for chunk in chunks])
