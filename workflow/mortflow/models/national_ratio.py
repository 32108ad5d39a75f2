"""What many offices do: a national trend, and a fixed ratio to it for each region."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.core.cubes import population_coords
from mortflow.models.factors import pooled_log_rate
from mortflow.smoothing.panel import counts
from mortflow.smoothing.poisson import ENOUGH_DEATHS

TREND_YEARS, BASE_YEARS, RATIO_YEARS = 20, 3, 5
BANDS = (40, 75)
# Added to observed and expected deaths, or five years without a death would be forecast to last for ever.
ADDED_DEATHS = 0.5


def national_ratio(smoothed: xr.Dataset, origins: Sequence[int], horizon: int) -> xr.Dataset:
    """The national log rates on their linear trend, plus each region's log ratio in three bands of age."""
    log_rate, years = smoothed.log_rate.transpose(*DIMS).values, smoothed.year.values
    deaths, exposure = counts(smoothed)
    # The smoothed rate stands in at an age where few in the whole nation died.
    national, died = pooled_log_rate(log_rate, exposure), deaths.sum(axis=0) >= ENOUGH_DEATHS
    national[died] = np.log(deaths.sum(axis=0)[died] / exposure.sum(axis=0)[died])
    band = np.digitize(Ages.of(smoothed).midpoints, BANDS)
    same_band, added = band[:, None] == band, ADDED_DEATHS if "exposure" in smoothed else 1e-12
    expected, ahead = exposure * np.exp(national), np.arange(1, horizon + 1)
    forecasts = []
    for origin in origins:
        trend, base, ratio = ((years <= origin) & (years > origin - n) for n in (TREND_YEARS, BASE_YEARS, RATIO_YEARS))
        centred = years[trend] - years[trend].mean()
        slope = np.einsum("t,sta->sa", centred / (centred @ centred), national[:, trend])
        steps = origin + ahead - years[base].mean()
        path = national[:, base].mean(axis=1, keepdims=True) + steps[:, None] * slope[:, None]
        observed_sum, expected_sum = (values[:, :, ratio].sum(axis=2) @ same_band for values in (deaths, expected))
        forecasts.append(path + np.log((observed_sum + added) / (expected_sum + added))[:, :, None])
    return xr.Dataset(
        {"log_forecast": (("origin", "prefecture", "sex", "horizon", "age"), np.array(forecasts))},
        population_coords(smoothed) | {"origin": list(origins), "horizon": ahead},
    )
