"""Disasters: large, temporary rises in the mortality of single regions."""

from dataclasses import dataclass

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Disasters


@dataclass
class DisasterFinder:
    """Finds the regions whose deaths in a year lie far above the others', given what was expected of each."""

    rule: Disasters
    band: Array  # age × band: whether an age lies in it
    years: Array | int = 0  # for how long each has been struck

    @classmethod
    def start(cls, ages: Ages, rule: Disasters) -> "DisasterFinder":
        """None so far."""
        band = np.digitize(ages.midpoints, rule.bands)
        return cls(rule, band[:, None] == np.unique(band))

    def add(self, deaths: Array, expected: Array, is_known: Array) -> Array:
        """Prefecture × sex × age: the deaths expected where a disaster struck in the next year, and NaN elsewhere.

        Only a region that `is_known` from earlier years can have one.
        """
        rule = self.rule
        died, usual = deaths @ self.band, expected @ self.band + 1e-9
        # What struck most regions is the nation's, so each is held against the lower middle of them all.
        shared = np.quantile(
            (died + rule.prior_deaths) / (usual + rule.prior_deaths), 0.5, axis=0, method="lower"
        ).clip(min=1)
        usual *= shared
        score = (died - usual) / np.sqrt(usual + 1 + (rule.noise_sd * usual) ** 2)
        is_clear = is_known & ((score > rule.score) & (died > rule.ratio * usual)).any(axis=(1, 2))
        self.years = (self.years + 1) * is_clear
        struck = (is_clear & (self.years <= rule.longest))[:, None, None] & (score > rule.edge_score)
        return np.where(struck @ self.band.T, expected * (shared @ self.band.T), np.nan)
