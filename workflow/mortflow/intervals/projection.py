"""The real forecast, carried on for as long as its cohorts live."""

from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.intervals.labelled import last_forecast
from mortflow.life.cohort import years_needed
from mortflow.life.weights import forecast_weights, match_national
from mortflow.models.forecast import forecast_rates


def project(
    smoothed: xr.Dataset,
    horizon: int,
    national: xr.DataArray | None = None,
    population: xr.DataArray | None = None,
    **model: Any,
) -> xr.Dataset:
    """A model's `last_forecast`. With a `national` projection it is scaled to that, and later years like the last."""
    years = years_needed(horizon, Ages.of(smoothed))
    cube = last_forecast(forecast_rates(smoothed, horizon=years, origins=[int(smoothed.year[-1])], **model))
    if national is not None:
        own = cube.forecast.isel(year=slice(horizon)).astype(float)
        matched = match_national(own, national, forecast_weights(smoothed, own, population))
        factor = (matched / own).isel(prefecture=0, year=np.minimum(np.arange(years), horizon - 1)).values
        cube.forecast.values *= factor
        cube.attrs["matched"] = "The regions are scaled so that together they have the rates of forecast.national."
    return cube
