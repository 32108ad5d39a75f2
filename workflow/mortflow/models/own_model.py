"""A user's own model: a plain function from the years so far to the rates of the years ahead."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from mortflow.core.arguments import aligned, checked_array, require_finite
from mortflow.core.arrays import DIMS, FORECAST_DIMS, Array
from mortflow.core.cubes import population_coords
from mortflow.core.errors import InputError
from mortflow.core.progress import progress

OwnModel: TypeAlias = Callable[[xr.Dataset, int], xr.DataArray]


def name_of(model: OwnModel) -> str:
    """What tables and messages call a function. A `functools.partial` goes by the function that it wraps."""
    return getattr(getattr(model, "func", model), "__name__", type(model).__name__)


def check_signature(model: OwnModel) -> None:
    """Refuse a function that cannot be called with the past and a horizon."""
    try:
        inspect.signature(model).bind("past", "horizon")
    except TypeError as error:
        raise InputError(
            f"the model {name_of(model)} must take (past, horizon), but then: {error}. "
            "Give any other arguments with functools.partial."
        ) from None
    except ValueError:  # A compiled function may have no signature to check.
        pass


def _checked_rates(returned: Any, name: str, past: xr.Dataset, years: Array) -> xr.DataArray:
    """What a model returned, with the regions, sexes and ages of `past` and the `years` that were asked for."""
    if isinstance(returned, xr.DataArray) and "horizon" in returned.dims:
        by_horizon = returned.drop_vars("year", errors="ignore") if "year" not in returned.dims else returned
        by_horizon = checked_array(by_horizon, name, ("prefecture", "sex", "horizon", "age"))
        returned = by_horizon.assign_coords(horizon=years[0] - 1 + by_horizon.horizon.values).rename(horizon="year")
    rates = checked_array(returned, name)
    lacking = np.setdiff1d(years, rates.year.values)
    if len(lacking):
        raise InputError(
            f"{name} lacks the year {lacking[0]}. Return rates over `year` from {years[0]} to {years[-1]}, "
            f"or over `horizon` from 1 to {len(years)}."
        )
    rates = aligned(rates.sel(year=years), name, past, ("prefecture", "sex", "age"))
    require_finite(rates, name, fix="Fill such cells in the model, or build on past.log_rate, which has no gaps.")
    if (rates <= 0).any():
        raise InputError(
            f"{name} has values down to {float(rates.min()):.3g}, and death rates must be above 0. "
            "If they are log rates, return their np.exp()."
        )
    return rates


def own_forecasts(model: OwnModel, smoothed: xr.Dataset, origins: Sequence[int], horizon: int) -> xr.Dataset:
    """The function's forecast from each origin. It gets a copy of the years up to there, so it cannot look ahead."""
    check_signature(model)
    regions, sexes, _, ages = (smoothed.sizes[dim] for dim in DIMS)
    forecasts = np.empty((sexes, horizon, len(origins), regions, ages), dtype=np.float32)
    for position, origin in enumerate(progress(origins, "origins")):
        past = smoothed.sel(year=slice(None, origin)).copy(deep=True)
        try:
            returned = model(past, horizon)
        except Exception as error:
            error.add_note(f"The model {name_of(model)} was given the {past.sizes['year']} years up to {origin}.")
            raise
        years = origin + np.arange(1, horizon + 1)
        rates = _checked_rates(returned, f"the forecast of {name_of(model)} from {origin}", smoothed, years)
        forecasts[:, :, position] = rates.transpose("sex", "year", "prefecture", "age").values
    coords = population_coords(smoothed) | {"origin": list(origins), "horizon": np.arange(1, horizon + 1)}
    return xr.Dataset({"forecast": (FORECAST_DIMS, forecasts)}, coords)
