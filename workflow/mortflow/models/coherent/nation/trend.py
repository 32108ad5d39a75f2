"""The nation's years so far: discounted lines through its curves, once their shocks are set aside."""

from dataclasses import dataclass, field

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.shocks.crises import national_crises
from mortflow.models.coherent.shocks.epidemics import ExcessFilter
from mortflow.models.coherent.yearly_counts import near_ages
from mortflow.models.trends import Discounted, smooth_over_age


def smoothed_over_age(values: Array, ages: Ages, assumptions: Assumptions) -> Array:
    """`smooth_over_age`. An open group that starts early holds many ages, and borrows from no younger one."""
    smooth = smooth_over_age(values, ages, assumptions.trend.bandwidth)
    if ages.is_open and ages.firsts[-1] < assumptions.long_run.last_measured:
        smooth[..., -1] = values[..., -1]
    return smooth


@dataclass(frozen=True)
class Year:
    """One year of the nation, by sex × age."""

    curves: Array  # log rates
    weight: Array  # in proportion to the deaths
    deaths: Array


class Trends:
    """Running sums over the curves without their shocks."""

    def __init__(self, ages: Ages, assumptions: Assumptions) -> None:
        self.ages, self.assumptions, trend = ages, assumptions, assumptions.trend
        self.level, self.long = Discounted(trend.level_discount), Discounted(trend.long_discount)
        self.recent = Discounted(trend.recent_discount)
        self.excess: list[Array] = []  # of each year, as it was judged then
        self._filter = ExcessFilter(assumptions.epidemics, assumptions.shock_persistence)
        self._last: Array | None = None
        self._index = 0.0
        self._steady: Array | None = None
        self._deaths: list[Array] = []

    def slope(self, line: Discounted) -> Array:
        """Sex × age: the smoothed slope of one of the lines."""
        return smoothed_over_age(line.slope(), self.ages, self.assumptions)

    def _epidemic_excess(self, year: Year, crisis: Array) -> Array:
        curves, weight = year.curves - crisis, year.weight * np.exp(-crisis)
        weight /= weight.sum()
        last, self._last = self._last, curves
        self._index += 0.0 if last is None else float((weight * (curves - last)).sum())
        epidemic = self._filter.add(self._index, 1 / max(year.deaths.sum(), 1))
        if last is None:
            return np.zeros(curves.shape)
        slope = self.slope(self.long)
        surprise = smoothed_over_age(curves - self.level.level(slope) - slope, self.ages, self.assumptions)
        # The surprise gives an epidemic its pattern over age, as far as the epidemic is what made it.
        share = self.assumptions.epidemics.activity(epidemic)
        return np.maximum(epidemic + (surprise - (weight * surprise).sum()) * share, 0)

    def _steadied(self, curves: Array, year: Year) -> Array:
        """Curves whose level follows the year's only as far as its deaths allow, so that chance makes no trend.

        The gain is that of a random walk seen through Poisson noise, and in the first years that of a plain mean.
        """
        self._deaths.append(year.deaths.sum(axis=-1, keepdims=True))
        gain = np.sqrt(np.median(self._deaths, axis=0) / self.assumptions.trend.thin_deaths)
        if self._steady is not None:
            change = curves - self._steady - self.assumptions.epidemics.first_slope
            surprise = np.average(change, axis=-1, weights=year.weight, keepdims=True)
            curves = curves - (1 - gain.clip(1 / len(self._deaths), 1)) * surprise
        self._steady = curves
        return curves

    def add(self, year: Year, crisis: Array) -> None:
        """Take in the next year."""
        excess = self._epidemic_excess(year, crisis) if self.assumptions.epidemic_filter else 0.0
        self.excess.append(excess + crisis)
        curves = year.curves - crisis - excess
        if self.assumptions.small_study_steadying:
            curves = self._steadied(curves, year)
        for line in (self.level, self.long, self.recent):
            line.add(curves)


@dataclass
class Nation:
    """The years so far. A later year can show that an earlier one was a crisis, and they are then read again."""

    ages: Ages
    assumptions: Assumptions
    years: list[Year] = field(default_factory=list)
    crises: Array = field(default_factory=lambda: np.zeros(0))  # year × sex × age, in the log rate
    trends: Trends = field(init=False)

    def _find_crises(self) -> Array:
        curves, deaths = np.array([year.curves for year in self.years]), np.array([year.deaths for year in self.years])
        if not self.assumptions.national_crises:
            return np.zeros(curves.shape)
        chance = 1 / np.sqrt(smoothed_over_age(np.median(deaths, axis=0), self.ages, self.assumptions) + 1)
        nearby = deaths @ near_ages(self.ages, self.assumptions.pooling)
        return national_crises(curves, chance, nearby, self.assumptions.crises)

    def add(self, year: Year) -> None:
        """Take in the next year."""
        self.years.append(year)
        before, self.crises = self.crises, self._find_crises()
        read = len(before) if np.array_equal(before, self.crises[:-1]) else 0
        if not read:
            self.trends = Trends(self.ages, self.assumptions)
        for unread, crisis in zip(self.years[read:], self.crises[read:], strict=True):
            self.trends.add(unread, crisis)

    @property
    def excess(self) -> Array:
        """Sex × age: what shocks add to the last year's log rates."""
        return self.trends.excess[-1]
