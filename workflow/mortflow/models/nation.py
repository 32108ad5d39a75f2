"""The nation's underlying curves, for both sexes together, and the excess of a shock on top of them."""

from dataclasses import dataclass, field

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.local_trend import Discounted, recent_path, smooth_over_age
from mortflow.models.shocks import UNDER_WAY, ExcessFilter

# Discounts: the weight of a year relative to the next one.
LEVEL, LONG_SLOPE, RECENT_SLOPE, RATIO_RECORD = 0.25, 0.98, 0.85, 0.97
RECENT_SHARE = 0.7
PACE = 0.8  # of the long slope that lasts. The rest fades, as the ensemble's damped member does.
# The share of the data's own long slope that is left a year further on, as it gives way to the lasting one.
HANDOVER = 0.9
SETTLING_YEARS = 35.0  # for the ratio of the sexes
RATIO_PERSISTENCE = 0.95
INDEX_AGES = (30, 90)  # those that tell a shock
TYPICAL_SHARE = 0.3  # of a shock's age pattern that is taken to be flat


@dataclass
class Nation:
    """Running sums over sex × age curves of log rates."""

    ages: Ages
    shocks: ExcessFilter
    level: Discounted = field(default_factory=lambda: Discounted(LEVEL))
    long: Discounted = field(default_factory=lambda: Discounted(LONG_SLOPE))
    recent: Discounted = field(default_factory=lambda: Discounted(RECENT_SLOPE))
    record: Discounted = field(default_factory=lambda: Discounted(RATIO_RECORD))
    last: Array | None = None
    index: float = 0.0
    excess: Array | float = 0.0

    def add(self, curves: Array, deaths: Array, sampling_variance: float) -> float:
        """Take in the next year, with its deaths by sex and age, and return the size of its excess."""
        age = self.ages.midpoints
        weight = deaths * np.where((age >= INDEX_AGES[0]) & (age <= INDEX_AGES[1]), 1, 0.01)
        weight = weight / weight.sum()
        self.index += 0.0 if self.last is None else float((weight * (curves - self.last)).sum())
        size = self.shocks.add(self.index, sampling_variance)
        if self.last is not None:
            slope = smooth_over_age(self.long.slope(), self.ages)
            surprise = smooth_over_age(curves - self.level.level(slope) - slope, self.ages)
            # The surprise gives a shock its pattern over age, as far as the shock is what made it.
            pattern = surprise - (weight * surprise).sum()
            self.excess = np.maximum(size + (1 - TYPICAL_SHARE) * pattern * size**2 / (size**2 + UNDER_WAY**2), 0)
        self.last = curves
        for sums in (self.level, self.long, self.recent, self.record):
            sums.add(curves - self.excess)
        return size

    def lasting(self, improvement: float | None) -> Array:
        """By age: the long-run yearly change in the log rate."""
        if improvement is not None:
            return np.full(len(self.ages), np.log1p(-improvement))
        return np.minimum(PACE * smooth_over_age(self.long.slope(), self.ages).mean(axis=0), 0)

    def underlying(self, horizon: int, improvement: float | None) -> Array:
        """Horizon × sex × age log rates, without the excess."""
        ahead = np.arange(1, horizon + 1)[:, None, None]
        long, recent = (smooth_over_age(sums.slope(), self.ages) for sums in (self.long, self.recent))
        lately = np.stack([recent_path(own, self.ages.midpoints, horizon) for own in recent - long], axis=1)
        shared = long.mean(axis=0)
        lasting = self.lasting(improvement)
        path = self.level.level(long + RECENT_SHARE * (recent - long)) + RECENT_SHARE * lately + ahead * lasting
        path += (shared - lasting) * np.cumsum(HANDOVER**ahead, axis=0)
        path += (long - shared) * np.cumsum(RATIO_PERSISTENCE**ahead, axis=0)
        usual = np.asarray(self.record.value) / self.record.weight
        usual = smooth_over_age(usual - usual.mean(axis=0), self.ages)
        return path + (usual - path + path.mean(axis=1, keepdims=True)) * -np.expm1(-((ahead / SETTLING_YEARS) ** 2))
