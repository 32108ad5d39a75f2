"""Forecasts of life expectancy, with bounds from paths or else from its own past errors."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import region_blocks
from mortflow.core.progress import progress
from mortflow.core.windows import SHORTEST_WINDOW, Windows
from mortflow.intervals import reach
from mortflow.intervals.adaptive import Errors, pooled_half_width
from mortflow.intervals.history import Record
from mortflow.intervals.paths.bounds import future_exposure, process_of
from mortflow.intervals.paths.draws import Sampling
from mortflow.intervals.paths.expectancy import Futures, steadied
from mortflow.life.period import life_expectancy, table_attributes

# The typical scale, in years, by which the error grows with the horizon, at birth and at 65.
GROWTH_AGES, GROWTH_SCALE = (0, 65), (0.16, 0.13)
BOUNDS = {
    "lower": "lower bound of the life expectancy",
    "upper": "upper bound of the life expectancy",
    "underlying_lower": "lower bound of the underlying life expectancy, without a year's chance deaths",
    "underlying_upper": "upper bound of the underlying life expectancy, without a year's chance deaths",
}
_ORDER = ("sex", "age", "horizon", "origin", "prefecture")


def _half_width(forecast: Array, observed: Array, horizon: int, levels: Array, age: int) -> Array:
    """Level × prefecture, from horizon × origin × prefecture forecasts and year × prefecture data up to an origin."""

    def errors(h: int) -> Errors:
        return Errors.recent((observed[SHORTEST_WINDOW - 1 + h :] - forecast[h - 1, :-h])[..., None], Ages((age,)))

    growth = np.interp([age], GROWTH_AGES, GROWTH_SCALE)
    return pooled_half_width(errors(horizon), errors(1), horizon, levels, growth=growth)[..., 0]


def _own_error_bounds(
    point: xr.DataArray, past: xr.DataArray, observed: xr.DataArray, windows: Windows, levels: Sequence[float]
) -> Array:
    """Side × level × the dimensions of `point`, from the errors of `past` forecasts."""
    half_width = np.full((len(levels), *point.shape), np.nan)
    for sex, age, step, position in np.ndindex(point.shape[:4]):
        origin = int(point.origin.values[position])
        known = origin - windows.first_year + 1
        if step < reach("adaptive", windows, origin):
            half_width[:, sex, age, step, position] = _half_width(
                past.values[sex, age, :, : known - SHORTEST_WINDOW + 1],
                observed.values[sex, age, :known],
                step + 1,
                np.asarray(levels),
                int(point.age.values[age]),
            )
    return np.array([(point.values - half_width).clip(min=0), point.values + half_width])


def _stored(paths: xr.DataArray) -> Iterator[tuple[Array, Array, None]]:
    """`Futures.expectancies`, from paths that have been drawn already."""
    regions = np.arange(paths.sizes["prefecture"])
    for block in region_blocks(paths, paths.size // len(regions)):
        values = paths.isel(block).compute().transpose("year", "prefecture", "age", "path").values
        yield regions[block["prefecture"]], np.ascontiguousarray(values), None


def _path_bounds(
    point: xr.DataArray,
    record: Record,
    latest: Array,
    levels: Sequence[float],
    sampling: Sampling,
    drawn: xr.DataArray | None,
) -> Array:
    """Bound × level × age × horizon × origin × prefecture for one sex. `latest` is the last origin's forecast."""
    bounds, sex, origins = np.full((len(BOUNDS), len(levels), *point.shape), np.nan), point.sex.item(), []
    for origin in progress(point.origin.values.tolist(), "origins"):
        history, scored = record.history(origin, 1), min(record.windows.last_year - origin, record.windows.horizon)
        rate = history.forecasts[:scored, -1] if scored else latest
        people = None
        if history.exposure is not None:
            now = history.exposure[-1], history.forecasts[0, -1], history.ages
            people = np.array([future_exposure(*now, step + 1) for step in range(len(rate))])
        origins.append((Futures(rate, process_of(history), sex, point.prefecture.values.tolist(), sampling), people))
    streams = [f.expectancies() if drawn is None else _stored(drawn.sel(sex=sex, age=point.age)) for f, _ in origins]
    # The origins take turns, so that they share each block's random numbers.
    for block in zip(*streams, strict=True):
        for position, ((futures, people), (regions, values, _)) in enumerate(zip(origins, block, strict=True)):
            found = futures.bounds(regions, values, people, levels)
            if position == len(origins) - 1:
                found = steadied(found, point.values[:, :, position, regions].transpose(1, 2, 0))
            bounds[:, :, :, : len(values), position, regions] = np.moveaxis(found.reshape(-1, *found.shape[2:]), -1, 2)
    return bounds


def _expectancy(rates: xr.DataArray) -> xr.DataArray:
    # In blocks, since a life table takes several times the memory of its rates.
    blocks = region_blocks(rates, 2 * rates.size // rates.sizes["prefecture"])
    rates = rates.compute()
    return xr.concat([life_expectancy(rates.isel(block)) for block in blocks], "prefecture").transpose(*_ORDER)


def forecast_life_expectancy(
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    observed: xr.DataArray,
    windows: Windows,
    levels: Sequence[float],
    sampling: Sampling | None = None,
    central: xr.Dataset | None = None,
    drawn: xr.DataArray | None = None,
) -> xr.Dataset:
    """`forecast`, its bounds and the later `observed` life expectancy, from each test origin and the last.

    With `sampling` the bounds come from paths. With a `central` forecast they are for that alone, and
    `drawn` may hold the life expectancy on its paths.
    """
    rates = forecasts.forecast.sel(origin=[*windows.test_origins, windows.last_year])
    if central is not None:
        rates = central.forecast.swap_dims(year="horizon").drop_vars("year").expand_dims(origin=[windows.last_year])
    point = _expectancy(rates)
    observed = observed.sel(age=point.age).reset_coords(drop=True).compute().transpose("sex", "age", "year", ...)
    if sampling is None:
        bounds = _own_error_bounds(point, _expectancy(forecasts.forecast), observed, windows, levels)
    else:
        latest = rates.isel(origin=-1).compute().transpose("sex", "horizon", "prefecture", "age").values
        by_sex = [
            _path_bounds(point[i], Record.of(forecasts, smoothed, sex, windows), latest[i], levels, sampling, drawn)
            for i, sex in enumerate(point.sex.values.tolist())
        ]
        bounds = np.stack(by_sex, axis=2)
    target = point.horizon + point.origin
    later = observed.reindex(year=np.unique(target)).sel(year=target).drop_vars("year")
    source, banded = forecasts if central is None else central, point.expand_dims(level=list(levels))
    variables = {"forecast": (point, "forecast life expectancy")}
    for (name, text), values in zip(BOUNDS.items(), bounds, strict=False):
        variables[name] = banded.copy(data=values).transpose(..., "level"), text
    variables["observed"] = later, "life expectancy observed in the target year"
    return xr.Dataset(
        {name: v.drop_attrs().assign_attrs(long_name=text, units="year") for name, (v, text) in variables.items()},
        attrs=table_attributes(source.attrs) | {"backtest_horizon": windows.horizon},
    )


def by_year(cube: xr.Dataset) -> xr.Dataset:
    """The forecast from the last origin and its bounds, by `year`."""
    last = cube.drop_vars("observed").isel(origin=-1)
    last = last.assign_coords(year=(last.origin + last.horizon).drop_attrs()).swap_dims(horizon="year")
    return last.reset_coords(drop=True).transpose(..., *DIMS)
