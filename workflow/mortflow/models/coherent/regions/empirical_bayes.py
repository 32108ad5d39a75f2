"""What the regions learn from each other, on top of what the filter learns from each one's own deaths.

The filter gives every gap the same wide prior. Here the leading patterns of the last year's gap, those that deaths
measure best, get a prior that is fitted to all regions instead. The slope follows by regression.
"""

from dataclasses import dataclass, field

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Shrinkage
from mortflow.models.coherent.regions.gap_filter import GapFilter, State
from mortflow.models.coherent.regions.spatial import Posterior, Prior, Surroundings, fitted_prior, independent_prior

REFIT_GROWTH = 1.2  # The priors are fitted again whenever the years have grown by this.


def _measured(score: Array, variance: Array) -> tuple[Array, Array]:
    """Measurements and their precision, from a posterior whose prior had the variance 1."""
    precision = np.maximum(1 / variance - 1, 1e-6)
    return score / variance / precision, precision


@dataclass
class Borrowing:
    """The leading patterns' priors, as last fitted."""

    surroundings: Surroundings
    rule: Shrinkage
    next_fit: float = 0
    _to_fit: list[tuple[Array, Array]] = field(default_factory=list)
    _priors: list[Prior] = field(default_factory=list)

    def _measurements(self, gaps: GapFilter) -> list[tuple[Array, Array]]:
        prior = gaps.prior_gap_variance
        measured, precision = _measured(gaps.state.gap / np.sqrt(prior), gaps.state.gap_variance / prior)
        return list(zip(measured.T, precision.T, strict=True))[: self.rule.patterns]

    def add(self, gaps: GapFilter) -> None:
        """Take note of another year of the filter."""
        if len(gaps.readings) < self.next_fit or len(gaps.state.gap) < self.rule.fewest_regions:
            return
        self.next_fit, self._to_fit, self._priors = REFIT_GROWTH * len(gaps.readings), self._measurements(gaps), []

    @property
    def priors(self) -> list[Prior]:
        """They are fitted only once a view asks for them."""
        is_spatial = self.surroundings.incidence.shape[0] or self.surroundings.design.size
        self._priors = self._priors or [
            fitted_prior(measured, precision, self.surroundings, self.rule)
            if rank < self.rule.spatial_patterns and is_spatial
            else independent_prior(measured, precision, self.rule)
            for rank, (measured, precision) in enumerate(self._to_fit)
        ]
        return self._priors

    def posteriors(self, gaps: GapFilter) -> list[Posterior]:
        """One for each leading pattern, or none where the regions are too few to learn from."""
        by_pattern = zip(self._measurements(gaps), self.priors, strict=False)
        return [Posterior(*measurements, self.surroundings, prior) for measurements, prior in by_pattern]

    def state(self, gaps: GapFilter) -> State:
        """Every region's state under the fitted priors."""
        gap, variance, unit = gaps.state.gap.copy(), gaps.state.gap_variance.copy(), gaps.prior_gap_variance
        for i, (posterior, prior) in enumerate(zip(self.posteriors(gaps), self.priors, strict=True)):
            gap[:, i] = np.sqrt(unit[i]) * posterior.mean(prior.effect)
            variance[:, i] = unit[i] * posterior.variance(self.rule)
        return gaps.state.given(gap, variance)

    def level(self, gaps: GapFilter, weight: Array) -> tuple[Posterior, float]:
        """A sum of the patterns with some `weight`: as scores, and what a score of 1 stands for."""
        unit = float(np.sqrt(gaps.prior_gap_variance @ weight**2))
        measurements = _measured(gaps.state.gap @ weight / unit, gaps.state.gap_variance @ weight**2 / unit**2)
        return Posterior(*measurements, self.surroundings, self.priors[0]), unit
