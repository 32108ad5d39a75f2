"""Forecasts of life expectancy from the test origins, with bounds from paths or else from its own past errors.

The backtest closes its tables by the textbook rule, for forecasts and observations alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True)
class ExpectancyForecasts:
    """One run's `forecasts` of rates as life expectancy, by origin and horizon, beside what was later `observed`."""

    forecasts: xr.Dataset
    smoothed: xr.Dataset
    observed: xr.DataArray
    windows: Windows
    levels: Sequence[float]
    sampling: Sampling | None = None
    assumptions: Assumptions = Assumptions()

    def _summarised(self, cells: list[tuple[int, int]]) -> xr.Dataset:
        """Life expectancy in some (origin, horizon) cells. They take the place of an outlook's years."""
        forecasts, smoothed, sampling = self.forecasts, self.smoothed, self.sampling
        origins, horizons = np.array(cells).T
        rates = forecasts.forecast.sel(origin=np.unique(origins)).compute()
        rates = rates.sel(origin=xr.DataArray(origins, dims="year"), horizon=xr.DataArray(horizons, dims="year"))
        rates, sexes, steps = rates.transpose(*DIMS), forecasts.sex.values.tolist(), {}
        for sex in sexes if sampling else ():
            record = Record.of(forecasts, smoothed, sex, self.windows, self.assumptions)
            processes = {origin: process_of(record.history(origin, 1)) for origin in dict(cells)}
            steps[sex] = [Step(processes[origin], horizon) for origin, horizon in cells]

        def errors(sex: str, span: Years) -> Draws:
            chosen = [steps[sex][i] for i in np.arange(len(cells))[span]]
            return Draws(chosen, rates.sel(sex=sex).values[:, span], sex, outlook.sampling)

        outlook = Outlook(
            sampling or Sampling(),
            self.levels,
            forecasts.prefecture.values.tolist(),
            sexes,
            origins + horizons,
            Ages.of(smoothed),
            rates.values,
            open_group_growth(smoothed).sel(year=origins).transpose(*DIMS[:3]).values,
            errors=errors if sampling else None,
        )
        textbook = Measure(_textbook_expectancy, "life expectancy", "year", headline_ages(outlook.ages))
        spread = future_spread(outlook, smoothed, origins, self.assumptions)
        # The last origin is the real forecast, which is published and never scored.
        measures = expectancy_measures(outlook, spread, None if origins[0] == self.windows.last_year else textbook)
        cube = expectancy_view(summary(outlook, measures)).drop_vars("year")
        cube = cube.assign_coords(origin=("year", origins), horizon=("year", horizons))
        return cube.set_index(year=["horizon", "origin"]).unstack("year")

    def _seen(self, point: xr.DataArray) -> xr.DataArray:
        return self.observed.sel(age=point.age).reset_coords(drop=True).compute()

    def _by_own_errors(self, point: xr.DataArray) -> xr.Dataset:
        return own_error_bounds(point, self.forecasts, self._seen(point), self.windows, self.levels)

    def _finished(self, cube: xr.Dataset) -> xr.Dataset:
        cube, target = cube.transpose(*ORDER, "level"), cube.horizon + cube.origin
        later = self._seen(cube.forecast).reindex(year=np.unique(target)).sel(year=target).drop_vars("year")
        about = {"long_name": "life expectancy observed in the target year", "units": "year"}
        cube["observed"] = later.transpose(*ORDER).drop_attrs().assign_attrs(about)
        attrs = table_attributes(self.forecasts.attrs)
        return withheld(cube.drop_attrs(deep=False).assign_attrs(attrs, backtest_horizon=self.windows.horizon))

    def tested(self) -> xr.Dataset:
        """`forecast`, its bounds and the `observed` value, from each test origin."""
        point = textbook_forecasts(self.forecasts.forecast.sel(origin=list(self.windows.test_origins))).drop_attrs()
        if self.sampling is None:
            return self._finished(self._by_own_errors(point))
        scored = self._summarised(sorted(self.windows.cells())).reindex(horizon=point.horizon)
        return self._finished(scored.assign(with_names({"forecast": point})))

    def with_last_origin(self, tested: xr.Dataset, published: xr.Dataset | None = None) -> xr.Dataset:
        """Those, and the real forecast. It is copied if the `published` one, by year, reaches as far."""
        last, horizons = self.windows.last_year, self.forecasts.horizon.values.tolist()
        if published is not None and published.sizes["year"] == len(horizons):
            real = published.rename(year="horizon").assign_coords(horizon=horizons).expand_dims(origin=[last])
        else:
            real = self._summarised([(last, horizon) for horizon in horizons])
            real = real if self.sampling else self._by_own_errors(real.forecast)
        return self._finished(xr.concat([tested.drop_vars("observed"), real.reset_coords(drop=True)], "origin"))
