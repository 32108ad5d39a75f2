"""The error process: how large a model's errors in the log rate are, and how they hang together.

An error is a national part, which all regions share, plus a regional one. Each has a level, which is there from the
first year, and a trend, which grows with the horizon. Each also has a share that is common to all ages. In the long
run, the error in the nation's lasting pace outgrows them all.
"""

from dataclasses import dataclass

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.coherent.nation.long_run import TYPICAL_SPREAD, lasting_years

TERMS = ("national level", "national trend", "regional level", "regional trend", "regional sampling")
DECADE = 10
NATIONAL_POWER, REGIONAL_POWER = 1.6, 1.4  # of the horizon, in the variance, within a decade
LATER_POWER = 0.5  # of the national trend after that, as the pace that it was measured on has faded
PACE_SHARE = 0.8  # of the reference's spread that the other terms do not hold already
PACE_YEARS = 60.0  # over which an error in the lasting pace gives way to another
PACE_AGES, PACE_SHAPE = (75, 110), (1.15, 0.0)
# A wide open group's rate follows only a part of a change at its single ages, since its people then grow older.
# This is that part, by its first age and relative to 85+.
OPEN_AGES, OPEN_SHARES = (65, 85), (0.5, 1.0)
AGE_SCALE = 13.0  # years of age between the bumps from which errors are made
UNREST_PERSISTENCE = 0.6

# Shocks, from the last century's record: four pandemics (1918, 1957, 1968, 2020) and, in a typical country, one
# war. They raised a year's deaths by between a few percent and a half, had a second year, and then faded.
SHOCK_CHANCE, SHOCK_MEDIAN, SHOCK_SPREAD = 0.048, 0.14, 0.8
SHOCK_COURSE = np.array([1, 0.8, 0.4, 0.2, 0.1, 0.05])
REGIONAL_SHOCK_SPREAD = 0.35
SHOCK_AGES, SHOCK_SHARES = (10, 25), (0.3, 1.0)


def national_growth(horizon: Array | int) -> Array:
    """The variance of a national trend's error, relative to that after a decade."""
    decades = np.asarray(horizon) / DECADE
    return np.minimum(decades**NATIONAL_POWER, decades**LATER_POWER)


def regional_growth(horizon: Array | int) -> Array:
    """The same for a region, which cannot drift from the nation for ever."""
    decades = np.asarray(horizon) / DECADE
    return np.minimum(np.minimum(decades**REGIONAL_POWER, decades), np.sqrt(2 * decades))


def bumps(ages: Ages) -> Array:
    """Age × bump: smooth curves whose squares add up to 1 at every age."""
    centres = np.arange(0, 105, AGE_SCALE)
    curves = np.exp(-(((ages.midpoints.clip(max=centres[-1])[:, None] - centres) / AGE_SCALE) ** 2))
    return curves / np.linalg.norm(curves, axis=1, keepdims=True)


def patterns(ages: Ages, common: float) -> Array:
    """Age × pattern, with unit rows. Under a negative common share, errors at different ages tend to offset."""
    smooth = bumps(ages)
    if common < 0:
        smooth = smooth - (1 - np.sqrt(1 + 2.5 * common)) * smooth.mean(axis=1, keepdims=True)
    rows = np.c_[np.full(len(smooth), max(common, 0) ** 0.5), (1 - max(common, 0)) ** 0.5 * smooth]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@dataclass(frozen=True)
class Process:
    """One sex's process at one origin."""

    ages: Ages
    variance: Array  # term × age
    thinness: Array  # prefecture × age: what the variance of regional sampling is multiplied by
    common: Array  # the share that all ages have in common, of the national part and of the regional one
    unrest: float  # the further doubt about next year, while a shock is under way
    pace_spread: float = TYPICAL_SPREAD  # the standard deviation of the lasting pace's error
    has_shocks: bool = True

    def lasting(self, horizon: int) -> Array:
        """By age: the standard deviation that the lasting pace adds. It is one error, which all ages share."""
        years = lasting_years(np.array(horizon))
        shape = np.interp(self.ages.midpoints, PACE_AGES, PACE_SHAPE)
        if self.ages.is_open:
            shape[-1] *= np.interp(self.ages.firsts[-1], OPEN_AGES, OPEN_SHARES)
        return PACE_SHARE * self.pace_spread * years / np.sqrt(1 + years / PACE_YEARS) * shape

    def national(self, horizon: int) -> tuple[Array, Array]:
        """By age: the variances of the level and of the trend."""
        unrest = (self.unrest * UNREST_PERSISTENCE ** (horizon - 1)) ** 2
        return self.variance[0] + unrest, self.variance[1] * national_growth(horizon)

    def regional_shared(self, horizon: int) -> tuple[Array, Array]:
        """By age: the variances of the level and of the trend that every region has."""
        unrest = (self.unrest * UNREST_PERSISTENCE ** (horizon - 1)) ** 2 * self.variance[2].any()
        return self.variance[2] + unrest, self.variance[3] * regional_growth(horizon)

    def sampling(self, regions: int | slice) -> Array:
        """By prefecture and age: what thin data add to the variance of the level."""
        return self.variance[4] * self.thinness[regions]

    def regional(self, horizon: int) -> tuple[Array, Array]:
        """The variances of the level, by prefecture and age, and of the trend, by age."""
        level, trend = self.regional_shared(horizon)
        return level + self.sampling(slice(None)), trend

    @property
    def shock_share(self) -> Array:
        """By age: how much of a shock it bears."""
        return np.interp(self.ages.midpoints, SHOCK_AGES, SHOCK_SHARES if self.has_shocks else (0, 0))
