"""Discounted levels and slopes: the ensemble's members that start from where mortality is now.

Each log rate is the national curve plus the prefecture's gap to it. The national curve is well measured, so its
level follows the last few years. Gaps are noisy, so they have a longer memory and their slopes are shrunk.
Years are read once, in order, so a forecast cannot depend on a later one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.trends import Discounted, recent_path, smooth_over_age

# Discounts: the weight of a year relative to the next one.
NATIONAL_LEVEL, GAP_LEVEL = 0.35, 0.78
LONG_SLOPE, RECENT_SLOPE, GAP_SLOPE = 0.98, 0.85, 0.9
# The share of each that is left a year further into the forecast.
RECENT_PERSISTENCE, GAP_SLOPE_PERSISTENCE, GAP_PERSISTENCE = 0.9, 0.95, 0.98
GAP_SLOPE_SHARE = 0.3
SLOPE_BANDWIDTH = 3.0  # years of age
COHORT_AGES = (30, 45)  # between these, recent changes go from staying at an age to following a cohort
COHORT_LAG = 3  # a recent slope describes the cohorts that passed an age about this many years ago
SHOCK_LIMIT = 3.5  # mean absolute surprises
SHOCK_MEMORY = 0.9
SHOCK_WARM_UP = 8


@dataclass
class ShockFilter:
    """Limits how far one year can move a series, so that an epidemic or a disaster does not become the trend."""

    years: int = 0
    surprises: Array | float = 0.0
    weight: float = 0.0

    def limit(self, value: Array, expected: Array) -> Array:
        """The value, held within the usual surprise. A lasting change widens that, and so gets through."""
        surprise = value - expected
        if self.years >= SHOCK_WARM_UP:
            limit = SHOCK_LIMIT * self.surprises / self.weight
            surprise = surprise.clip(-limit, limit)
        self.years += 1
        self.surprises = SHOCK_MEMORY * self.surprises + np.abs(surprise) + 1e-4
        self.weight = SHOCK_MEMORY * self.weight + 1
        return expected + surprise


def local_trends(log_rate: Array, exposure: Array | None, ages: Ages, horizons: Sequence[int]) -> Iterator[Array]:
    """For each year of year × prefecture × age, the long-trend and recent-trend forecasts made in it, to its horizon.

    Yields arrays of member × horizon × prefecture × age.
    """
    national_level, long, recent = map(Discounted, (NATIONAL_LEVEL, LONG_SLOPE, RECENT_SLOPE))
    gap_level, gap_line = map(Discounted, (GAP_LEVEL, GAP_SLOPE))
    national_shocks, gap_shocks = ShockFilter(), ShockFilter()
    expected, by_cohort = None, np.interp(ages.midpoints, COHORT_AGES, (0, 1))
    for year, (curves, horizon) in enumerate(zip(log_rate, horizons, strict=True)):
        ahead = np.arange(1, horizon + 1)[:, None]
        # Larger populations are better measured. The square root keeps one of them from being the nation.
        weights = None if exposure is None else np.sqrt(exposure[year].sum(axis=1) + 1e-9)
        national = np.average(curves, axis=0, weights=weights)
        gap = curves - national
        if expected is not None:
            national, gap = national_shocks.limit(national, expected[0]), gap_shocks.limit(gap, expected[1])
        for sums in (national_level, long, recent):
            sums.add(national)
        for sums in (gap_level, gap_line):
            sums.add(gap)
        long_slope, recent_slope = (smooth_over_age(line.slope(), ages, SLOPE_BANDWIDTH) for line in (long, recent))
        lead = recent_slope - long_slope
        lately = recent_path(lead, ages.midpoints, horizon, RECENT_PERSISTENCE, by_cohort, COHORT_LAG)
        nation = ahead * long_slope + np.array(
            [
                np.broadcast_to(national_level.level(long_slope), (horizon, len(ages))),
                national_level.level(recent_slope) + lately,
            ]
        )
        gap_slope = GAP_SLOPE_SHARE * gap_line.slope()
        gaps = gap_level.level(gap_slope) * GAP_PERSISTENCE ** ahead[:, None]
        gaps += gap_slope * np.cumsum(GAP_SLOPE_PERSISTENCE**ahead)[:, None, None]
        expected = nation[:, 0].mean(axis=0), gaps[0]
        yield nation[:, :, None] + gaps
