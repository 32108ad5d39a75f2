"""Automatic non-seasonal exponential smoothing with additive errors (Hyndman et al. 2008).

Compiled here because a study fits thousands of series: docs/performance.md compares statsmodels.
The likelihood has flat ridges and several optima, so the bounds, starting values and simplex search are
those of the paper's software. Another search would choose other models.
"""

from dataclasses import dataclass

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.compiled import compiled
from mortflow.functional.forecasters import FitError

MIN_LENGTH = 7
SMOOTHING_BOUNDS = (1e-4, 0.9999)
DAMPING_BOUNDS = (0.8, 0.98)
INFEASIBLE = 1e35
MAX_EVALUATIONS = 2000
TOLERANCE = 2.0**-26

# The model is told by the length of its parameter vector:
# (alpha, level), (alpha, beta, level, slope) or (alpha, beta, phi, level, slope).
NAMES = {2: "ETS(A,N,N)", 4: "ETS(A,A,N)", 5: "ETS(A,Ad,N)"}


@compiled()
def _filter(parameters: Array, series: Array) -> tuple[float, float, float, float]:
    """The sum of squared one-step errors, the last level and slope, and the damping."""
    size = len(parameters)
    alpha, beta, phi, level, slope = parameters[0], 0.0, 1.0, parameters[1], 0.0
    if size > 2:
        beta, level, slope = parameters[1], parameters[size - 2], parameters[size - 1]
    if size == 5:
        phi = parameters[2]
    squares = 0.0
    for value in series:
        expected = level + phi * slope
        error = value - expected
        level = expected + alpha * error
        slope = phi * slope + beta * error
        squares += error * error
    return squares, level, slope, phi


@compiled()
def _deviance(parameters: Array, series: Array) -> float:
    """Minus twice the log-likelihood, up to a constant."""
    low, high = SMOOTHING_BOUNDS
    if not low <= parameters[0] <= high:
        return INFEASIBLE
    if len(parameters) > 2 and not low <= parameters[1] <= parameters[0]:
        return INFEASIBLE
    if len(parameters) == 5 and not DAMPING_BOUNDS[0] <= parameters[2] <= DAMPING_BOUNDS[1]:
        return INFEASIBLE
    return len(series) * np.log(max(_filter(parameters, series)[0], 1e-300))


@compiled()
def _move(target: Array, centre: Array, point: Array, step: float) -> None:
    for i in range(len(target)):
        target[i] = (1 - step) * centre[i] + step * point[i]


@compiled()
def _nelder_mead(simplex: Array, series: Array) -> int:
    """Minimise the deviance by moving the rows of `simplex` (Nash 1990, ch. 14). Returns the best row."""
    corners, size = simplex.shape
    values, centre, trial, further = np.empty(corners), np.empty(size), np.empty(size), np.empty(size)
    for j in range(corners):
        values[j] = _deviance(simplex[j], series)
    tolerance = TOLERANCE * (abs(values[0]) + TOLERANCE)
    evaluations, best = corners, 0
    while evaluations <= MAX_EVALUATIONS:
        worst = best
        for j in range(corners):
            if values[j] < values[best]:
                best = j
            if values[j] > values[worst]:
                worst = j
        if values[worst] <= values[best] + tolerance:
            break
        for i in range(size):
            total = -simplex[worst, i]
            for j in range(corners):
                total += simplex[j, i]
            centre[i] = total / size
        _move(trial, centre, simplex[worst], -1.0)
        reflected, before = _deviance(trial, series), values[worst]
        if reflected < before:
            _move(simplex[worst], centre, trial, 1.0)
            values[worst] = reflected
        expand = reflected < values[best]
        _move(further, centre, simplex[worst], 2.0 if expand else 0.5)
        value = _deviance(further, series)
        evaluations += 2
        if value < values[worst]:
            _move(simplex[worst], centre, further, 1.0)
            values[worst] = value
        elif reflected >= before:
            for j in range(corners):
                if j != best:
                    _move(simplex[j], simplex[best], simplex[j], 0.5)
                    values[j] = _deviance(simplex[j], series)
            evaluations += size
    return best


@dataclass(frozen=True)
class Fit:
    """One fitted ETS model."""

    parameters: Array
    aicc: float


def fit_candidates(series: Array) -> list[Fit]:
    """Fit each model that the series is long enough to judge by AICc."""
    low, high = SMOOTHING_BOUNDS
    alpha = low + 0.2 * (high - low)
    beta = low + 0.1 * (alpha - low)
    phi = DAMPING_BOUNDS[0] + 0.99 * (DAMPING_BOUNDS[1] - DAMPING_BOUNDS[0])
    head = series[:10]
    slope, level = np.polyfit(np.arange(1, len(head) + 1), head, 1)
    fits = []
    for start in ([alpha, head.mean()], [alpha, beta, level, slope], [alpha, beta, phi, level, slope]):
        count = len(start) + 1
        if len(series) > count + 1:
            simplex = np.array(start) + 0.1 * max(map(abs, start)) * np.eye(count, len(start), k=-1)
            parameters = simplex[_nelder_mead(simplex, series)]
            penalty = 2 * count * len(series) / (len(series) - count - 1)
            fits.append(Fit(parameters, _deviance(parameters, series) + penalty))
    return fits


def ets(series: Array, horizon: int) -> tuple[Array, str]:
    """Forecast with whichever of ETS(A,N,N), ETS(A,A,N) and ETS(A,Ad,N) has the least AICc."""
    if len(series) < MIN_LENGTH:
        raise FitError("too short")
    series = np.array(series, dtype=float)
    best = min(fit_candidates(series), key=lambda fit: fit.aicc)
    if not np.isfinite(best.aicc):
        raise FitError("fit failed")
    _, level, slope, phi = _filter(best.parameters, series)
    return level + slope * np.cumsum(phi ** np.arange(1, horizon + 1)), NAMES[len(best.parameters)]
