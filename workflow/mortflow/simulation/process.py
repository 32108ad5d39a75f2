"""The error process: how large a model's errors in the log rate are, and how they hang together.

An error is a national part, which all regions share, plus a regional one. Each has a level, which is there from the
first year, and a trend, which grows with the horizon. Each also has a share that is common to all ages. In the long
run, the error in the nation's long-term rate of improvement outgrows them all. Where the model knows the error of each
region's last gap, as `coherent` does, that takes the place of the term for thin data.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Assumptions, Errors, Gaps
from mortflow.models.coherent.nation.long_run import long_term_years, taper

TERMS = ("national level", "national trend", "regional level", "regional trend", "regional sampling")
DECADE = 10
LAST_BUMP = 105  # years of age


def national_growth(horizon: Array | int, rule: Errors) -> Array:
    """The variance of a national trend's error, relative to that after a decade."""
    decades = np.asarray(horizon) / DECADE
    return np.minimum(decades**rule.national_power, decades**rule.later_power)


def regional_growth(horizon: Array | int, rule: Errors) -> Array:
    """The same for a region, which cannot drift from the nation for ever."""
    decades = np.asarray(horizon) / DECADE
    return np.minimum(np.minimum(decades**rule.regional_power, decades), np.sqrt(rule.regional_decades * decades))


def bumps(ages: Ages, rule: Errors) -> Array:
    """Age × bump: smooth curves whose squares add up to 1 at every age."""
    centres = np.arange(0, LAST_BUMP, rule.age_scale)
    curves = np.exp(-(((ages.midpoints.clip(max=centres[-1])[:, None] - centres) / rule.age_scale) ** 2))
    return curves / np.linalg.norm(curves, axis=1, keepdims=True)


def patterns(ages: Ages, common: float, rule: Errors) -> Array:
    """Age × pattern, with unit rows. Under a negative common share, errors at different ages tend to offset."""
    smooth = bumps(ages, rule)
    if common < 0:
        smooth = smooth - (1 - np.sqrt(1 + rule.offset_scale * common)) * smooth.mean(axis=1, keepdims=True)
    rows = np.c_[np.full(len(smooth), max(common, 0) ** 0.5), (1 - max(common, 0)) ** 0.5 * smooth]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@dataclass(frozen=True)
class GapError:
    """The error of each region's last gap to the nation, as a `PosteriorError`, and that of its slope."""

    leading: Array  # prefecture × age
    rest: Array
    weight: Array  # of each age in life expectancy
    between_sexes: Array
    slope_with: Array  # in units of the gap's error: the slope's error that goes with it
    slope_apart: Array  # and the standard deviation of the slope's own

    @classmethod
    def among(cls, arrays: Mapping[str, Array]) -> "GapError | None":
        """From a model's errors, if they hold it."""
        return cls(*(arrays[f"gap_{part.name}"] for part in fields(cls))) if "gap_leading" in arrays else None

    def weights(self, horizon: int, rule: Gaps) -> Array:
        """Prefecture × 2: how much there is of the gap's error and of the slope's own, so many years on."""
        years = rule.slope_years(horizon)
        return np.stack([1 + years * self.slope_with, years * self.slope_apart], axis=-1)

    def growth(self, horizon: int, rule: Gaps) -> Array:
        """Prefecture × 1: what the gap's variance is multiplied by."""
        return (self.weights(horizon, rule) ** 2).sum(axis=-1, keepdims=True)

    def variance(self, horizon: int, rule: Gaps) -> Array:
        """By prefecture and age."""
        return (self.leading**2 + self.rest**2) * self.growth(horizon, rule)


@dataclass(frozen=True)
class Process:
    """One sex's process at one origin."""

    assumptions: Assumptions
    ages: Ages
    variance: Array  # term × age
    thinness: Array  # prefecture × age: what the variance of regional sampling is multiplied by
    common: Array  # the share that all ages have in common, of the national part and of the regional one
    post_shock_sd: float  # of the further error next year, while a shock is under way
    long_term_sd: float  # of the error in the long-term rate
    jump_off_sd: float = 0.0  # of a small study's own level, at all ages and in all years alike
    gap: GapError | None = None

    def long_term(self, horizon: int) -> Array:
        """By age: the standard deviation that the long-term rate adds. It is one error, which all ages share."""
        rule, years = self.assumptions.errors, long_term_years(np.array(horizon), self.assumptions.long_run)
        shape = taper(self.ages.midpoints, self.assumptions.long_run.even_taper, self.assumptions.long_run)
        if self.ages.is_open:  # A wide open group's people grow older as its single ages improve, which hides a part.
            shape[-1] *= np.interp(self.ages.firsts[-1], rule.open_ages, (rule.open_share, 1))
        reach = years / np.sqrt(1 + years / rule.long_run_years)
        return rule.long_run_share * self.long_term_sd * reach * shape

    def _post_shock(self, horizon: int) -> float:
        return (self.post_shock_sd * self.assumptions.errors.post_shock_persistence ** (horizon - 1)) ** 2

    def national(self, horizon: int) -> tuple[Array, Array]:
        """By age: the variances of the level and of the trend."""
        level = self.variance[0] + self._post_shock(horizon)
        return level, self.variance[1] * national_growth(horizon, self.assumptions.errors)

    def regional_shared(self, horizon: int) -> tuple[Array, Array]:
        """By age: the variances of the level and of the trend that every region has."""
        level = self.variance[2] + self._post_shock(horizon) * self.variance[2].any()
        return level, self.variance[3] * regional_growth(horizon, self.assumptions.errors)

    def sampling(self, regions: int | slice) -> Array:
        """By prefecture and age: what thin data add to the variance of the level."""
        return self.variance[4] * self.thinness[regions]

    def total_variance(self, horizon: int) -> Array:
        """By prefecture and age, without shocks."""
        national = sum(self.national(horizon)) + self.long_term(horizon) ** 2 + self.jump_off_sd**2
        of_gap = 0.0 if self.gap is None else self.gap.variance(horizon, self.assumptions.gaps)
        return national + sum(self.regional_shared(horizon)) + self.sampling(slice(None)) + of_gap

    @property
    def shock_share(self) -> Array:
        """By age: how much of a shock it bears."""
        shocks = self.assumptions.shocks
        return self.assumptions.future_shocks * np.interp(self.ages.midpoints, shocks.ages, (shocks.child_share, 1))
