"""Forecasts of life expectancy from the test origins, with bounds from paths or else from its own past errors.

The backtest closes its tables by the textbook rule, for forecasts and observations alike.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import region_blocks
from mortflow.core.schedule import years_lived
from mortflow.core.windows import SHORTEST_WINDOW, Windows
from mortflow.intervals import reach
from mortflow.intervals.adaptive import Errors, pooled_half_width
from mortflow.intervals.record import Record
from mortflow.life.closure import with_open_group
from mortflow.life.complete import open_group_growth
from mortflow.life.mortality import Mortality
from mortflow.life.period import headline_ages, life_expectancy, table_attributes
from mortflow.outlook.outlook import Outlook
from mortflow.products.life_expectancy import (
    closed_expectancy,
    expectancy_measures,
    expectancy_view,
    future_spread,
    with_names,
)
from mortflow.products.study_summary import unpacked
from mortflow.simulation.forecast_draws import Draws, Sampling, Step
from mortflow.simulation.rate_bounds import process_of
from mortflow.summary.summary import NO_PATHS, summary

# The typical scale, in years, by which the error grows with the horizon, at birth and at 65.
GROWTH_AGES, GROWTH_SCALE = (0, 65), (0.16, 0.13)
_ORDER = ("sex", "age", "horizon", "origin", "prefecture")


def _textbook_expectancy(mortality: Mortality) -> Array:
    """`life_expectancy` of the rates on the data's own ages."""
    from mortflow.life.recursions import textbook_tables  # The compiler is slow to import.

    central, ages = with_open_group(mortality.schedule.rate[mortality.years], mortality.groups)
    factor, kept = np.ascontiguousarray(mortality.factor.swapaxes(0, 1)), ages.holding(headline_ages(mortality.groups))
    columns = (central, years_lived(central, mortality.sex, ages), np.nan_to_num(ages.widths, nan=1))
    slot = np.full(len(ages), -1)
    slot[kept] = np.arange(len(kept))
    rate, lived, width = (np.ascontiguousarray(own, factor.dtype) for own in columns)
    return textbook_tables(rate, lived, width, factor, slot)


def _textbook_forecasts(rates: xr.DataArray) -> xr.DataArray:
    # In blocks, since a life table takes several times the memory of its rates.
    blocks = region_blocks(rates, 2 * rates.size // rates.sizes["prefecture"])
    rates = rates.compute()
    return xr.concat([life_expectancy(rates.isel(block)) for block in blocks], "prefecture").transpose(*_ORDER)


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
    point, past = point.transpose(*_ORDER), _textbook_forecasts(forecasts.forecast).values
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
    width = xr.DataArray(half_width, {**point.coords, "level": list(levels)}, (*_ORDER, "level"))
    return with_names({"forecast": point, "lower": (point - width).clip(min=0), "upper": point + width})


def _summarised(
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    windows: Windows,
    cells: list[tuple[int, int]],
    levels: Sequence[float],
    sampling: Sampling | None,
) -> xr.Dataset:
    """Life expectancy in some (origin, horizon) cells. They take the place of an outlook's years."""
    origins, horizons = np.array(cells).T
    rates = forecasts.forecast.sel(origin=np.unique(origins)).compute()
    rates = rates.sel(origin=xr.DataArray(origins, dims="year"), horizon=xr.DataArray(horizons, dims="year")).transpose(
        *DIMS
    )
    sexes, steps = forecasts.sex.values.tolist(), {}
    for sex in sexes if sampling else ():
        record = Record.of(forecasts, smoothed, sex, windows)
        steps[sex] = [Step(process_of(record.history(origin, 1)), horizon) for origin, horizon in cells]
    populations = Outlook(
        forecasts.prefecture.values.tolist(),
        sexes,
        origins + horizons,
        Ages.of(smoothed),
        rates.values,
        open_group_growth(smoothed).sel(year=origins).transpose(*DIMS[:3]).values,
        errors=(lambda sex, span, drawn: Draws(steps[sex][span], rates.sel(sex=sex).values[:, span], sex, drawn))
        if sampling
        else None,
    )
    # The last origin is the real forecast, which is published and never scored.
    expectancy = closed_expectancy if origins[0] == windows.last_year else _textbook_expectancy
    sampling = sampling or Sampling()
    measures = expectancy_measures(populations, future_spread(populations, smoothed, origins), sampling, expectancy)
    cube = expectancy_view(summary(populations, measures, sampling, levels)).drop_vars("year")
    cube = cube.assign_coords(origin=("year", origins), horizon=("year", horizons))
    return cube.set_index(year=["horizon", "origin"]).unstack("year")


def forecast_life_expectancy(
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    observed: xr.DataArray,
    windows: Windows,
    levels: Sequence[float],
    sampling: Sampling | None = None,
) -> xr.Dataset:
    """`forecast`, its bounds and the later `observed` life expectancy, from each test origin and the last."""
    last = [(windows.last_year, horizon) for horizon in forecasts.horizon.values.tolist()]
    real = _summarised(forecasts, smoothed, windows, last, levels, sampling)
    tested = _textbook_forecasts(forecasts.forecast.sel(origin=list(windows.test_origins)))
    point = xr.concat([tested.drop_attrs(), real.forecast], "origin").transpose(*_ORDER)
    observed = observed.sel(age=point.age).reset_coords(drop=True).compute()
    if sampling is None:
        cube = own_error_bounds(point, forecasts, observed, windows, levels)
    else:
        scored = _summarised(forecasts, smoothed, windows, sorted(windows.cells()), levels, sampling)
        cube = xr.concat([scored, real], "origin", join="outer").transpose(*_ORDER, "level")
        cube = cube.assign(with_names({"forecast": point}))
    target = point.horizon + point.origin
    later = observed.reindex(year=np.unique(target)).sel(year=target).drop_vars("year").transpose(*_ORDER)
    about = {"long_name": "life expectancy observed in the target year", "units": "year"}
    cube["observed"] = later.drop_attrs().assign_attrs(about)
    return cube.assign_attrs(table_attributes(forecasts.attrs), backtest_horizon=windows.horizon)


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
