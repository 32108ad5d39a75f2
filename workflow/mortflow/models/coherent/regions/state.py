"""The regions against the nation: their gaps, their residual effects, and their own parts in shocks."""

from dataclasses import replace

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.nation.trend import Year
from mortflow.models.coherent.regions.empirical_bayes import Borrowing
from mortflow.models.coherent.regions.gap_filter import GapFilter
from mortflow.models.coherent.regions.residual_effects import ResidualEffects
from mortflow.models.coherent.regions.spatial import Surroundings
from mortflow.models.coherent.shocks.disasters import DisasterFinder
from mortflow.models.coherent.yearly_counts import Counts


class Regions:
    """What the years so far say. Arrays are prefecture × sex × age, and of the last year."""

    def __init__(self, surroundings: Surroundings, sexes: int, ages: Ages, assumptions: Assumptions) -> None:
        """Before any data, each region is like the nation."""
        shape = (len(surroundings.order), sexes, len(ages))
        self.ages, self.assumptions = ages, assumptions
        self.gaps = GapFilter.start(shape[0], sexes, ages, assumptions)
        self.borrowing = Borrowing(surroundings, assumptions.shrinkage)
        self.shared_effects = ResidualEffects.start(shape[1:], ages, assumptions.residuals)
        self.regional_effects = ResidualEffects.start(shape, ages, assumptions.residuals)
        self.epidemic = np.zeros(shape)  # each region's own part in one, in the log rate
        self.epidemic_sd = 0.0  # of those parts, a priori
        self.seen_epidemic_sd = 0.0  # the same, or less where the regions' deaths plainly scatter less
        self.disaster = np.zeros(shape)  # what one added to the log rate
        self._disasters = DisasterFinder.start(ages, assumptions.disasters)
        self._national, self._years = np.zeros(shape[1:]), np.zeros(shape[0])  # of each region's own record

    def curves(self, *, borrowed: bool = False) -> tuple[Array, Array]:
        """The gap to the nation's log rate and its slope, from each region's own deaths or from the others' too."""
        gap, slope = self.gaps.curves(self.borrowing.state(self.gaps) if borrowed else None)
        return gap.reshape(self.epidemic.shape), slope.reshape(self.epidemic.shape)

    def pooled(self, year: Counts) -> tuple[Year, Counts]:
        """The nation's next year, and the regions', both without the regions' own disasters."""
        self.gaps.advance()
        is_known = self._years >= self.assumptions.disasters.fewest_years  # A newcomer's level is no disaster.
        if self.assumptions.regional_disasters and is_known.any():
            people = year.exposure + 1e-9
            usual = self._disasters.add(year.deaths, people * np.exp(self._national + self.curves()[0]), is_known)
            log_rate = np.where(np.isnan(usual), year.log_rate, np.log(usual / people))
            self.disaster = year.log_rate - log_rate
            year = replace(year, deaths=np.where(np.isnan(usual), year.deaths, usual), log_rate=log_rate)
        deaths = (np.exp(year.log_rate) * year.weight).sum(axis=0)
        self._national = np.log(deaths / year.weight.sum(axis=0))
        self._years += year.exposure.any(axis=(1, 2))
        return Year(self._national, deaths, year.deaths.sum(axis=0)), year

    def _greatest_scatter(self, deaths: Array, expected: Array) -> float:
        """The largest standard deviation of the regions' parts in an epidemic that their deaths allow."""
        gaps, usual = self.gaps, expected.sum(axis=(1, 2)) + 1e-9
        level = np.average(gaps.basis, axis=0, weights=expected.sum(axis=0).ravel() + 1e-9)
        by_chance = 1 / usual + gaps.covariance[:, : len(level), : len(level)] @ level @ level
        weight = 1 / by_chance**2
        scatter = np.average((deaths.sum(axis=(1, 2)) / usual - 1) ** 2 - by_chance, weights=weight)
        at_most = max(scatter, 0) + np.sqrt(2 / weight.sum())
        return float(np.sqrt(at_most / (level @ gaps.correlation @ level)))

    def add(self, year: Counts, national: Array, epidemic: float) -> None:
        """Take in a year from `pooled`, given the nation's log rates and the size of any epidemic in it."""
        deaths, as_nation, assumptions = year.deaths, year.exposure * np.exp(national), self.assumptions
        self.epidemic_sd = assumptions.uneven_epidemics * assumptions.epidemics.regional_sd * epidemic
        self.seen_epidemic_sd = 0.0
        if self.epidemic_sd:
            scatter = self._greatest_scatter(deaths, as_nation * np.exp(self.curves()[0]))
            self.seen_epidemic_sd = min(self.epidemic_sd, scatter)
        self.epidemic = self.gaps.read(deaths, as_nation, self.epidemic_sd)
        if assumptions.borrowing:
            self.borrowing.add(self.gaps)
        if assumptions.residual_effects:
            expected = as_nation * np.exp(self.curves()[0] + self.epidemic)
            self.shared_effects.add(working_error(deaths.sum(axis=0), expected.sum(axis=0)), expected.sum(axis=0))
            expected *= np.exp(self.shared_effects.ahead(0))
            self.regional_effects.add(working_error(deaths, expected), expected)

    def ahead(self, gap: Array, slope: Array, horizon: int) -> Array:
        """What each region adds to the nation's log rate so many years on, from the `curves` of today."""
        assumptions, rule = self.assumptions, self.assumptions.gaps
        drift = (1 - rule.slope_persistence**horizon) / (1 - rule.slope_persistence)
        gap = (gap + drift * slope) * 0.5 ** (horizon / assumptions.convergence_half_life)
        gap += self.regional_effects.ahead(horizon)
        if assumptions.regional_sex_ratio_convergence:
            gap += (gap.mean(axis=1, keepdims=True) - gap) * -np.expm1(-((horizon / rule.sex_ratio_years) ** 2))
        if assumptions.old_age_convergence:
            is_oldest = np.interp(self.ages.midpoints, rule.oldest_ages, (0, 1))
            gap *= np.exp(-is_oldest * (horizon / rule.oldest_years) ** 2)
        return self.shared_effects.ahead(horizon) + gap
