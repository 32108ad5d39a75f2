"""A penalised Poisson spline (Currie, Durbán & Eilers 2004) that uses every count, zeros too.

The curve of all prefectures together, in the same year and sex, is fitted first. Each prefecture is then that
curve plus a penalised spline, so a small population borrows its shape and a large one keeps its own.
No later year is used, which keeps backtests free of look-ahead.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from mortflow.core.ages import NEARLY_EXTINCT, Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import ENOUGH_DEATHS
from mortflow.core.schedule import typical_rate
from mortflow.smoothing.censored import Censored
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
LEAST_INFORMATION = 0.1  # of a count's, that its range is taken to hold, which keeps Newton's steps short
# A year with no deaths at all weighs at most like one in which this many were expected.
EMPTY_YEAR_DEATHS = 5
# With groups, two cells hold most of a small area's deaths. If those go astray, its old would live to 120.
SMALL_AREA_DEATHS, LEAST_OLD_AGE_RATIO = 200, 0.6
YOUNG_AGES = 30  # A free spline runs wild among them in a year when none of them dies.
LONGEST_LIFE = 120
USUAL_DISCOUNT = 0.9  # the weight of a year relative to the next, in the curve that such a study borrows


@dataclass(frozen=True)
class Spline:
    """A basis over age, a penalty whose weight is estimated, and one whose weight is fixed."""

    basis: Array  # age × coefficient
    penalty: Array
    ridge: Array
    typical_parameter: float


def _spline(ages: Ages, knots: tuple[int, ...], order: int, typical_parameter: float) -> Spline:
    """Cubic B-splines. Infants and an early open group lie far above their neighbours, so each has its own column."""
    x = ages.midpoints
    has_infants = ages.firsts[0] == 0 and len(ages) > 2
    first, last = x[int(has_infants)], x[-1]
    edges = np.array([first] * 4 + [knot for knot in knots if first + 1 < knot < last - 2] + [last] * 4, dtype=float)
    basis = BSpline.design_matrix(np.maximum(x, first), edges, 3).toarray()
    # Differences are divided by the spacing, so that a straight line has no second difference.
    centres = np.convolve(edges[1:-1], np.ones(3) / 3, mode="valid")
    difference = np.diff(np.eye(len(centres)), axis=0)
    if order == 2:
        difference = np.diff(difference / np.diff(centres)[:, None], axis=0) * np.diff(centres)[1:, None].clip(max=5)
    levels = [ages.starts == 0] if has_infants else []
    if order == 1:
        # Children's deaths are too few to bend the spline, which would hand them the adults' level.
        levels.append((ages.starts > 0) * (0.5 + 0.5 * np.cos(np.pi * np.interp(x, CHILDHOOD_ENDS, (0, 1)))))
    elif ages.is_open and ages.firsts[-1] < NEARLY_EXTINCT:
        levels.append(x == last)
    difference = np.pad(difference, ((0, 0), (0, len(levels))))
    ridge = np.array([1e-6] * len(centres) + [LEVEL_PRIOR_DEATHS if order == 1 else 0.01] * len(levels))
    return Spline(np.column_stack([basis, *levels]), difference.T @ difference, np.diag(ridge), typical_parameter)


def _fit(spline: Spline, deaths: Array, exposure: Array, censored: Censored, offset: Array, ages: Ages) -> Array:
    """Log rates for curve × age counts, by Newton steps with the updates of Wood & Fasiolo (2017)."""
    basis, penalty = spline.basis, spline.penalty
    size, rank = basis.shape[1], np.linalg.matrix_rank(penalty)
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    expected = exposure * np.exp(offset)
    guess = deaths + censored.evidence(np.broadcast_to(offset, deaths.shape))[0]
    level = np.log((guess.sum(axis=1) + 0.5) / (expected.sum(axis=1) + 0.5))
    coefficients = level[:, None] * np.linalg.lstsq(basis, np.ones(len(basis)))[0]
    parameter = np.full(len(deaths), spline.typical_parameter)
    hessian = np.empty((len(deaths), size, size))
    active = np.arange(len(deaths))
    for _ in range(MAX_ITERATIONS):
        current, weight = coefficients[active], parameter[active]
        mean = expected[active] * np.exp(current @ basis.T)
        prior = weight[:, None, None] * penalty + spline.ridge
        hidden, withheld = (part[active] for part in censored.evidence(offset + coefficients @ basis.T))
        hessian[active] = (np.maximum(mean - withheld, LEAST_INFORMATION * mean) @ products).reshape(
            -1, size, size
        ) + prior
        inverse = np.linalg.inv(hessian[active])
        score = (deaths[active] + hidden - mean) @ basis - np.einsum("cij,cj->ci", prior, current)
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
    old = ages.starts >= MONOTONE_FROM
    for curve in np.flatnonzero((np.diff(log_rate[:, old]) < 0).any(axis=1)):
        # The nearest monotone curve, with nearness measured by the penalised likelihood's curvature.
        to_curve = basis @ np.linalg.inv(np.linalg.cholesky(hessian[curve])).T
        log_rate[curve] += to_curve @ shortest_step(np.diff(to_curve[old], axis=0), np.diff(log_rate[curve, old]))
    return log_rate


def _borrow(deaths: Array, exposure: Array, hidden: Array, log_rate: Array, structure: Array) -> tuple[Array, Array]:
    """Counts in which each thin curve is topped up with people of an age `structure`, who die at `log_rate`."""
    rate, seen = np.exp(log_rate), (deaths + hidden).sum(axis=1, keepdims=True)
    expected = (exposure * rate).sum(axis=1, keepdims=True)
    kept = np.where(seen > 0, 1, EMPTY_YEAR_DEATHS / np.maximum(expected, EMPTY_YEAR_DEATHS))
    lent = np.maximum(ENOUGH_DEATHS - seen, 0) * structure / (structure @ rate)
    return deaths + lent * rate, kept * exposure + lent


def _has_own_shape(ages: Ages, deaths: Array) -> bool:
    """Whether the deaths of all regions in a year, by age, are enough for their curve to take a shape of its own."""
    is_young = (ages.starts > 0) & (ages.starts < YOUNG_AGES)
    return bool(deaths.sum() >= SMALL_AREA_DEATHS and (deaths[is_young].any() or not is_young.any()))


class UsualCurve:
    """One sex's counts of the years so far, from which a small study borrows its shape over age."""

    def __init__(self, ages: Ages) -> None:
        self.ages, self.counts = ages, np.zeros((2, 1, len(ages)))
        self.typical = np.log(ages.average(typical_rate(ages.firsts[0] + np.arange(len(ages.by_year)))))
        if ages.is_open:  # Its rate is that of a stationary population.
            rate = typical_rate(ages.firsts[-1] + np.arange(LONGEST_LIFE))
            self.typical[-1] = np.log(np.average(rate, weights=np.exp(rate / 2 - rate.cumsum())))
        self.latest = self.typical  # the nation's log rates in the last year
        self.borrowed = 0  # years

    def add(self, deaths: Array, exposure: Array) -> None:
        """Take in a year's 1 × age counts."""
        self.counts = USUAL_DISCOUNT * self.counts + (deaths, exposure)

    def fitted(self, spline: Spline) -> Array:
        """A typical curve, bent as far as the counts so far can bend it."""
        (deaths, exposure), nothing = self.counts, np.full(self.counts[0].shape, np.nan)
        counts = _borrow(deaths, exposure, np.zeros(deaths.shape), self.typical, exposure[0])
        return _fit(spline, *counts, Censored.among(exposure, nothing, nothing), self.typical, self.ages)[0]


