"""Building the outlook of a forecast. The workflow and `mortflow.forecast` both come through `make_outlook`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortflow.causes.shares import cause_shares
from mortflow.core.ages import Ages
from mortflow.core.arguments import aligned, checked_count, checked_cube, checked_levels, checked_name, checked_smoothed
from mortflow.core.arrays import FORECAST_DIMS
from mortflow.core.errors import InputError
from mortflow.core.windows import Windows
from mortflow.intervals import METHODS
from mortflow.keywords import study_from_keywords
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.forecast import forecast_rates, settings_of
from mortflow.outlook.adjustment import adjusted
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.outlook.bounds import last_forecast, with_bounds
from mortflow.outlook.cautions import forecast_cautions, warned, with_cautions
from mortflow.outlook.matching import match_national
from mortflow.outlook.outlook import outlook_attrs
from mortflow.outlook.populations import with_populations
from mortflow.outlook.projection import with_projection, years_needed
from mortflow.outlook.statement import with_statement
from mortflow.outlook.weights import forecast_weights

ADJUSTMENTS = ("forecast.extra_improvement", "forecast.rate_factor")


def long_run(smoothed: xr.Dataset, horizon: int, model: Mapping[str, Any]) -> xr.Dataset:
    """A model's forecast from the last year, for as long as the cohorts of its first `horizon` years live."""
    # A user's own model was not written for a century, so it is asked for no more than was wanted.
    years = horizon if callable(model["model"]) else years_needed(horizon, Ages.of(smoothed))
    return forecast_rates(smoothed.compute(), horizon=years, origins=[int(smoothed.year[-1])], **model)


def _finished(
    outlook: xr.Dataset,
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    auxiliary: AuxiliaryInputs,
    assumptions: Assumptions,
) -> xr.Dataset:
    """An outlook with its people, which says what it assumes and what is doubtful in it."""
    outlook = with_populations(outlook, smoothed, auxiliary)
    outlook = with_statement(outlook, forecasts, smoothed, auxiliary.population, assumptions.long_run.catch_up)
    rate = outlook.forecast.reset_coords(drop=True)
    return with_cautions(outlook, forecast_cautions(rate, smoothed, is_adjusted="adjusted" in outlook.attrs))


def make_outlook(
    smoothed: xr.Dataset,
    curves: xr.Dataset,
    auxiliary: AuxiliaryInputs,
    *,
    model: Mapping[str, Any],
    sizes: Mapping[str, int],
    horizon: int | None,
    methods: Sequence[str],
    levels: Sequence[float],
    sampling: Mapping[str, int] | None,
    assumptions: Mapping[str, Any] | None = None,
    extra_improvement: float = 0.0,
    rate_factor: float = 1.0,
) -> tuple[xr.Dataset, xr.Dataset]:
    """The outlook of a `model`, given as the keywords of `forecast_rates`, and its long run in every year.

    `curves` are that model's forecasts from the earlier origins.
    """
    windows = Windows.over(smoothed.year.values, **sizes)
    horizon = horizon or windows.horizon
    assumed, forecasts = Assumptions.of(assumptions), long_run(smoothed, horizon, model)
    whole, shares = last_forecast(forecasts), xr.Dataset()
    if auxiliary.cause_deaths is not None:  # Whatever scales the model's rates below scales all causes alike.
        shares = cause_shares(auxiliary.cause_deaths, smoothed, whole.forecast.isel(year=slice(horizon)), assumed)
    if auxiliary.national is not None:
        unmatched = whole.forecast.isel(year=slice(horizon)).astype(float)
        matched = match_national(
            unmatched, auxiliary.national, forecast_weights(smoothed, unmatched, auxiliary.population)
        )
        # The years beyond the official projection are scaled as its last one is.
        years = np.minimum(np.arange(whole.sizes["year"]), horizon - 1)
        whole.forecast.values *= (matched / unmatched).isel(prefecture=0, year=years).values
        whole.attrs["matched"] = "The regions are scaled so that together they have the rates of forecast.national."
    whole = adjusted(whole, smoothed, extra_improvement, rate_factor, assumed.long_run)
    outlook = with_bounds(whole.isel(year=slice(horizon)), curves, smoothed, windows, methods, levels, assumed)
    outlook.attrs |= {key: model[key] for key in ("model", "forecaster") if isinstance(model.get(key), str)}
    outlook.attrs |= outlook_attrs("forecast", sampling, assumed)
    projection = outlook.drop_dims("year").assign(forecast=whole.forecast)
    outlook = _finished(with_projection(outlook, whole.forecast), forecasts, smoothed, auxiliary, assumed)
    return warned(outlook).assign(shares.data_vars), projection


