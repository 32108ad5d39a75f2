"""Forecasts of life expectancy, with intervals calibrated on its own past errors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.windows import SHORTEST_WINDOW, Windows
from mortflow.intervals import reach
from mortflow.intervals.adaptive import Errors, pooled_half_width
from mortflow.life.period import life_expectancy

# The typical scale, in years, by which the error grows with the horizon, at birth and at 65.
GROWTH_AGES, GROWTH_SCALE = (0, 65), (0.16, 0.13)


def _half_width(forecast: Array, observed: Array, horizon: int, levels: Array, age: int) -> Array:
    """Level × prefecture, from horizon × origin × prefecture forecasts and year × prefecture data up to an origin."""

    def errors(h: int) -> Errors:
        return Errors.recent((observed[SHORTEST_WINDOW - 1 + h :] - forecast[h - 1, :-h])[..., None], Ages((age,)))

    growth = np.interp([age], GROWTH_AGES, GROWTH_SCALE)
    return pooled_half_width(errors(horizon), errors(1), horizon, levels, growth=growth)[..., 0]


def forecast_life_expectancy(
    rates: xr.DataArray, observed: xr.DataArray, windows: Windows, levels: Sequence[float]
) -> xr.Dataset:
    """`forecast`, `lower`, `upper` and the later `observed` life expectancy, from each test origin and the last."""
    # One horizon at a time, since a life table takes several times the memory of its rates.
    forecast = xr.concat([life_expectancy(rates.sel(horizon=[h])) for h in rates.horizon.values], "horizon")
    forecast = forecast.transpose("sex", "age", "horizon", "origin", "prefecture")
    observed = observed.reset_coords(drop=True).sel(age=forecast.age).transpose("sex", "age", "year", "prefecture")
    kept = forecast.sel(origin=[*windows.test_origins, windows.last_year])
    half_width = xr.full_like(kept, np.nan).expand_dims(level=list(levels)).copy()
    for sex, age, step, position in np.ndindex(kept.shape[:4]):
        origin = int(kept.origin.values[position])
        known = origin - windows.first_year + 1
        if step < reach("adaptive", windows, origin):
            half_width.values[:, sex, age, step, position] = _half_width(
                forecast.values[sex, age, :, : known - SHORTEST_WINDOW + 1],
                observed.values[sex, age, :known],
                step + 1,
                np.asarray(levels),
                int(kept.age.values[age]),
            )
    target = kept.horizon + kept.origin
    later = observed.reindex(year=np.unique(target)).sel(year=target).drop_vars("year")
    variables = {
        "forecast": (kept, "forecast life expectancy"),
        "lower": ((kept - half_width).clip(min=0), "lower bound of the life expectancy"),
        "upper": (kept + half_width, "upper bound of the life expectancy"),
        "observed": (later, "life expectancy observed in the target year"),
    }
    return xr.Dataset(
        {name: v.drop_attrs().assign_attrs(long_name=text, units="year") for name, (v, text) in variables.items()},
        attrs={"backtest_horizon": windows.horizon},
    )


def life_expectancy_outlook(cube: xr.Dataset, horizon: int) -> pd.DataFrame:
    """The forecasts from the last year, with their bounds."""
    last = cube[["forecast", "lower", "upper"]].isel(origin=-1).sel(horizon=slice(1, horizon))
    last = last.assign_coords(year=last.origin + last.horizon).swap_dims(horizon="year").reset_coords(drop=True)
    return last.to_dataframe(["prefecture", "sex", "year", "age", "level"]).reset_index()
