"""Discounted least-squares lines through yearly curves, as `coherent` and the ensemble use them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array


@dataclass
class Discounted:
    """Running sums for a least-squares line in which each year back weighs `discount` times less."""

    discount: float
    weight: float = 0.0
    lag: float = 0.0  # years back from the latest
    lag_squared: float = 0.0
    value: Array | float = 0.0
    lag_value: Array | float = 0.0

    def add(self, value: Array) -> None:
        """Take in the next year."""
        self.lag_squared = self.discount * (self.lag_squared + 2 * self.lag + self.weight)
        self.lag = self.discount * (self.lag + self.weight)
        self.lag_value = self.discount * (self.lag_value + self.value)
        self.weight = self.discount * self.weight + 1
        self.value = self.discount * self.value + value

    def slope(self) -> Array:
        """The line's change a year."""
        spread = self.lag_squared - self.lag**2 / self.weight
        return np.asarray(self.lag * self.value / self.weight - self.lag_value) / (spread or 1.0)

    def level(self, slope: Array) -> Array:
        """The mean of past years, each carried to the latest along `slope`."""
        return (self.value + self.lag * slope) / self.weight


def smooth_over_age(slope: Array, ages: Ages, bandwidth: float) -> Array:
    """Slopes averaged over neighbouring years of age. Infants have no such neighbours."""
    infants = int(ages.firsts[0] == 0)
    rest = Ages(ages.firsts[infants:])
    smooth = rest.average(gaussian_filter1d(slope[..., infants:][..., rest.by_year], bandwidth, mode="nearest"))
    return np.concatenate([slope[..., :infants], smooth], axis=-1)


def recent_path(lead: Array, age: Array, horizon: int, persistence: float, by_cohort: Array, lag: float) -> Array:
    """Horizon × age: what the recent slope's lead over the long one adds up to as it fades.

    At each age, the share `by_cohort` of it follows the cohorts that passed an age `lag` years ago.
    """
    steps = [
        persistence**h * (lead + by_cohort * (np.interp(age - h - lag, age, lead) - lead))
        for h in range(1, horizon + 1)
    ]
    return np.cumsum(steps, axis=0)
