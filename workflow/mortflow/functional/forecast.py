"""Forecasts of any panel of curves, with conformal bounds."""

import warnings
from collections.abc import Sequence
from math import ceil

import numpy as np
import xarray as xr

from mortflow.core.arguments import checked_count, checked_levels, checked_name
from mortflow.core.arrays import padded_stack
from mortflow.core.errors import DataWarning, InputError
from mortflow.core.windows import SHORTEST_WINDOW
from mortflow.functional.calibration import USUAL_METHOD, Calibration, Forecasts
from mortflow.functional.conformal import CONFORMAL, MIN_ERRORS
from mortflow.functional.forecasters import FORECASTERS
from mortflow.functional.models import MODELS, NO_CHANGE, PROPOSED, checked_rule
from mortflow.functional.panel import ROLES, Curves, read_panel
from mortflow.functional.scale import Scale


def _check_calibration(calibration: Calibration, times: int, horizon: int, level: float) -> None:
    """Refuse a horizon that has too few past errors for any bounds, and warn of too few for the highest level."""
    errors = len(calibration.origins(times, horizon))
    longest = times - SHORTEST_WINDOW + 1 - MIN_ERRORS
    if horizon > longest:
        raise InputError(
            f"the series is too short for bounds {horizon} steps ahead, which need {times + horizon - longest} times "
            f"where it has {times}. Shorten the horizon to {longest}, or give levels=[] for a forecast without bounds."
        )
    if errors < MIN_ERRORS:
        raise InputError(
            f"calibration_periods is {calibration.periods}, which is too few for {calibration.method} at the horizon "
            f"{horizon}. Raise it, or leave it out."
        )
    # The largest of n errors covers the next one with a chance of n / (n + 1).
    needed = ceil(level / (1 - level) - 1e-9)
    if errors < needed and not CONFORMAL[calibration.method].pools_points:
        fix = (
            "Raise calibration_periods"
            if calibration.periods < times - SHORTEST_WINDOW - horizon + 1
            else "Give a longer series"
        )
        warnings.warn(
            f"The bounds {horizon} steps ahead rest on {errors} past errors, and a level of {100 * level:g}% needs "
            f"{needed}, so they will hold less often than that. {fix}, or ask for a lower level.",
            DataWarning,
            stacklevel=3,
        )


def forecast_curves(
    curves: Curves,
    horizon: int = 10,
    *,
    rows: str,
    columns: str | None = None,
    time: str,
    grid: str,
    values: str | None = None,
    model: str = PROPOSED,
    forecaster: str = "ets",
    factors: str | int = "ratio",
    method: str = USUAL_METHOD,
    levels: Sequence[float] = (0.8, 0.95),
    calibration_periods: int | None = None,
    log: bool = False,
    smooth: bool = False,
    floor: float | None = None,
) -> xr.Dataset:
    """Forecast any panel of curves by the paper's method.

    Parameters
    ----------
    curves, rows, columns, time, grid, values, factors
        As for `decompose`.
    horizon
        How many steps of `time` to forecast.
    model
        "twa-owa-ffm", "twa-ffm", "twa-mfts", or "naive" for no change.
    forecaster
        "ets", "arima" or "rwd". None of them is seasonal.
    method, levels
        The conformal method, which is "sequential-constant", "sequential", "split-sd" or "split-quantile", and the
        nominal coverages. With no levels there are no bounds, and the model is fitted only once.
    calibration_periods
        How many of the latest times give the errors from which the bounds are made. By default, 100 for a sequential
        method, and for a split one 11, or one more than the horizon.
    log, smooth
        As for `decompose`. The forecast is on the scale of the data, and its bounds are for the unsmoothed values.
    floor
        The least possible value, at which the forecast and its bounds are cut. With `log` they are cut at 0.

    Returns
    -------
    Dataset
        `forecast` over the rows, any columns, the times to come and the grid, and `lower` and `upper` by `level` too.
        `specification` names the time-series model that was chosen for each factor.

    Examples
    --------
    >>> table = mortflow.simulate(prefectures=4, years=(1991, 2020)).deaths.to_dataframe()
    >>> ahead = mortflow.forecast_curves(table, 3, rows="prefecture", columns="sex", time="year", grid="age", floor=0)
    >>> ahead.year.values.tolist(), ahead.upper.dims
    ([2021, 2022, 2023], ('level', 'prefecture', 'sex', 'year', 'age'))
    """
    horizon, rule, scale = checked_count(horizon, "horizon"), checked_rule(factors), Scale(log, smooth, floor)
    checked_name(model, [*MODELS, NO_CHANGE], "model")
    checked_name(forecaster, FORECASTERS, "forecaster")
    periods = None if calibration_periods is None else checked_count(calibration_periods, "calibration_periods")
    calibration = Calibration.of(checked_name(method, CONFORMAL, "conformal method"), periods, horizon)
    levels = [] if isinstance(levels, list | tuple) and not levels else checked_levels(levels)
    panel = read_panel(curves, rows, columns, time, grid, values)
    forecasts = Forecasts(panel, scale.modelled(panel), scale, horizon, model, forecaster, rule)
    origin, steps = panel.values.shape[2], range(1, horizon + 1)

    variables = {"forecast": (ROLES, np.stack([forecasts.point(origin, step) for step in steps], axis=2))}
    coords = {"time": panel.next_times(horizon)}
    if levels:
        _check_calibration(calibration, origin, horizon, max(levels))
        bounds = [forecasts.bounds(origin, step, calibration, np.array(levels), origin) for step in steps]
        lower, upper = np.stack(bounds, axis=-2)
        variables |= {"lower": (("level", *ROLES), lower), "upper": (("level", *ROLES), upper)}
        coords["level"] = levels
    if chosen := forecasts.specifications(origin):
        forecasts.warn_of_fallbacks([origin])
        names = padded_stack(chosen, "").astype(str)
        variables["specification"] = ("columns", *["rows"] * (names.ndim - 2), "factor_number"), names
        coords["factor_number"] = np.arange(1, names.shape[-1] + 1)
    settings = {"model": model, "forecaster": forecaster, "factors": rule} | ({"method": method} if levels else {})
    return panel.labelled(variables, **coords).assign_attrs(settings)
