"""The real forecast's bounds, calibrated on the forecasts from earlier origins."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.core.cubes import provenance
from mortflow.core.windows import Windows
from mortflow.intervals import reach
from mortflow.intervals.record import Record
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.simulation.rate_bounds import process_of, rate_bounds
from mortflow.simulation.stored_process import has_paths, process_cube

UNDERLYING = ("underlying_lower", "underlying_upper")


def last_forecast(forecasts: xr.Dataset) -> xr.Dataset:
    """The rates from the last origin by `year`, with a blend's members."""
    caution = {key: forecasts.attrs[key] for key in ("caution",) if key in forecasts.attrs}
    last = forecasts[[name for name in ("forecast", "weight", "member_forecast") if name in forecasts]]
    last, origin = last.isel(origin=-1, drop=True), int(forecasts.origin[-1])
    last = last.assign_coords(year=("horizon", origin + last.horizon.values)).swap_dims(horizon="year")
    return (
        last.transpose(..., *DIMS)
        .drop_attrs(deep=False)
        .assign_attrs(provenance(forecasts.attrs) | caution, origin=origin)
    )


def with_bounds(
    central: xr.Dataset,
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    windows: Windows,
    methods: Sequence[str],
    levels: Sequence[float],
    assumptions: Assumptions,
) -> xr.Dataset:
    """A `last_forecast`, with bounds as far ahead as the `forecasts` from earlier origins can calibrate each method."""
    horizon, origin, point = central.sizes["year"], windows.last_year, central.forecast.values
    longest = [min(max(reach(method, windows, origin), 0), horizon) for method in methods]
    bounds = np.empty((2, len(methods), len(levels), *point.shape), dtype=np.float32)
    processes = []
    for i, sex in enumerate(smoothed.sex.values):
        record = Record.of(forecasts, smoothed, sex, windows, assumptions)
        for step in range(horizon):
            bounds[..., i, step, :] = record.bounds(origin, step + 1, methods, levels, point[:, i, step])
        if "paths" in methods:
            processes.append(process_of(record.history(origin, 1)))
        del record  # before the next is read
    cube = central.assign(
        forecast=central.forecast.astype(float),
        lower=(("method", "level", *DIMS), bounds[0]),
        upper=(("method", "level", *DIMS), bounds[1]),
        longest_horizon=("method", longest, {"long_name": "longest horizon that has bounds", "units": "year"}),
    ).assign_coords({"method": list(methods), "level": list(levels)})
    if processes:
        underlying = np.empty(bounds[:, 0].shape, dtype=np.float32)
        for i, step in np.ndindex(len(processes), horizon):
            underlying[..., i, step, :] = rate_bounds(processes[i], point[:, i, step], step + 1, np.array(levels))
        cube = cube.assign({name: (("level", *DIMS), v) for name, v in zip(UNDERLYING, underlying, strict=True)})
        cube.update(process_cube(processes))
    if short := [f"{m} to {origin + h}" for m, h in zip(methods, longest, strict=True) if h < horizon]:
        cube.attrs["note"] = f"The history can calibrate bounds only so far: {', '.join(short)}. Later years have none."
    return cube


def outlook_table(cube: xr.Dataset, methods: Sequence[str]) -> pd.DataFrame:
    """A row for each prefecture, sex, year, age, method and level."""
    names = ["forecast", "lower", "upper", *(UNDERLYING if has_paths(cube) else ())]
    rates = cube[names].sel({"method": list(methods)}).reset_coords(drop=True)
    table = rates.to_dataframe([*DIMS, "method", "level"]).reset_index()
    return table if Ages.of(cube).is_single else table.join(cube.age_width.to_series(), on="age")
