"""What many offices do: a national trend, and a fixed ratio to it for each region."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import ENOUGH_DEATHS, counts
from mortflow.core.cubes import population_coords
from mortflow.models.factor.factors import pooled_log_rate

TREND_YEARS, BASE_YEARS, RATIO_YEARS = 20, 3, 5
BANDS = (40, 75)
# Added to observed and expected deaths, or five years without a death would be forecast to last for ever.
ADDED_DEATHS = 0.5


def national_log_rate(smoothed: xr.Dataset, deaths: Array, exposure: Array) -> Array:
    """Sex × year × age. The smoothed rate stands in at an age where few in the whole nation died."""
    national = pooled_log_rate(smoothed.log_rate.transpose(*DIMS).values, exposure)
    died = deaths.sum(axis=0) >= ENOUGH_DEATHS
    national[died] = np.log(deaths.sum(axis=0)[died] / exposure.sum(axis=0)[died])
    return national


def band_log_ratios(deaths: Array, expected: Array, ages: Ages, added: float) -> Array:
    """Prefecture × sex × age: observed over expected deaths of some years, in each band, with some added to both."""
    band = np.digitize(ages.midpoints, BANDS)
    observed_sum, expected_sum = (values.sum(axis=2) @ (band[:, None] == band) for values in (deaths, expected))
    return np.log((observed_sum + added) / (expected_sum + added))


def national_ratio(smoothed: xr.Dataset, origins: Sequence[int], horizon: int) -> xr.Dataset:
    """The national log rates on their linear trend, plus each region's log ratio in three bands of age."""
    (deaths, exposure), years = counts(smoothed), smoothed.year.values
    national, added = national_log_rate(smoothed, deaths, exposure), ADDED_DEATHS if "exposure" in smoothed else 1e-12
    expected, ahead = exposure * np.exp(national), np.arange(1, horizon + 1)
    forecasts = []
    for origin in origins:
        trend, base, ratio = ((years <= origin) & (years > origin - n) for n in (TREND_YEARS, BASE_YEARS, RATIO_YEARS))
        centred = years[trend] - years[trend].mean()
        slope = np.einsum("t,sta->sa", centred / (centred @ centred), national[:, trend])
        steps = origin + ahead - years[base].mean()
        path = national[:, base].mean(axis=1, keepdims=True) + steps[:, None] * slope[:, None]
        regional = band_log_ratios(deaths[:, :, ratio], expected[:, :, ratio], Ages.of(smoothed), added)
        forecasts.append((path + regional[:, :, None]).astype(np.float32))
    return xr.Dataset(
        {"log_forecast": (("origin", "prefecture", "sex", "horizon", "age"), np.array(forecasts))},
        population_coords(smoothed) | {"origin": list(origins), "horizon": ahead},
    )
