"""The published life expectancy of a forecast. Without paths, it is bounded by its own past errors."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import region_blocks
from mortflow.core.windows import SHORTEST_WINDOW, Windows
from mortflow.intervals import reach
from mortflow.intervals.adaptive import Errors, pooled_half_width
from mortflow.life.period import life_expectancy
from mortflow.products.life_expectancy import (
    expectancy_view,
    with_names,
)
from mortflow.products.study_summary import unpacked
from mortflow.summary.summary import NO_PATHS

# The typical scale, in years, by which the error grows with the horizon, at birth and at 65.
GROWTH_AGES, GROWTH_SCALE = (0, 65), (0.16, 0.13)
ORDER = ("sex", "age", "horizon", "origin", "prefecture")


def textbook_forecasts(rates: xr.DataArray) -> xr.DataArray:
    # In blocks, since a life table takes several times the memory of its rates.
    blocks = region_blocks(rates, 2 * rates.size // rates.sizes["prefecture"])
    rates = rates.compute()
    return xr.concat([life_expectancy(rates.isel(block)) for block in blocks], "prefecture").transpose(*ORDER)


def _half_width(forecast: Array, observed: Array, horizon: int, levels: Array, age: int) -> Array:
    """Level × prefecture, from horizon × origin × prefecture forecasts and year × prefecture data up to an origin."""

    def errors(h: int) -> Errors:
        return Errors.recent((observed[SHORTEST_WINDOW - 1 + h :] - forecast[h - 1, :-h])[..., None], Ages((age,)))

    growth = np.interp([age], GROWTH_AGES, GROWTH_SCALE)
    return pooled_half_width(errors(horizon), errors(1), horizon, levels, growth=growth)[..., 0]


def own_error_bounds(
    point: xr.DataArray, forecasts: xr.Dataset, observed: xr.DataArray, windows: Windows, levels: Sequence[float]
) -> xr.Dataset:
    """A `forecast` by origin and horizon, with `lower` and `upper` from the errors of the earlier `forecasts`."""
    point, past = point.transpose(*ORDER), textbook_forecasts(forecasts.forecast).values
    seen = observed.transpose("sex", "age", "year", "prefecture").values
    half_width = np.full((*point.shape, len(levels)), np.nan)
    for sex, age, step, position in np.ndindex(point.shape[:4]):
        origin = int(point.origin.values[position])
        known = origin - windows.first_year + 1
        if step < reach("adaptive", windows, origin):
            half_width[sex, age, step, position] = _half_width(
                past[sex, age, :, : known - SHORTEST_WINDOW + 1],
                seen[sex, age, :known],
                step + 1,
                np.asarray(levels),
                int(point.age.values[age]),
            ).T
    width = xr.DataArray(half_width, {**point.coords, "level": list(levels)}, (*ORDER, "level"))
    return with_names({"forecast": point, "lower": (point - width).clip(min=0), "upper": point + width})


def published_expectancy(packed: xr.Dataset, forecasts: xr.Dataset, rate: xr.DataArray, windows: Windows) -> xr.Dataset:
    """The real forecast's life expectancy by `year`. Without paths, its errors against the past `rate` bound it."""
    cube = expectancy_view(unpacked(packed))
    if packed.attrs.get("note") == NO_PATHS:
        point = cube.forecast.assign_coords(year=cube.year - windows.last_year).rename(year="horizon")
        point, levels = point.expand_dims(origin=[windows.last_year]), cube.level.values.tolist()
        bounded = own_error_bounds(point, forecasts, life_expectancy(rate), windows, levels).isel(origin=0, drop=True)
        cube = bounded.rename(horizon="year").assign_coords(year=cube.year)
    attrs = {key: value for key, value in packed.attrs.items() if key not in ("note", "weights")}
    return cube.transpose(..., *DIMS).assign_attrs(attrs, backtest_horizon=windows.horizon)
