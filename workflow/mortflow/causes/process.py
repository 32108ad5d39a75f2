"""Deaths that depart from those expected by a Gaussian process over years, sexes and ages.

The departure in the log rate is a sum of fixed patterns over sex and age. They are orthogonal where the cause's deaths
lie, so each pattern's score is a time series of its own. Its prior covariance over the years is a sum of `Term`s, whose
variances are estimated by empirical Bayes: one for the first pattern, which is the level, and one for all others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Causes

STEPS, LEARNING_STEPS = 8, 14
LONGEST_STEP = 2.0  # in the log rate


@dataclass(frozen=True)
class Term:
    """A covariance over the observed years and some later ones, and the prior of the sd that multiplies it."""

    covariance: Array
    sd: float
    is_estimated: bool = True


@dataclass(frozen=True)
class Process:
    """The prior. The last term is what passes within a year, and has heavy tails."""

    patterns: Array  # cell × pattern
    terms: Sequence[Term]
    assumed: Causes
    variances: Array  # term × pattern

    @classmethod
    def of(cls, patterns: Array, terms: Sequence[Term], assumed: Causes) -> "Process":
        """With the variances at their priors."""
        variances = np.outer([term.sd**2 for term in terms], np.ones(patterns.shape[1]))
        return cls(patterns, terms, assumed, variances)

    @property
    def lasting(self) -> Array:
        """Pattern × year × year: the covariance of all terms but the last."""
        return np.tensordot(self.variances[:-1].T, [term.covariance for term in self.terms[:-1]], 1)


def patterns_of(covariance: Array, deaths: Array, most: int) -> Array:
    """Cell × pattern: the leading principal components of a prior over the cells, each weighted by its deaths."""
    root = np.sqrt(deaths / (deaths.sum() or 1) + 1e-6)
    values, vectors = np.linalg.eigh(root[:, None] * covariance * root)
    patterns = (covariance * root @ vectors / np.sqrt(values))[:, ::-1][:, :most]
    # An eigenvector's sign is arbitrary, and would let rounding change the paths.
    return patterns * np.where(np.arange(1, len(root) + 1) ** 2 @ patterns < 0, -1, 1)


@dataclass(frozen=True)
class Posterior:
    """Of some populations. Arrays are population × pattern × observed year."""

    process: Process
    weights: Array  # which the prior covariance turns into the scores
    passing: Array  # the prior variance of what passes within each year
    precision: Array  # of the counts

    def _passing(self) -> Array:
        later = len(self.process.terms[0].covariance) - self.passing.shape[-1]
        usual = np.broadcast_to(self.process.variances[-1, :, None], (*self.passing.shape[:2], later))
        return np.concatenate([self.passing, usual], axis=-1)

    def scores(self) -> Array:
        """The mean, in the later years too."""
        years = self.weights.shape[-1]
        scores = (self.process.lasting[..., :years] @ self.weights[..., None])[..., 0]
        scores[..., :years] += self.passing * self.weights
        return scores

    def errors(self, pivots: Sequence[int]) -> tuple[Array, Array]:
        """The scores' variance, and by population × year × pivot the first score's covariance with some years'."""
        years, passing = self.weights.shape[-1], self._passing()
        prior = self.process.lasting + passing[..., None] * np.eye(passing.shape[-1])
        gain = prior[..., :years] @ _inverse(self.process.lasting[:, :years, :years], self.passing, self.precision)
        variance = np.einsum("...tt->...t", prior) - (gain * prior[..., :years]).sum(axis=-1)
        return variance.clip(min=1e-12), prior[:, 0][..., pivots] - gain[:, 0] @ prior[:, 0, :years][..., pivots]


def _inverse(lasting: Array, passing: Array, precision: Array) -> Array:
    """Of the covariance of the working observations."""
    return np.linalg.inv(lasting + (passing + 1 / precision)[..., None] * np.eye(passing.shape[-1]))


def _learned(process: Process, weights: Array, inverse: Array, tails: Array) -> Process:
    """One step of MacKay's fixed point for the variances, each drawn to its prior."""
    years, variances = weights.shape[-1], process.variances.copy()
    moments = weights.transpose(1, 2, 0) @ weights.swapaxes(0, 1), inverse.sum(axis=0)
    for i, term in enumerate(process.terms):
        if term is process.terms[-1]:
            fit, room = ((tails * part).sum(axis=(0, 2)) for part in (weights**2, np.einsum("...tt->...t", inverse)))
        else:
            fit, room = ((moment * term.covariance[:years, :years]).sum(axis=(1, 2)) for moment in moments)
        for chosen in (slice(1), slice(1, None)) if term.is_estimated else ():
            now, weight = variances[i, chosen], process.assumed.prior_weight
            variances[i, chosen] = (now**2 @ fit[chosen] + weight * term.sd**2) / (now @ room[chosen] + weight)
    return replace(process, variances=variances)


def _tails(process: Process, weights: Array, inverse: Array, passing: Array) -> Array:
    """Population × 1 × year: what Student's t multiplies the passing variance by, judged by the first score."""
    first, freedom = passing[:, :1], process.assumed.tail_freedom
    moment = (first * weights[:, :1]) ** 2 + first - first**2 * np.einsum("...tt->...t", inverse[:, :1])
    return np.maximum((freedom + moment / process.variances[-1, 0]) / (freedom + 1), 1)


def fit_process(process: Process, deaths: Array, expected: Array, *, learns: bool) -> Posterior:
    """The posterior mode for population × year × cell Poisson counts, by Newton's method with a line search."""
    patterns, years = process.patterns, deaths.shape[1]
    level = np.log((deaths.sum(axis=-1) + 1) / (expected.sum(axis=-1) + 1))
    scores, tails = np.zeros((len(deaths), patterns.shape[1], years)), np.ones((len(deaths), 1, years))
    scores[:, 0] = level / np.average(patterns[:, 0], weights=expected.sum(axis=(0, 1)) + 1e-9)
    for _ in range(LEARNING_STEPS if learns else STEPS):
        fitted = expected * np.exp(scores.swapaxes(1, 2) @ patterns.T)
        precision = (fitted @ patterns**2).swapaxes(1, 2) + 1e-9
        gradient = ((deaths - fitted) @ patterns).swapaxes(1, 2)
        lasting, passing = process.lasting[:, :years, :years], process.variances[-1, :, None] * tails
        inverse = _inverse(lasting, passing, precision)
        weights = (inverse @ (scores + gradient / precision)[..., None])[..., 0]
        posterior = Posterior(process, weights, passing, precision)
        step = (lasting @ weights[..., None])[..., 0] + passing * weights - scores
        # The patterns are orthogonal only on average, so where they are not, a full step would overshoot.
        in_cells = step.swapaxes(1, 2) @ patterns.T
        assumed, actual = (precision * step**2).sum(axis=1), (fitted * in_cells**2).sum(axis=-1)
        largest = np.abs(in_cells * (expected > 0)).max(axis=-1)
        share = np.minimum((assumed + 1e-12) / (actual + 1e-12), LONGEST_STEP / largest.clip(min=LONGEST_STEP))
        scores = scores + share[:, None] * step
        tails = _tails(process, weights, inverse, passing)
        if learns:
            process = _learned(process, weights, inverse, passing / process.variances[-1, :, None])
    return posterior
