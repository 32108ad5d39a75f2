"""A penalised Poisson spline (Currie, Durbán & Eilers 2004) that uses every count, zeros too.

The curve of all prefectures together, in the same year and sex, is fitted first. Each prefecture is then that
curve plus a penalised spline, so a small population borrows its shape and a large one keeps its own.
No other year is used, which keeps backtests free of look-ahead.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from mortflow.core.arrays import Array
from mortflow.smoothing.monotone import MONOTONE_FROM, shortest_step

# Close knots follow the fall in childhood and the accident hump.
NATIONAL_KNOTS = (3, 6, 10, 13, 16, 19, 22, 26, *range(30, 130, 5))
REGIONAL_KNOTS = (8, 15, 20, 27, *range(35, 130, 8))
CHILDHOOD_ENDS = (15, 24)
# A prefecture's infant and child levels are held to its curve as firmly as by this many deaths.
LEVEL_PRIOR_DEATHS = 1.0
MAX_ITERATIONS = 60
TOLERANCE = 1e-4
MAX_STEP = 2.0
PARAMETER_BOUNDS = (0.05, 1e5)
# A weak prior on the smoothing parameter, worth this many degrees of freedom, steadies it on thin data.
PRIOR_FREEDOM = 1.0


@dataclass(frozen=True)
class Spline:
    """A basis over age, a penalty whose weight is estimated, and one whose weight is fixed."""

    basis: Array  # age × coefficient
    penalty: Array
    ridge: Array
    typical_parameter: float


def _spline(ages: Array, knots: tuple[int, ...], order: int, typical_parameter: float) -> Spline:
    """Cubic B-splines, with a column of its own for age 0, where the rate is far above that at age 1."""
    has_infants = ages[0] == 0 and len(ages) > 2
    first, last = ages[int(has_infants)], ages[-1]
    edges = np.array([first] * 4 + [knot for knot in knots if first + 1 < knot < last - 2] + [last] * 4, dtype=float)
    basis = BSpline.design_matrix(np.maximum(ages, first).astype(float), edges, 3).toarray()
    # Differences are divided by the spacing, so that a straight line has no second difference.
    centres = np.convolve(edges[1:-1], np.ones(3) / 3, mode="valid")
    difference = np.diff(np.eye(len(centres)), axis=0)
    if order == 2:
        difference = np.diff(difference / np.diff(centres)[:, None], axis=0) * np.diff(centres)[1:, None].clip(max=5)
    levels = [ages == 0] if has_infants else []
    if order == 1:
        # Children's deaths are too few to bend the spline, which would hand them the adults' level.
        levels.append((ages > 0) * (0.5 + 0.5 * np.cos(np.pi * np.interp(ages, CHILDHOOD_ENDS, (0, 1)))))
    difference = np.pad(difference, ((0, 0), (0, len(levels))))
    ridge = np.array([1e-6] * len(centres) + [LEVEL_PRIOR_DEATHS if order == 1 else 0.01] * len(levels))
    return Spline(np.column_stack([basis, *levels]), difference.T @ difference, np.diag(ridge), typical_parameter)


def _fit(spline: Spline, deaths: Array, exposure: Array, offset: Array, ages: Array) -> Array:
    """Log rates for curve × age counts, by Newton steps with the updates of Wood & Fasiolo (2017)."""
    basis, penalty = spline.basis, spline.penalty
    size, rank = basis.shape[1], np.linalg.matrix_rank(penalty)
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    expected = exposure * np.exp(offset)
    level = np.log((deaths.sum(axis=1) + 0.5) / (expected.sum(axis=1) + 0.5))
    coefficients = level[:, None] * np.linalg.lstsq(basis, np.ones(len(basis)))[0]
    parameter = np.full(len(deaths), spline.typical_parameter)
    hessian = np.empty((len(deaths), size, size))
    active = np.arange(len(deaths))
    for _ in range(MAX_ITERATIONS):
        current, weight = coefficients[active], parameter[active]
        mean = expected[active] * np.exp(current @ basis.T)
        prior = weight[:, None, None] * penalty + spline.ridge
        hessian[active] = (mean @ products).reshape(-1, size, size) + prior
        inverse = np.linalg.inv(hessian[active])
        score = (deaths[active] - mean) @ basis - np.einsum("cij,cj->ci", prior, current)
        step = np.einsum("cij,cj->ci", inverse, score)
        largest = np.abs(step).max(axis=1)
        coefficients[active] = current = current + step * (MAX_STEP / np.maximum(largest, MAX_STEP))[:, None]
        freedom = rank - weight * np.einsum("cij,ij->c", inverse, penalty)
        roughness = np.einsum("ci,ci->c", current @ penalty, current)
        update = (freedom + PRIOR_FREEDOM) / (roughness + PRIOR_FREEDOM / spline.typical_parameter)
        parameter[active] = np.where(largest < 0.5, update.clip(*PARAMETER_BOUNDS), weight)
        active = active[(largest > TOLERANCE) | (np.abs(np.log(parameter[active] / weight)) > 0.01)]
        if not len(active):
            break
    log_rate = offset + coefficients @ basis.T
    old = ages >= MONOTONE_FROM
    for curve in np.flatnonzero((np.diff(log_rate[:, old]) < 0).any(axis=1)):
        # The nearest monotone curve, with nearness measured by the penalised likelihood's curvature.
        to_curve = basis @ np.linalg.inv(np.linalg.cholesky(hessian[curve])).T
        log_rate[curve] += to_curve @ shortest_step(np.diff(to_curve[old], axis=0), np.diff(log_rate[curve, old]))
    return log_rate


def poisson_curves(ages: Array, deaths: Array, exposure: Array) -> Array:
    """Smooth prefecture × age counts of one sex and year. Cells with no exposure carry no information."""
    totals = deaths.sum(axis=0, keepdims=True), exposure.sum(axis=0, keepdims=True)
    # A Gompertz slope puts the first Newton step close. The spline can undo it at no cost.
    start = 0.08 * (ages - 110.0)
    national = _fit(_spline(ages, NATIONAL_KNOTS, 2, 10.0), *totals, start, ages)
    if len(deaths) == 1:
        return national
    return _fit(_spline(ages, REGIONAL_KNOTS, 1, 100.0), deaths, exposure, national[0], ages)
