"""What the regions learn from each other, on top of what the filter learns from each one's own deaths.

The filter gives every region the same fixed prior. Here the leading patterns of the gap, those that deaths measure
best, get a prior that is fitted to all regions instead. The rest of each region's state follows by regression.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Shrinkage
from mortflow.models.coherent.regions.gap_filter import GapFilter
from mortflow.models.coherent.regions.spatial import Posterior, Prior, Surroundings, fitted_prior, independent_prior

REFIT_GROWTH = 1.2  # The priors are fitted again whenever the years have grown by this.


def _measured(gaps: GapFilter, projection: Array) -> tuple[Array, Array]:
    """Pattern × region: the scores of prior variance 1 and their precision, with the filter's prior taken out."""
    variance = ((gaps.covariance @ projection) * projection).sum(axis=1).T
    precision = np.maximum(1 / variance - 1, 1e-6)
    return (gaps.state @ projection).T / variance / precision, precision


@dataclass
class Borrowing:
    """The patterns and their priors, as last fitted."""

    surroundings: Surroundings
    rule: Shrinkage
    directions: Array = field(default_factory=lambda: np.zeros((0, 0)))  # coefficient × pattern
    priors: list[Prior] = field(default_factory=list)
    years: int = 0
    next_fit: float = 0

    @property
    def _is_spatial(self) -> bool:
        return bool(self.surroundings.incidence.shape[0] or self.surroundings.design.shape[1])

    def _projection(self, gaps: GapFilter) -> Array:
        """State × pattern, such that each pattern's score has the variance 1 under the filter's prior."""
        return np.vstack([self.directions, 0 * self.directions]) / np.sqrt(gaps.prior[0, 0])

    def _measurements(self, gaps: GapFilter) -> tuple[Array, Array]:
        return _measured(gaps, self._projection(gaps))

    def add(self, gaps: GapFilter) -> None:
        """Take note of another year of the filter."""
        self.years += 1
        if self.years < self.next_fit or len(gaps.state) < self.rule.fewest_regions:
            return
        self.next_fit, root = REFIT_GROWTH * self.years, np.linalg.cholesky(gaps.correlation)
        vectors = np.linalg.eigh(root.T @ gaps.information @ root)[1][:, ::-1][:, : self.rule.patterns]
        self.directions = np.linalg.solve(root.T, vectors)
        self.priors = [
            fitted_prior(measured, precision, self.surroundings, self.rule)
            if rank < self.rule.spatial_patterns and self._is_spatial
            else independent_prior(measured, precision, self.rule)
            for rank, (measured, precision) in enumerate(zip(*self._measurements(gaps), strict=True))
        ]

    def posteriors(self, gaps: GapFilter) -> list[Posterior]:
        """One for each pattern, or none where the regions are too few to learn from."""
        if not self.priors:
            return []
        by_pattern = zip(*self._measurements(gaps), self.priors, strict=True)
        return [Posterior(measured, precision, self.surroundings, prior) for measured, precision, prior in by_pattern]

    def gain(self, gaps: GapFilter) -> tuple[Array, Array]:
        """Region × state × pattern: how the state moves with the scores; and the scores' own covariance."""
        projection = self._projection(gaps)
        cross = gaps.covariance @ projection
        of_scores = projection.T @ cross
        return np.linalg.solve(of_scores, cross.swapaxes(1, 2)).swapaxes(1, 2), of_scores

    def state(self, gaps: GapFilter) -> Array:
        """Every region's state under the fitted priors."""
        if not self.priors:
            return gaps.state
        scores = [found.mean(prior.effect) for found, prior in zip(self.posteriors(gaps), self.priors, strict=True)]
        change = np.array(scores).T - gaps.state @ self._projection(gaps)
        return gaps.state + np.einsum("rsp,rp->rs", self.gain(gaps)[0], change)

    def covariances(self, gaps: GapFilter, blocks: Sequence[slice]) -> Iterator[Array]:
        """Its covariance, in one block of regions after another."""
        if not self.priors:
            yield from (gaps.covariance[rows] for rows in blocks)
            return
        gain, of_scores = self.gain(gaps)
        variance = np.array([posterior.variance(self.rule) for posterior in self.posteriors(gaps)]).T
        scale = np.sqrt(variance / np.einsum("rpp->rp", of_scores))
        change = of_scores * (scale[:, :, None] * scale[:, None] - 1)
        for rows in blocks:
            yield gaps.covariance[rows] + gain[rows] @ change[rows] @ gain[rows].swapaxes(1, 2)

    def level(self, gaps: GapFilter, deaths: Array) -> tuple[Posterior, float]:
        """The regions' mean log gap, weighted by sex × age deaths: as scores, and what a score of 1 stands for."""
        mean = np.average(gaps.basis, axis=0, weights=deaths.ravel())
        unit = float(np.sqrt(gaps.prior[0, 0] * mean @ gaps.correlation @ mean))
        measured, precision = _measured(gaps, np.r_[mean, 0 * mean][:, None] / unit)
        return Posterior(measured[0], precision[0], self.surroundings, self.priors[0]), unit
