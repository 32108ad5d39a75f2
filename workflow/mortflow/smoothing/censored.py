"""Suppressed counts, of which only a range is known."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln, softmax

from mortflow.core.arrays import Array


@dataclass(frozen=True)
class Censored:
    """An entry for each suppressed cell of some curve × age counts."""

    curve: Array
    age: Array
    exposure: Array
    least: Array
    most: Array
    dispersion: float = 1.0  # The ranges are of the counts as given, and the evidence is in effective counts.

    @classmethod
    def among(cls, exposure: Array, least: Array, most: Array, dispersion: float = 1.0) -> "Censored":
        """The cells that have a range and an exposure."""
        at = np.nonzero(~np.isnan(least) & (exposure > 0))
        return cls(at[0], at[1], exposure[at], least[at], most[at], dispersion)

    def pooled(self) -> "Censored":
        """The same cells, as parts of one curve."""
        return replace(self, curve=np.zeros_like(self.curve))

    def evidence(self, log_rate: Array) -> tuple[Array, Array]:
        """By curve × age: the deaths to expect within the ranges, and the information that the ranges withhold."""
        deaths, withheld = np.zeros((2, *log_rate.shape))
        if len(self.curve):
            counts = self.least[:, None] + np.arange((self.most - self.least).max() + 1)
            log_mean = np.log(self.exposure) + log_rate[self.curve, self.age]
            log_odds = counts * log_mean[:, None] - gammaln(counts + 1)
            chance = softmax(np.where(counts <= self.most[:, None], log_odds, -np.inf), axis=1)
            mean = (chance * counts).sum(axis=1)
            np.add.at(deaths, (self.curve, self.age), mean)
            np.add.at(withheld, (self.curve, self.age), (chance * (counts - mean[:, None]) ** 2).sum(axis=1))
        return deaths / self.dispersion, withheld / self.dispersion
