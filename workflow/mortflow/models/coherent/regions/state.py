"""The regions against the nation: their gaps, and their own parts in shocks."""

from dataclasses import replace

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.nation.trend import Nation, Year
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

    def __init__(self, surroundings: Surroundings, typical: Counts, ages: Ages, assumptions: Assumptions) -> None:
        """Before any data, each region is like the nation. The `typical` year says only how its deaths lie over age."""
        self.ages, self.assumptions, self._shape = ages, assumptions, typical.deaths.shape
        self.patterns = Patterns.of(ages, (typical.exposure + 1e-9) * np.exp(typical.log_rate), assumptions.gaps)
        self.gaps = GapFilter(len(typical.deaths), len(self.patterns), assumptions)
        self.borrowing = Borrowing(surroundings, assumptions.shrinkage)
        self.uneven = np.zeros(self._shape)  # each region's own part in a shock that struck many, in the log rate
        self.crisis = np.zeros(self._shape)  # what a crisis in that region alone added to the log rate
        self.passing_variance = np.zeros((len(typical.deaths), 1))  # of what passed in each, beyond the usual
        # For how many years each has been far from its gap. A newcomer's level is no crisis.
        self._struck_years = np.full((len(typical.deaths), 1), assumptions.gaps.longest_crisis)

    def curves(self, scores: Array) -> Array:
        """From region × pattern scores."""
        return self.patterns.curves(scores).reshape(self._shape)

    def _scatter(self, year: Counts, national: Array, before: Array) -> Scatter:
        ahead, count = self.gaps.state.advanced(self.gaps.variances), len(year.deaths)
        people, deaths = year.exposure * np.exp(self.curves(ahead.gap)), year.deaths.reshape(count, -1)
        foreseen, as_before = ((people * np.exp(curves)).reshape(count, -1) for curves in (national, before))
        moved = np.abs(np.log((deaths.sum(axis=1) + 1) / (as_before.sum(axis=1) + 1)))
        variance = ahead.gap_variance + self.gaps.variances.passing
        return scatter(self.patterns, deaths, foreseen, variance, moved, self.assumptions)

    def _rise(self, year: Counts, is_struck: Array) -> Array:
        """How far the struck regions' curves lie above what their gaps and the other regions' year foretell."""
        gap = self.curves(self.gaps.state.gap + self.gaps.state.slope)
        weight = year.weight * np.where(is_struck, 1e-9, 1)
        national = np.log((weight * np.exp(year.log_rate)).sum(axis=0) / (weight * np.exp(gap)).sum(axis=0))
        return is_struck * (year.log_rate - national - gap).clip(min=0)

    def add(self, year: Counts, nation: Nation) -> Counts:
        """Take the next year into the regions and their `nation`. Returns it without the local crises."""
        rule, pooled, calm = self.assumptions.gaps, _pooled(year), year
        before = (nation.years or [pooled])[-1].curves
        found = self._scatter(year, pooled.curves, before)
        is_struck = found.of_region > rule.crisis_sd**2
        # After some years a rise is as likely to stay as to pass, and so is a leap back soon after that.
        lasts = is_struck & (self._struck_years >= rule.longest_crisis)
        self.crisis = self._rise(year, (is_struck & ~lasts)[..., None])
        if self.crisis.any():
            calm = replace(year, deaths=year.deaths * np.exp(-self.crisis), log_rate=year.log_rate - self.crisis)
            pooled = _pooled(calm)
            found = self._scatter(year, pooled.curves, before)
        nation.add(pooled)
        # An epidemic's waves reach the regions in different years, which says little of their gaps.
        epidemic = float(np.average(nation.excess, weights=pooled.weight))
        is_telling = (year.exposure.sum(axis=(1, 2))[:, None] > 0) & (epidemic < rule.crisis_sd)
        count = self._struck_years + np.where(is_struck, 1, -1) * is_telling
        self._struck_years = count.clip(0, rule.longest_crisis + 1)
        self._read(year, found, found.of_region * lasts * is_telling, epidemic)
        return calm

    def _read(self, year: Counts, found: Scatter, jump: Array, epidemic: float) -> None:
        # A lasting change in one region moves the nation, and so the gaps of all others.
        size = (np.exp(year.log_rate) * year.weight).sum(axis=(1, 2))
        through_nation = (size / size.sum()) ** 2 @ jump
        self.uneven = self.curves(found.uneven)
        self.passing_variance = found.of_year + found.of_region + through_nation
        measured = self.gaps.state.gap + self.gaps.state.slope + found.surprise
        self.gaps.add(Reading(measured, found.noise + self.passing_variance + epidemic**2, jump + through_nation))
        if self.assumptions.borrowing:
            self.borrowing.add(self.gaps)

    def ahead(self, gap: Array, slope: Array, horizon: int) -> Array:
        """What each region adds to the nation's log rate so many years on, from the curves of today's gap and slope."""
        assumptions, rule = self.assumptions, self.assumptions.gaps
        gap = (gap + rule.slope_years(horizon) * slope) * 0.5 ** (horizon / assumptions.convergence_half_life)
        if assumptions.sex_ratio_convergence:
            closed = -np.expm1(-((horizon / assumptions.trend.sex_ratio_years) ** 2))
            gap += closed * (gap.mean(axis=1, keepdims=True) - gap)
        if assumptions.old_age_convergence:
            is_oldest = np.interp(self.ages.midpoints, rule.oldest_ages, (0, 1))
            gap *= np.exp(-is_oldest * (horizon / rule.oldest_years) ** 2)
        return gap
