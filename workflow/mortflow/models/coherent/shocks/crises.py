"""Wars, heat waves and disasters: large rises that pass, each set aside where it fell."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_propagation

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array

LONGEST = 6  # years. A rise that outlasts them is a lasting change.
RISE, NOISE_MULTIPLE = 0.4, 4.0  # A calamity lifts some log rate by this, plus so many times its yearly noise.
FEWEST_YEARS = 5
FEWEST_DEATHS = 15  # beyond the usual ones
LONGEST_DISASTER = 2  # years, after which a region's rise is taken to last
# A regional disaster: bands of age, the least rise over the other regions, and its least standard score.
BANDS, REGIONAL_RISE, REGIONAL_SCORE, REGIONAL_NOISE = (15, 50, 75), 1.3, 5.0, 0.05


def _floor(level: Array) -> Array:
    """Year × …: the series with every rise cut off that is not longer than `LONGEST` (a morphological opening)."""
    width = min(LONGEST + 1, len(level) - 1)
    lows = np.lib.stride_tricks.sliding_window_view(level, width, axis=0).min(axis=-1)
    padded = np.pad(lows, [(width - 1, width - 1), *[(0, 0)] * (level.ndim - 1)], constant_values=-np.inf)
    return np.lib.stride_tricks.sliding_window_view(padded, width, axis=0).max(axis=-1)


def national_calamities(curves: Array, chance: Array, deaths: Array) -> Array:
    """Year × sex × age: what calamities add to the log rates, whose sampling error is about `chance`.

    `deaths` are those of each year at and around each age. In a small place a few can throw a whole curve out.
    """
    if len(curves) < FEWEST_YEARS:
        return np.zeros(curves.shape)
    steps = np.diff(curves, axis=0)
    pace = np.median(steps, axis=0)
    noise = np.maximum(1.48 / np.sqrt(2) * np.median(np.abs(steps - pace), axis=0), chance)
    level = curves - np.arange(len(curves))[:, None, None] * pace.clip(-0.06, 0.01)
    rise = level - _floor(level) - noise  # The least of several years lies about that far below their mean.
    # It reaches as far into neighbouring years and ages of that sex as the rates stand clear of their noise.
    neighbours = np.zeros((3, 3, 3), dtype=bool)
    neighbours[1, 1, :] = neighbours[:, 1, 1] = True
    is_real = deaths > FEWEST_DEATHS + np.median(deaths, axis=0)
    struck = binary_propagation(is_real & (rise > RISE + NOISE_MULTIPLE * noise), neighbours, rise > 0.03 + 2.5 * noise)
    return rise * struck


@dataclass
class Disasters:
    """Finds the regions whose deaths in a year lie far above the others', given what was expected of each."""

    band: Array  # age × age: whether two ages share a band
    years: Array | int = 0  # for how long each has been struck

    @classmethod
    def start(cls, ages: Ages) -> "Disasters":
        """None so far."""
        band = np.digitize(ages.midpoints, BANDS)
        return cls(band[:, None] == np.unique(band))

    def add(self, deaths: Array, expected: Array) -> Array:
        """Prefecture × sex × age: the deaths expected where a disaster struck in the next year, and NaN elsewhere."""
        died, usual = deaths @ self.band, expected @ self.band + 1e-9
        # What struck most regions is the nation's, so each is held against the lower middle of them all.
        shared = np.quantile((died + 5) / (usual + 5), 0.5, axis=0, method="lower").clip(min=1)
        usual *= shared
        score = (died - usual) / np.sqrt(usual + 1 + (REGIONAL_NOISE * usual) ** 2)
        is_clear = ((score > REGIONAL_SCORE) & (died > REGIONAL_RISE * usual)).any(axis=(1, 2))
        self.years = (self.years + 1) * is_clear
        struck = (is_clear & (self.years <= LONGEST_DISASTER))[:, None, None] & (score > 1)
        return np.where(struck @ self.band.T, expected * (shared @ self.band.T), np.nan)
