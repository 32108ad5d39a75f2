"""Exact Gaussian maximum likelihood for one ARMA(p, q) model.

Compiled here because a study fits tens of thousands: docs/performance.md compares statsmodels.
A parameter vector is (p AR terms, q MA terms, then the mean in units of `unit` if there is one).
In the exact likelihood the AR terms are artanh of the partial autocorrelations, so every vector is stationary.
"""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.compiled import compiled

MAX_ITERATIONS = 100
TOLERANCE = 2.0**-26
GRADIENT_STEP = 1e-3
WORK_ROWS = 5

# (series, p, q, unit of the mean, exact rather than conditional, scratch rows)
Problem = tuple[Array, int, int, float, bool, Array]


@compiled()
def _levinson_step(coefficients: Array, order: int, partial: float) -> None:
    """Raise AR coefficients from `order` to `order` + 1 in place."""
    for j in range((order + 1) // 2):
        first, last = coefficients[j], coefficients[order - 1 - j]
        coefficients[j] = first - partial * last
        coefficients[order - 1 - j] = last - partial * first
    coefficients[order] = partial


@compiled()
def to_partials(coefficients: Array) -> bool:
    """Turn AR coefficients into partial autocorrelations in place. False if they are not stationary."""
    for order in range(len(coefficients) - 1, -1, -1):
        partial = coefficients[order]
        if not abs(partial) < 1:
            return False
        _levinson_step(coefficients, order, -partial)
        coefficients[order] = partial
        for j in range(order):
            coefficients[j] /= 1 - partial * partial
    return True


@compiled(error_model="numpy")
def _autocovariances(x: Array, p: int, q: int, lags: int, work: Array) -> None:
    """Put the AR coefficients in work[0], and the autocovariances for unit noise in work[2]."""
    ar, pure, gamma, ma = work[0], work[1], work[2], work[3]
    pure[0], variance = 1.0, 1.0
    for k in range(lags + q):
        if k < p:
            partial = np.tanh(x[k])
            _levinson_step(ar, k, partial)
            variance *= 1 - partial * partial
        total = 0.0
        for j in range(min(k + 1, p)):
            total += ar[j] * pure[k - j]
        pure[k + 1] = total
    for k in range(q + 1):
        ma[k] = x[p + k - 1] if k else 1.0
        for j in range(q - k):
            ma[k] += x[p + j] * x[p + j + k]
    for k in range(lags):
        total = ma[0] * pure[k]
        for j in range(1, q + 1):
            total += ma[j] * (pure[k + j] + pure[abs(k - j)])
        gamma[k] = total / variance


@compiled(error_model="numpy")
def exact(x: Array, problem: Problem, horizon: int) -> float:
    """Minus the log-likelihood per observation, up to a constant, by the Durbin-Levinson recursion.

    Leaves the centred series, followed by `horizon` forecasts of it, in work[4].
    """
    series, p, q, unit, _, work = problem
    n = len(series)
    _autocovariances(x, p, q, n + horizon + 1, work)
    gamma, weights, centred = work[2], work[3], work[4]
    mean = x[p + q] * unit if len(x) > p + q else 0.0
    variance, squares, determinant = gamma[0], 0.0, 1.0
    for t in range(n + horizon):
        expected, explained = 0.0, 0.0
        for j in range(t):
            expected += weights[j] * centred[t - 1 - j]
            explained += weights[j] * gamma[t - j]
        if t < n:
            centred[t] = series[t] - mean
            squares += (centred[t] - expected) ** 2 / variance
            determinant *= variance
        else:
            centred[t] = expected
        partial = (gamma[t + 1] - explained) / variance
        if not abs(partial) < 1:
            return np.inf
        _levinson_step(weights, t, partial)
        variance *= 1 - partial * partial
    return 0.5 * (np.log(squares / n) + np.log(determinant) / n)


@compiled(error_model="numpy")
def _objective(x: Array, problem: Problem) -> float:
    series, p, q, unit, is_exact, work = problem
    if is_exact:
        return exact(x, problem, np.int64(0))
    mean = x[p + q] * unit if len(x) > p + q else 0.0
    errors, squares = work[0], 0.0
    for t in range(p, len(series)):
        error = series[t] - mean
        for j in range(p):
            error -= x[j] * (series[t - 1 - j] - mean)
        for j in range(min(q, t - p)):
            error -= x[p + j] * errors[t - 1 - j]
        errors[t] = error
        squares += error * error
    return 0.5 * np.log(squares / (len(series) - p))


@compiled()
def _gradient(x: Array, problem: Problem, gradient: Array) -> bool:
    for i in range(len(x)):
        centre = x[i]
        x[i] = centre + GRADIENT_STEP
        above = _objective(x, problem)
        x[i] = centre - GRADIENT_STEP
        gradient[i] = (above - _objective(x, problem)) / (2 * GRADIENT_STEP)
        x[i] = centre
        if not np.isfinite(gradient[i]):
            return False
    return True


@compiled()
def _update_inverse_hessian(inverse: Array, step: Array, change: Array, scratch: Array) -> bool:
    """The BFGS update. False, with nothing changed, where the curvature along the step is not positive."""
    size = len(step)
    curvature, bend = 0.0, 0.0
    for i in range(size):
        scratch[i] = 0.0
        for j in range(size):
            scratch[i] += inverse[i, j] * change[j]
        curvature += step[i] * change[i]
        bend += scratch[i] * change[i]
    if not curvature > 0:
        return False
    for i in range(size):
        for j in range(size):
            outer = (1 + bend / curvature) * step[i] * step[j]
            inverse[i, j] += (outer - scratch[i] * step[j] - step[i] * scratch[j]) / curvature
    return True


@compiled()
def minimise(x: Array, problem: Problem) -> float:
    """BFGS with backtracking (Nash 1990, ch. 15), moving `x` in place. Returns the minimum, or infinity."""
    size = len(x)
    vectors, inverse = np.empty((5, size)), np.empty((size, size))
    gradient, change, step, trial, scratch = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    value = _objective(x, problem)
    if not (np.isfinite(value) and _gradient(x, problem, gradient)):
        return np.inf
    updates = 0  # since the search last restarted from steepest descent
    for _ in range(MAX_ITERATIONS):
        slope = 0.0
        for i in range(size):
            step[i] = 0.0
            for j in range(size):
                if updates == 0:
                    inverse[i, j] = 1.0 if i == j else 0.0
                step[i] -= inverse[i, j] * gradient[j]
            slope += step[i] * gradient[i]
        length, gain = 1.0, 0.0
        while slope < 0 and length > 1e-15:
            for i in range(size):
                trial[i] = x[i] + length * step[i]
            candidate = _objective(trial, problem)
            if np.isfinite(candidate) and candidate <= value + 1e-4 * length * slope:
                gain, value = value - candidate, candidate
                for i in range(size):
                    step[i], x[i], change[i] = length * step[i], trial[i], gradient[i]
                break
            length *= 0.2
        if gain <= TOLERANCE * (abs(value) + TOLERANCE):
            if updates == 0:
                break
            updates = 0
        else:
            updates += 1
        if not _gradient(x, problem, gradient):
            return np.inf
        if updates:
            for i in range(size):
                change[i] = gradient[i] - change[i]
            if not _update_inverse_hessian(inverse, step, change, scratch) or updates > 2 * size:
                updates = 0
    return value