def prediction_intervals(
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    *,
    methods: Sequence[str] = ("adaptive",),
    levels: Sequence[float] = (0.8, 0.95),
    validation_years: int = 11,
    extra_improvement: float = 0.0,
    rate_factor: float = 1.0,
    future_shocks: bool | None = None,
) -> xr.Dataset:
    """The forecast of the years beyond the data, with bounds calibrated on the earlier origins' errors.

    This is the last of the steps that `forecast` takes in one call.

    Parameters
    ----------
    forecasts, smoothed
        A cube from `forecast_rates`, and the cube that it was made from.
    methods, levels, validation_years, extra_improvement, rate_factor, future_shocks
        As in a config.

    Returns
    -------
    Dataset
        An outlook: `forecast` over prefecture × sex × year × age, and `lower` and `upper` by `method` and `level`
        too. Bounds are NaN beyond each method's `longest_horizon`. They bound observed rates. With "paths" there are
        also `underlying_lower` and `underlying_upper`, and the process that paths are drawn from.

    Examples
    --------
    >>> smoothed = mortflow.smooth(mortflow.simulate(prefectures=3))
    >>> forecasts = mortflow.forecast_rates(smoothed, model="coherent", horizon=5)
    >>> mortflow.prediction_intervals(forecasts, smoothed, methods=["paths"]).lower.dims
    ('method', 'level', 'prefecture', 'sex', 'year', 'age')
    """
    forecasts = checked_cube(forecasts, "forecasts", ["forecast"], made_by="forecast_rates", dims=FORECAST_DIMS)
    smoothed = aligned(checked_smoothed(smoothed), "smoothed", forecasts)
    methods = [checked_name(method, METHODS, "interval method") for method in np.atleast_1d(methods).tolist()]
    validation_years = checked_count(validation_years, "validation_years")
    windows, horizon = (
        Windows.over(smoothed.year.values, test_years=0, validation_years=validation_years),
        forecasts.horizon,
    )
    wanted = {"age": smoothed.age, "origin": windows.origins, "horizon": np.arange(1, len(horizon) + 1)}
    if not all(np.array_equal(forecasts[dim], labels) for dim, labels in wanted.items()):
        raise InputError("the forecasts do not match the smoothed cube. Pass all that forecast_rates made from it.")
    study_from_keywords({"extra_improvement": extra_improvement, "rate_factor": rate_factor}, ADJUSTMENTS)
    model = settings_of(forecasts) if "model_settings" in forecasts.attrs else {}
    stated = {} if future_shocks is None else {"future_shocks": future_shocks}
    assumed = Assumptions.of(model.get("assumptions"), **stated)
    adjustment = (smoothed, extra_improvement, rate_factor, assumed.long_run)
    central = adjusted(last_forecast(forecasts), *adjustment)
    outlook = with_bounds(central, forecasts, smoothed, windows, methods, checked_levels(levels), assumed)
    if model:
        whole = adjusted(last_forecast(long_run(smoothed, len(horizon), model)), *adjustment)
        # A model that is run on a selection of its regions or sexes has another long run.
        if np.allclose(whole.forecast.sel(year=outlook.year), outlook.forecast, rtol=1e-3, atol=0):
            outlook = with_projection(outlook, whole.forecast)
    outlook.attrs |= outlook_attrs("forecast", None, assumed)
    return warned(_finished(outlook, forecasts, smoothed, AuxiliaryInputs(), assumed))
