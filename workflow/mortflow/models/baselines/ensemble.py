"""A fixed-weight mean, on the log scale, of three different views of the trend."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import FORECAST_DIMS, as_rates
from mortflow.core.variables import RATE
from mortflow.models.baselines.local_trend import local_trends
from mortflow.models.forecast import forecast_rates

# Fixed, because weights learned from past errors did worse on the design years.
WEIGHTS = {"long-trend": 0.375, "recent-trend": 0.375, "twa-owa-ffm/ets": 0.25}


def ensemble(smoothed: xr.Dataset, origins: Sequence[int], horizon: int) -> xr.Dataset:
    """The blend from each origin, with its weights and each member's forecast from the last origin."""
    paper = forecast_rates(smoothed, model="twa-owa-ffm", horizon=horizon, origins=origins).forecast
    blend, last = (
        np.log(paper.values),
        np.empty((len(WEIGHTS), *paper.isel(origin=-1).shape), dtype=np.float32),
    )
    weights = np.array(list(WEIGHTS.values()))
    by_sex = smoothed.transpose("sex", "year", "prefecture", "age")
    position = {origin: i for i, origin in enumerate(origins)}
    horizons = [horizon if year in position else 1 for year in smoothed.year.values]
    for sex in range(smoothed.sizes["sex"]):
        exposure = by_sex.exposure.values[sex] if "exposure" in smoothed else None
        trends = local_trends(by_sex.log_rate.values[sex], exposure, Ages.of(smoothed), horizons)
        for year, local in zip(smoothed.year.values, trends, strict=True):
            if year in position:
                members = np.concatenate([local, blend[None, sex, :, position[year]]])
                blend[sex, :, position[year]] = np.einsum("m,mhpa->hpa", weights, members)
        last[:, sex] = as_rates(members)
    return xr.Dataset(
        {
            "log_forecast": (FORECAST_DIMS, blend),
            "weight": ("member", weights, {"long_name": "weight of the member's log rate", "units": "1"}),
            "member_forecast": (
                ("member", "sex", "horizon", "prefecture", "age"),
                last,
                {"long_name": "the member's forecast death rate from the last origin", "units": RATE},
            ),
        },
        {**paper.coords, "member": ("member", list(WEIGHTS), {"long_name": "member of the ensemble"})},
    )
