"""Prediction intervals for labelled cubes."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.core.cubes import provenance
from mortflow.core.errors import DataWarning, InputError
from mortflow.core.windows import Windows
from mortflow.intervals import reach
from mortflow.intervals.history import Record
from mortflow.intervals.paths.bounds import process_of, rate_bounds
from mortflow.intervals.paths.stored import has_paths, process_cube

RUNAWAY = 3
UNDERLYING = ("underlying_lower", "underlying_upper")


def _runaway(point: xr.DataArray, smoothed: xr.Dataset) -> str:
    runaway = (point.max("year") > RUNAWAY * np.exp(smoothed.log_rate.max("year"))).any(["sex", "age"])
    names = runaway.prefecture.values[runaway.values].tolist()
    return bool(names) * (
        f"some forecasts for {', '.join(names[:5])}{' and others' * (len(names) > 5)} are over {RUNAWAY} times "
        "the highest past rate: the model may have taken a shock for a trend"
    )


def last_forecast(forecasts: xr.Dataset) -> xr.Dataset:
    """The rates from the last origin by `year`, with a blend's members."""
    last = forecasts[[name for name in ("forecast", "weight", "member_forecast") if name in forecasts]]
    last, origin = last.isel(origin=-1, drop=True), int(forecasts.origin[-1])
    last = last.assign_coords(year=("horizon", origin + last.horizon.values)).swap_dims(horizon="year")
    return last.transpose(..., *DIMS).drop_attrs(deep=False).assign_attrs(provenance(forecasts.attrs), origin=origin)


def outlook(
    central: xr.Dataset,
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    windows: Windows,
    methods: Sequence[str],
    levels: Sequence[float],
) -> xr.Dataset:
    """A `last_forecast`, with bounds as far ahead as the `forecasts` from earlier origins can calibrate each method."""
    horizon, origin, point = central.sizes["year"], windows.last_year, central.forecast.values
    longest = [min(max(reach(method, windows, origin), 0), horizon) for method in methods]
    bounds = np.empty((2, len(methods), len(levels), *point.shape), dtype=np.float32)
    underlying, processes = np.empty(bounds[:, 0].shape if "paths" in methods else 0, dtype=np.float32), []
    for i, sex in enumerate(smoothed.sex.values):
        record = Record.of(forecasts, smoothed, sex, windows)
        for step in range(horizon):
            bounds[..., i, step, :] = record.bounds(origin, step + 1, methods, levels, point[:, i, step])
        if "paths" in methods:
            processes.append(process_of(record.history(origin, 1)))
            for step in range(horizon):
                underlying[..., i, step, :] = rate_bounds(processes[-1], point[:, i, step], step + 1, np.array(levels))
        del record  # before the next is read
    cube = central.assign(
        forecast=central.forecast.astype(float),
        lower=(("method", "level", *DIMS), bounds[0]),
        upper=(("method", "level", *DIMS), bounds[1]),
        longest_horizon=("method", longest, {"long_name": "longest horizon that has bounds", "units": "year"}),
    ).assign_coords({"method": list(methods), "level": list(levels)})
    if processes:
        cube = cube.assign({name: (("level", *DIMS), v) for name, v in zip(UNDERLYING, underlying, strict=True)})
        cube.update(process_cube(processes))
    if short := [f"{m} to {origin + h}" for m, h in zip(methods, longest, strict=True) if h < horizon]:
        cube.attrs["note"] = f"The history can calibrate bounds only so far: {', '.join(short)}. Later years have none."
    if runaway := _runaway(cube.forecast, smoothed):
        cube.attrs["caution"] = runaway
    for message in (cube.attrs[key] for key in ("note", "caution") if key in cube.attrs):
        warnings.warn(message, DataWarning, stacklevel=3)
    return cube


def outlook_table(cube: xr.Dataset, methods: Sequence[str]) -> pd.DataFrame:
    """A row for each prefecture, sex, year, age, method and level."""
    names = ["forecast", "lower", "upper", *(UNDERLYING if has_paths(cube) else ())]
    rates = cube[names].sel({"method": list(methods)}).reset_coords(drop=True)
    table = rates.to_dataframe([*DIMS, "method", "level"]).reset_index()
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
        Bounds are NaN beyond each method's `longest_horizon`. They bound observed rates. With "paths" there are
        also `underlying_lower` and `underlying_upper`, and the process that `simulate_paths` draws from.
    """
    windows = Windows.over(smoothed.year.values, test_years=0, validation_years=validation_years)
    same_labels = all(np.array_equal(forecasts[dim], smoothed[dim]) for dim in ("prefecture", "sex", "age"))
    if not (same_labels and np.array_equal(forecasts.origin, windows.origins)):
        raise InputError("the forecasts do not match the smoothed cube. Pass all that forecast_rates made from it.")
    if not all(0 < level < 1 for level in levels):
        raise InputError(f"levels must lie between 0 and 1, such as 0.95, but are {list(levels)}.")
    return outlook(last_forecast(forecasts), forecasts, smoothed, windows, methods, levels)
