"""`quantile_regression`'s simplex method, compiled, one problem at a time. It takes the same steps."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.forecasters.compiled import compiled


@compiled(error_model="numpy")
def _entering(residual: Array, move: Array, slope: float, crossing: Array, tolerance: float) -> int:
    for i in range(len(crossing)):
        at = residual[i] / move[i]
        crossing[i] = at if at > 0 and abs(move[i]) >= tolerance else np.inf
    rise = 0.0
    while True:
        nearest, least = -1, np.inf
        for i in range(len(crossing)):
            if crossing[i] < least:
                nearest, least = i, crossing[i]
        rise += abs(move[nearest])
        if nearest < 0 or rise >= -slope - tolerance / 2:
            return nearest
        crossing[nearest] = np.inf


@compiled(error_model="numpy")
def _pivot(tableau: Array, state: Array, move: Array, edge: int, entering: int) -> None:
    step, distance = move[entering], state[entering]
    for i in range(len(move)):
        move[i] /= step
        state[i] -= distance * move[i]
    for j in range(len(tableau)):
        factor = tableau[j, entering]
        for i in range(len(move)):
            tableau[j, i] = move[i] if j == edge else tableau[j, i] - factor * move[i]


@compiled(error_model="numpy")
def solve_each(tableaus: Array, states: Array, level: float, tolerance: float) -> bool:
    """Take every problem to its optimum, in place. False if one did not get there."""
    count, size, width = tableaus.shape
    n = width - size
    pinned, move, pull = np.zeros(size), np.empty(width), np.empty(n)
    for problem in range(count):
        tableau, state = tableaus[problem], states[problem]
        pinned[:] = 0
        for _ in range(20 * n):
            for i in range(n):
                pull[i] = level * (state[i] > 0) + (level - 1) * (state[i] < 0)
            edge, sign, slope = 0, 0, -tolerance
            for j in range(size):
                gradient = 0.0
                for i in range(n):
                    gradient -= tableau[j, i] * pull[i]
                if gradient + pinned[j] * (1 - level) < slope:
                    edge, sign, slope = j, 1, gradient + pinned[j] * (1 - level)
                if pinned[j] * level - gradient < slope:
                    edge, sign, slope = j, -1, pinned[j] * level - gradient
            if not sign:
                break
            for i in range(width):
                move[i] = sign * tableau[edge, i]
            entering = _entering(state, move, slope, pull, tolerance)
            if entering < 0:
                return False
            _pivot(tableau, state, move, edge, entering)
            pinned[edge] = 1
        else:
            return False
    return True
