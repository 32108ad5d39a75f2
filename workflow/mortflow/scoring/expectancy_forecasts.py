"""Forecasts of life expectancy from the test origins, with bounds from paths or else from its own past errors.

The backtest closes its tables by the textbook rule, for forecasts and observations alike.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.part_of_deaths import withheld
from mortflow.core.schedule import years_lived
from mortflow.core.windows import Windows
from mortflow.intervals.record import Record
from mortflow.life.closure import with_open_group
from mortflow.life.complete import open_group_growth
from mortflow.life.period import headline_ages, table_attributes
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.outlook.outlook import Outlook, Years
from mortflow.products.expectancy_bounds import ORDER, own_error_bounds, textbook_forecasts
from mortflow.products.life_expectancy import (
    expectancy_measures,
    expectancy_view,
    future_spread,
    with_names,
)
from mortflow.simulation.forecast_draws import Draws, Step
from mortflow.simulation.rate_bounds import process_of
from mortflow.simulation.sampling import Sampling
from mortflow.summary.samples import Sample
from mortflow.summary.summary import Measure, summary


def _textbook_expectancy(sample: Sample) -> Array:
    """`life_expectancy` of the rates on the data's own ages."""
    from mortflow.life.recursions import textbook_tables  # The compiler is slow to import.

    mortality = sample.mortality
    central, ages = with_open_group(mortality.schedule.rate[mortality.years], mortality.groups)
    factor, kept = np.ascontiguousarray(mortality.factor.swapaxes(0, 1)), ages.holding(headline_ages(mortality.groups))
    columns = (central, years_lived(central, mortality.sex, ages), np.nan_to_num(ages.widths, nan=1))
    slot = np.full(len(ages), -1)
    slot[kept] = np.arange(len(kept))
    rate, lived, width = (np.ascontiguousarray(column, factor.dtype) for column in columns)
    return textbook_tables(rate, lived, width, factor, slot)


def _summarised(
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    windows: Windows,
    cells: list[tuple[int, int]],
    levels: Sequence[float],
    sampling: Sampling | None,
    assumptions: Assumptions,
) -> xr.Dataset:
    """Life expectancy in some (origin, horizon) cells. They take the place of an outlook's years."""
    origins, horizons = np.array(cells).T
    rates = forecasts.forecast.sel(origin=np.unique(origins)).compute()
    rates = rates.sel(origin=xr.DataArray(origins, dims="year"), horizon=xr.DataArray(horizons, dims="year")).transpose(
        *DIMS
    )
    sexes, steps = forecasts.sex.values.tolist(), {}
    for sex in sexes if sampling else ():
        record = Record.of(forecasts, smoothed, sex, windows, assumptions)
        steps[sex] = [Step(process_of(record.history(origin, 1)), horizon) for origin, horizon in cells]

    def errors(sex: str, span: Years) -> Draws:
        chosen = [steps[sex][i] for i in np.arange(len(cells))[span]]
        return Draws(chosen, rates.sel(sex=sex).values[:, span], sex, outlook.sampling)

    outlook = Outlook(
        sampling or Sampling(),
        levels,
        forecasts.prefecture.values.tolist(),
        sexes,
        origins + horizons,
        Ages.of(smoothed),
        rates.values,
        open_group_growth(smoothed).sel(year=origins).transpose(*DIMS[:3]).values,
        errors=errors if sampling else None,
    )
    textbook = Measure(_textbook_expectancy, "life expectancy", "year", headline_ages(outlook.ages))
    spread = future_spread(outlook, smoothed, origins, assumptions)
    # The last origin is the real forecast, which is published and never scored.
    measures = expectancy_measures(outlook, spread, None if origins[0] == windows.last_year else textbook)
    cube = expectancy_view(summary(outlook, measures)).drop_vars("year")
    cube = cube.assign_coords(origin=("year", origins), horizon=("year", horizons))
    return cube.set_index(year=["horizon", "origin"]).unstack("year")


def forecast_life_expectancy(
    forecasts: xr.Dataset,
    smoothed: xr.Dataset,
    observed: xr.DataArray,
    windows: Windows,
    levels: Sequence[float],
    sampling: Sampling | None = None,
    assumptions: Assumptions = Assumptions(),
) -> xr.Dataset:
    """`forecast`, its bounds and the later `observed` life expectancy, from each test origin and the last."""
    last = [(windows.last_year, horizon) for horizon in forecasts.horizon.values.tolist()]
    real = _summarised(forecasts, smoothed, windows, last, levels, sampling, assumptions)
    tested = textbook_forecasts(forecasts.forecast.sel(origin=list(windows.test_origins)))
    point = xr.concat([tested.drop_attrs(), real.forecast], "origin").transpose(*ORDER)
    observed = observed.sel(age=point.age).reset_coords(drop=True).compute()
    if sampling is None:
        cube = own_error_bounds(point, forecasts, observed, windows, levels)
    else:
        scored = _summarised(forecasts, smoothed, windows, sorted(windows.cells()), levels, sampling, assumptions)
        cube = xr.concat([scored, real], "origin", join="outer").transpose(*ORDER, "level")
        cube = cube.assign(with_names({"forecast": point}))
    target = point.horizon + point.origin
    later = observed.reindex(year=np.unique(target)).sel(year=target).drop_vars("year").transpose(*ORDER)
    about = {"long_name": "life expectancy observed in the target year", "units": "year"}
    cube["observed"] = later.drop_attrs().assign_attrs(about)
    return withheld(cube.assign_attrs(table_attributes(forecasts.attrs), backtest_horizon=windows.horizon))
