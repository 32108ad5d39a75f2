"""Prediction intervals for labelled cubes."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.cubes import population_coords, provenance
from mortflow.core.errors import DataWarning, InputError
from mortflow.core.windows import Windows
from mortflow.intervals import reach
from mortflow.intervals.history import Record
from mortflow.models.stages import FORECAST_DIMS

RUNAWAY = 3


def outlook(
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    windows: Windows,
    methods: Sequence[str],
    levels: Sequence[float],
    horizon: int,
) -> xr.Dataset:
    """The forecast from the last year, with bounds as far ahead as each method can be calibrated."""
    rates = forecasts.forecast.transpose(*FORECAST_DIMS)
    longest = [min(max(reach(method, windows, windows.last_year), 0), horizon) for method in methods]
    by_sex = []
    for sex in smoothed.sex.values:
        record = Record.of(forecasts, smoothed, sex, windows)
        by_sex.append([record.bounds(windows.last_year, h, methods, levels) for h in range(1, horizon + 1)])
    lower, upper = np.moveaxis(np.array(by_sex), 2, 0)
    dims = ("sex", "year", "method", "level", "prefecture", "age")
    point = rates.isel(origin=-1, horizon=slice(horizon)).values.astype(float)
    steps = np.arange(1, horizon + 1)
    cube = xr.Dataset(
        {
            "forecast": (("sex", "year", "prefecture", "age"), point),
            "lower": (dims, lower),
            "upper": (dims, upper),
        },
        population_coords(smoothed)
        | {
            "year": windows.last_year + steps,
            "horizon": ("year", steps),
            "method": list(methods),
            "level": list(levels),
        },
        provenance(forecasts.attrs) | {"origin": windows.last_year},
    )
    cube["longest_horizon"] = (
        "method",
        longest,
        {"long_name": "longest horizon that has bounds", "units": "year"},
    )
    if short := [f"{m} to {windows.last_year + h}" for m, h in zip(methods, longest, strict=True) if h < horizon]:
        cube.attrs["note"] = f"The history can calibrate bounds only so far: {', '.join(short)}. Later years have none."
    runaway = (cube.forecast > RUNAWAY * np.exp(smoothed.log_rate.max("year"))).any(["sex", "year", "age"])
    if names := runaway.prefecture.values[runaway.values].tolist():
        cube.attrs["caution"] = (
            f"some forecasts for {', '.join(names[:5])}{' and others' * (len(names) > 5)} are over {RUNAWAY} times "
            "the highest past rate: the model may have taken a shock for a trend"
        )
    for message in (cube.attrs[key] for key in ("note", "caution") if key in cube.attrs):
        warnings.warn(message, DataWarning, stacklevel=3)
    if "member_forecast" in forecasts:
        members = forecasts[["weight", "member_forecast"]].isel(horizon=slice(horizon))
        cube = cube.merge(
            members.assign_coords(year=("horizon", cube.year.values)).swap_dims(horizon="year"),
            compat="equals",
        )
    return cube.transpose(..., "prefecture", "sex", "year", "age")


def outlook_table(cube: xr.Dataset, methods: Sequence[str]) -> pd.DataFrame:
    """A row for each prefecture, sex, year, age, method and level."""
    rates = cube[["forecast", "lower", "upper"]].sel({"method": list(methods)}).reset_coords(drop=True)
    table = rates.to_dataframe(["prefecture", "sex", "year", "age", "method", "level"]).reset_index()
    return table if Ages.of(cube).is_single else table.join(cube.age_width.to_series(), on="age")


def prediction_intervals(
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    *,
    methods: Sequence[str] = ("adaptive",),
    levels: Sequence[float] = (0.8, 0.95),
    validation_years: int = 11,
) -> xr.Dataset:
    """The forecast of the years beyond the data, with bounds calibrated on the earlier origins' errors.

    Parameters
    ----------
    forecasts, smoothed
        A cube from `forecast_rates`, and the cube that it was made from.
    methods, levels, validation_years
        As in a config.

    Returns
    -------
    Dataset
        `forecast` over prefecture × sex × year × age, and `lower` and `upper` by `method` and `level` too.
        Bounds are NaN beyond each method's `longest_horizon`.
    """
    windows = Windows.over(smoothed.year.values, test_years=0, validation_years=validation_years)
    same_labels = all(np.array_equal(forecasts[dim], smoothed[dim]) for dim in ("prefecture", "sex", "age"))
    if not (same_labels and np.array_equal(forecasts.origin, windows.origins)):
        raise InputError("the forecasts do not match the smoothed cube. Pass all that forecast_rates made from it.")
    if not all(0 < level < 1 for level in levels):
        raise InputError(f"levels must lie between 0 and 1, such as 0.95, but are {list(levels)}.")
    return outlook(forecasts, smoothed, windows, methods, levels, forecasts.sizes["horizon"])