def poisson_curves(ages: Ages, deaths: Array, exposure: Array, censored: Censored, usual: UsualCurve) -> Array:
    """The prefecture × age log rates of one sex and year, which `usual` takes in.

    Cells with no exposure carry no information. A nation with too few deaths borrows from its `usual` curve.
    """
    regional, pooled = _spline(ages, REGIONAL_KNOTS, 1, 100.0), censored.pooled()
    totals, structure = (deaths.sum(axis=0, keepdims=True), exposure.sum(axis=0, keepdims=True)), exposure.sum(axis=0)
    hidden = pooled.evidence(usual.latest[None])[0]
    usual.add(totals[0] + hidden, totals[1])
    if not _has_own_shape(ages, (totals[0] + hidden)[0]):
        usual.borrowed += 1
        offset = usual.fitted(regional)
        national = _fit(regional, *_borrow(*totals, hidden, offset, structure), pooled, offset, ages)
    else:
        # A Gompertz slope puts the first Newton step close. The spline can undo it at no cost.
        national = _fit(_spline(ages, NATIONAL_KNOTS, 2, 10.0), *totals, pooled, 0.08 * (ages.midpoints - 110), ages)
    usual.latest = national[0]
    if len(deaths) == 1:
        return national
    hidden = censored.evidence(np.broadcast_to(national, deaths.shape))[0]
    counts = _borrow(deaths, exposure, hidden, national[0], structure)
    log_rate = _fit(regional, *counts, censored, national[0], ages)
    if not ages.is_single:
        small = (deaths + hidden).sum(axis=1, keepdims=True) < SMALL_AREA_DEATHS
        floor = np.where(small & (ages.starts >= MONOTONE_FROM), national + np.log(LEAST_OLD_AGE_RATIO), -np.inf)
        log_rate = np.maximum(log_rate, floor)
    return log_rate
