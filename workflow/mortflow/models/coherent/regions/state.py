"""The regions against the nation: their gaps, and their own parts in shocks."""

from dataclasses import replace

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.nation.trend import Year
from mortflow.models.coherent.regions.empirical_bayes import Borrowing
from mortflow.models.coherent.regions.gap_filter import GapFilter, Reading
from mortflow.models.coherent.regions.patterns import Patterns
from mortflow.models.coherent.regions.spatial import Surroundings
from mortflow.models.coherent.shocks.local import Scatter, scatter
from mortflow.models.coherent.yearly_counts import Counts


def _pooled(year: Counts) -> Year:
    deaths = (np.exp(year.log_rate) * year.weight).sum(axis=0)
    return Year(np.log(deaths / year.weight.sum(axis=0)), deaths, year.deaths.sum(axis=0))


class Regions:
    """What the years so far say. Arrays are prefecture × sex × age, and of the last year."""

    def __init__(self, surroundings: Surroundings, first: Counts, ages: Ages, assumptions: Assumptions) -> None:
        """Before any data, each region is like the nation. The `first` year says only how its deaths lie over age."""
        self.ages, self.assumptions, self._shape = ages, assumptions, first.deaths.shape
        self.patterns = Patterns.of(ages, (first.exposure + 1e-9) * np.exp(first.log_rate), assumptions.gaps)
        self.gaps = GapFilter(len(first.deaths), len(self.patterns), assumptions)
        self.borrowing = Borrowing(surroundings, assumptions.shrinkage)
        self.uneven = np.zeros(self._shape)  # each region's own part in a shock that struck many, in the log rate
        self.crisis = np.zeros(self._shape)  # what a crisis in that region alone added to the log rate
        self.passing_variance = np.zeros((len(first.deaths), 1))  # of what passed in each, beyond the usual
        # For how many years each has been far from its gap. A newcomer's level is no crisis.
        self._struck_years = np.full((len(first.deaths), 1), assumptions.gaps.longest_crisis)

    def curves(self, scores: Array) -> Array:
        """From region × pattern scores."""
        return self.patterns.curves(scores).reshape(self._shape)

    def _scatter(self, year: Counts, national: Array) -> Scatter:
        ahead, count = self.gaps.state.advanced(self.gaps.variances), len(year.deaths)
        foreseen = (year.exposure * np.exp(national + self.curves(ahead.gap))).reshape(count, -1)
        variance = ahead.gap_variance + self.gaps.variances.passing
        return scatter(self.patterns, year.deaths.reshape(count, -1), foreseen, variance, self.assumptions)

    def _rise(self, year: Counts, is_struck: Array) -> Array:
        """How far the struck regions' curves lie above what their gaps and the other regions' year foretell."""
        gap = self.curves(self.gaps.state.gap + self.gaps.state.slope)
        weight = year.weight * np.where(is_struck, 1e-9, 1)
        national = np.log((weight * np.exp(year.log_rate)).sum(axis=0) / (weight * np.exp(gap)).sum(axis=0))
        return is_struck * (year.log_rate - national - gap).clip(min=0)

    def add(self, year: Counts) -> tuple[Year, Counts]:
        """Take in the next year. Returns the nation's and the regions', both without the local crises."""
        rule, nation, calm = self.assumptions.gaps, _pooled(year), year
        found = self._scatter(year, nation.curves)
        is_struck, has_data = found.of_region > rule.crisis_sd**2, year.exposure.sum(axis=(1, 2))[:, None] > 0
        # After some years a rise is as likely to stay as to pass, and so is a leap back soon after that.
        count = (self._struck_years + np.where(is_struck, 1, -1) * has_data).clip(0, rule.longest_crisis + 1)
        self._struck_years, lasts = count, is_struck & (count > rule.longest_crisis)
        self.crisis = self._rise(year, (is_struck & ~lasts)[..., None])
        if self.crisis.any():
            calm = replace(year, deaths=year.deaths * np.exp(-self.crisis), log_rate=year.log_rate - self.crisis)
            nation = _pooled(calm)
            found = self._scatter(year, nation.curves)
        # A lasting change in one region moves the nation, and so the gaps of all others.
        size = (np.exp(year.log_rate) * year.weight).sum(axis=(1, 2))
        through_nation = (size / size.sum()) ** 2 @ (found.of_region * lasts)
        self.uneven, self.passing_variance = self.curves(found.uneven), found.of_year + found.of_region + through_nation
        measured = self.gaps.state.gap + self.gaps.state.slope + found.surprise
        self.gaps.add(Reading(measured, found.noise + self.passing_variance, found.of_region * lasts + through_nation))
        if self.assumptions.borrowing:
            self.borrowing.add(self.gaps)
        return nation, calm

    def ahead(self, gap: Array, slope: Array, horizon: int) -> Array:
        """What each region adds to the nation's log rate so many years on, from the curves of today's gap and slope."""
        assumptions, rule = self.assumptions, self.assumptions.gaps
        gap = (gap + rule.slope_years(horizon) * slope) * 0.5 ** (horizon / assumptions.convergence_half_life)
        if assumptions.sex_ratio_convergence:
            gap += (gap.mean(axis=1, keepdims=True) - gap) * -np.expm1(
                -((horizon / assumptions.trend.sex_ratio_years) ** 2)
            )
        if assumptions.old_age_convergence:
            is_oldest = np.interp(self.ages.midpoints, rule.oldest_ages, (0, 1))
            gap *= np.exp(-is_oldest * (horizon / rule.oldest_years) ** 2)
        return gap
