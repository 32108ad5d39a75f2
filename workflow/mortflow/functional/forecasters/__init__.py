"""Forecasters of one time series: each maps (series, horizon) to (forecasts, name of the model chosen)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mortflow.core.registry import load, look_up

if TYPE_CHECKING:
    from mortflow.core.arrays import Array

BUILTIN = "builtin"  # stands for the forecaster of a model that takes none
FORECASTERS = {
    "ets": "functional.forecasters.ets:ets",
    "arima": "functional.forecasters.arima:arima",
    "rwd": "functional.forecasters.simple:random_walk_with_drift",
}
# These return to a mean. Models use them for gaps between populations; a study cannot choose them.
STATIONARY = {
    "ar1": "functional.forecasters.simple:autoregression",
    "arma": "functional.forecasters.arima:stationary_arma",
}


class FitError(Exception):
    """A forecaster cannot model this series. The message goes into the model-choice table."""


def forecast_series(series: Array, horizon: int, forecaster: str) -> tuple[Array, str]:
    """Forecast a series, falling back to `rwd`, and saying so, where the forecaster cannot."""
    try:
        return load(look_up(FORECASTERS | STATIONARY, forecaster, "forecaster"))(series, horizon)
    except FitError as error:
        values, name = forecast_series(series, horizon, "rwd")
        return values, f"{name} (fallback: {error})"
