"""What strikes the regions unevenly within a year: an earthquake, a wave of violence, or an epidemic.

What passes has a heavy-tailed prior at two levels. All regions may scatter more than usual in a year, and any one
region may scatter more than that year's others. Arrays are region × pattern.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.regions.patterns import Patterns

SCALES = np.geomspace(1, 1024, 21)  # multiples of the usual variance, among which the likeliest is found
LEAST_PRECISION = 1e-6


@dataclass(frozen=True)
class Scatter:
    """One year's deaths against what the gaps foresaw."""

    surprise: Array
    noise: Array  # the variance of chance deaths
    of_year: float  # the variance beyond the usual that all regions have
    of_region: Array  # region × 1: what a region has beyond that
    uneven: Array  # the part of the surprise that is put down to the first


def _measured(
    patterns: Patterns, deaths: Array, foreseen: Array, around: Array, variance: Array
) -> tuple[Array, Array]:
    """Each pattern's surprise and its noise, from deaths that are linearised `around` some change in the scores.

    All patterns are solved for together. These are the independent measurements that would give the same result.
    """
    change = patterns.curves(around)
    error, weight = patterns.errors(deaths, foreseen * np.exp(change))
    system = patterns.information(weight)
    np.einsum("rpp->rp", system)[:] += 1 / variance
    covariance, score = np.linalg.inv(system), (weight * (error + change)) @ patterns.basis
    mean, left = np.einsum("rpq,rq->rp", covariance, score), np.einsum("rpp->rp", covariance)
    noise = 1 / np.maximum(1 / left - 1 / variance, LEAST_PRECISION)
    return mean * (1 + noise / variance), noise


def _likeliest(surprise: Array, spread: Array, assumptions: Assumptions) -> tuple[float, Array]:
    """The year's variance beyond the usual, and each region's beyond that."""
    rule = assumptions.gaps
    extra = rule.passing_sd**2 * (SCALES - 1)
    total = spread + extra[:, None, None]
    fit = -(surprise**2 / total + np.log(total)).sum(axis=-1) / 2
    tail = -rule.tail_freedom / 2 * (np.log(SCALES) + 1 / SCALES)  # as in a Student's t
    tail -= logsumexp(tail)
    # A region's scale is the year's, times a scale of its own.
    given_year = [fit[i:] + tail[: len(SCALES) - i, None] for i in range(len(SCALES))]
    year = int(np.argmax(tail + [np.logaddexp.reduce(scores).sum() for scores in given_year]))
    return float(extra[year]), (extra[year + given_year[year].argmax(axis=0)] - extra[year])[:, None]


def _apart(surprise: Array, spread: Array, moved: Array) -> tuple[Array, Array]:
    """The surprises less their median, and their variance then. A disaster in a large region puts all others below.

    No region outweighs the next, and of two the one whose deaths have `moved` less is the median.
    """
    weight = np.minimum(1 / spread, np.sort(1 / spread, axis=0)[-2:][0])
    weight *= 1 + 1e-6 / (1 + moved[:, None])
    median = np.quantile(surprise, 0.5, axis=0, weights=weight, method="inverted_cdf")
    # Of two regions, the median has the whole error of one. Among many its error does not matter.
    of_mean = (weight**2 * spread).sum(axis=0) / weight.sum(axis=0) ** 2
    return surprise - median, spread + 8 / len(spread) * of_mean


def scatter(
    patterns: Patterns, deaths: Array, foreseen: Array, variance: Array, moved: Array, assumptions: Assumptions
) -> Scatter:
    """From region × (sex, age) deaths and those `foreseen`, whose scores have that `variance` in a usual year.

    `moved` says how far each region's deaths lie from those at last year's rates.
    """
    uneven, local = np.zeros((2, *variance.shape))
    surprise, noise = _measured(patterns, deaths, foreseen, local, variance)
    of_year, of_region = 0.0, np.zeros((len(deaths), 1))
    for is_last in (False, True) if assumptions.heavy_tails else ():
        apart, spread = _apart(surprise, variance + noise, moved)
        of_year, of_region = _likeliest(apart, spread, assumptions)
        spread = variance + noise + of_year + of_region
        uneven, local = of_year * surprise / spread, of_region * apart / spread
        rows = np.flatnonzero(of_year + of_region > assumptions.gaps.crisis_sd**2)  # These are measured again.
        if is_last or not len(rows):
            break
        wider = (variance + of_year + of_region)[rows]
        surprise[rows], noise[rows] = _measured(patterns, deaths[rows], foreseen[rows], (uneven + local)[rows], wider)
    return Scatter(surprise, noise, of_year, of_region, uneven)
