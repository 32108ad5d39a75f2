"""Each region's gap to the nation, learned as fast as its deaths allow.

Each pattern of a gap is a random walk with a damped slope, which a Kalman filter follows. Deaths are its information,
so a village stays near the nation and remembers decades, while a city soon has its own curve. How much the gaps step,
drift and scatter is estimated from all regions' years so far. Arrays are … × region × pattern.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Assumptions

# The grid on which the standard deviations are estimated, as multiples of their priors' medians.
MULTIPLES = np.array(list(product(np.geomspace(1 / 4, 4, 5), np.geomspace(1 / 4, 4, 5), np.geomspace(1 / 3, 3, 4))))


@dataclass(frozen=True)
class Reading:
    """What one year's deaths say of the gaps."""

    measured: Array
    noise: Array  # the variance of chance deaths, and of what passed beyond the usual
    jump: Array  # region × 1: the variance of a lasting change beyond the usual


@dataclass(frozen=True)
class Variances:
    """Those of a gap's yearly step, of its slope, and of what passes within a year."""

    step: Array
    slope: Array
    passing: Array
    persistence: float  # of the slope


@dataclass(frozen=True)
class State:
    """The gap and its slope, with their covariance."""

    gap: Array
    slope: Array
    gap_variance: Array
    covariance: Array
    slope_variance: Array

    @classmethod
    def start(cls, shape: tuple[int, ...], sd: float, variances: Variances) -> "State":
        """Before any data, each region is like the nation."""
        zero = np.zeros(shape)
        return cls(zero, zero, zero + sd**2, zero, zero + variances.slope)

    def of_regions(self, rows: slice) -> "State":
        """Some of the regions."""
        return State(*(values[rows] for values in vars(self).values()))

    def advanced(self, variances: Variances, jump: Array | float = 0.0) -> "State":
        """A year on."""
        kept, cross = variances.persistence, self.covariance + self.slope_variance
        return State(
            self.gap + self.slope,
            kept * self.slope,
            self.gap_variance + self.covariance + cross + variances.step + jump,
            kept * cross,
            kept**2 * self.slope_variance + (1 - kept**2) * variances.slope,
        )

    def given(self, gap: Array, gap_variance: Array) -> "State":
        """Once more is known of the gap. The slope follows by regression."""
        gain = self.covariance / self.gap_variance
        return State(
            gap,
            self.slope + gain * (gap - self.gap),
            gap_variance,
            gain * gap_variance,
            self.slope_variance + gain**2 * (gap_variance - self.gap_variance),
        )

    def after(self, reading: Reading, variances: Variances) -> tuple["State", Array, Array]:
        """The next year's state; and the surprise of its reading, with that surprise's variance."""
        ahead, count = self.advanced(variances, reading.jump), self.gap.shape[-1]
        noise, surprise = reading.noise[:, :count] + variances.passing, reading.measured[:, :count] - ahead.gap
        spread = ahead.gap_variance + noise
        gain = ahead.gap_variance / spread
        return ahead.given(ahead.gap + gain * surprise, gain * noise), surprise, spread


class GapFilter:
    """The readings so far, the variances that they show, and the state that follows from both."""

    def __init__(self, regions: int, patterns: int, assumptions: Assumptions) -> None:
        self.assumptions, self.rule = assumptions, assumptions.gaps
        self.readings: list[Reading] = []
        self._shape, leading = (regions, patterns), min(patterns, assumptions.shrinkage.patterns)
        self._grid = self._variances(MULTIPLES.T[:, :, None, None] ** 2)
        self._on_grid = State.start((len(MULTIPLES), regions, leading), self.rule.sd, self._grid)
        self._log_likelihood = np.zeros((len(MULTIPLES), leading))
        self.variances = self._variances(np.ones((3, patterns)))
        self.state = State.start(self._shape, self.rule.sd, self.variances)

    def _variances(self, multiples: Array) -> Variances:
        rule = self.rule
        step, slope, passing = (
            sd**2 * times for sd, times in zip((rule.step_sd, rule.slope_sd, rule.passing_sd), multiples, strict=True)
        )
        return Variances(step, slope, passing, rule.slope_persistence)

    def _estimated(self) -> Variances:
        """The posterior means. Each pattern leans on the evidence of all, and a minor one has no other."""
        rule, evidence = self.assumptions.shrinkage, self._log_likelihood
        score = np.pad(evidence, ((0, 0), (0, self._shape[1] - evidence.shape[1]))) + evidence.mean(
            axis=1, keepdims=True
        )
        score -= 0.5 * ((np.log(MULTIPLES) / rule.log_sd) ** 2).sum(axis=1, keepdims=True)
        weight = np.exp(score - score.max(axis=0))
        return self._variances(MULTIPLES.T**2 @ weight / weight.sum(axis=0))

    def add(self, reading: Reading) -> None:
        """Take in the next year, and read all years again with the variances that they now show."""
        self.readings.append(reading)
        if self.assumptions.estimated_variances:
            self._on_grid, surprise, spread = self._on_grid.after(reading, self._grid)
            self._log_likelihood -= (surprise**2 / spread + np.log(spread)).sum(axis=1) / 2
            self.variances = self._estimated()
        self.state = State.start(self._shape, self.rule.sd, self.variances)
        for each in self.readings:
            self.state = self.state.after(each, self.variances)[0]

    def prior(self, rows: slice) -> Array:
        """Region × pattern × (the gap in each year, then the last slope)²: their covariance without any data."""
        count, kept = len(self.readings), self.variances.persistence
        time = np.arange(count + 1)
        # A year's gap holds the slopes of the years before it.
        sums = np.vstack([np.tri(count, count + 1), time == count])
        slopes = sums @ kept ** np.abs(time[:, None] - time) @ sums.T
        steps = np.array([self.variances.step + reading.jump[rows] for reading in self.readings]).transpose(1, 2, 0)
        walk = np.pad(self.rule.sd**2 + steps.cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
        place = np.r_[time[1:], 0]
        return walk[..., np.minimum.outer(place, place)] + self.variances.slope[:, None, None] * slopes

    @property
    def prior_gap_variance(self) -> Array:
        """By pattern: that of the last gap, without any data."""
        state = State.start(self._shape[1:], self.rule.sd, self.variances)
        for _ in self.readings:
            state = state.advanced(self.variances)
        return state.gap_variance
