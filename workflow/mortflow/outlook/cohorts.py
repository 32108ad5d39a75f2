"""Cohort life tables and annuities. They have a recursion of their own, on the same paths as every summary."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import aligned, checked_count, checked_smoothed, require_consecutive
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.life.cohort import TREND_YEARS, carried_on, cohort_columns, years_needed
from mortflow.life.mortality import Mortality
from mortflow.life.period import table_attributes
from mortflow.outlook.build import with_populations
from mortflow.outlook.draws import Sampling
from mortflow.outlook.further import Further
from mortflow.outlook.paths import years_in_part
from mortflow.outlook.populations import Errors, Populations, checked_outlook
from mortflow.outlook.summary import quantile_bounds, sampling_of

COLUMNS = {
    "life_expectancy": ("cohort life expectancy", "year"),
    "annuity": ("value of a life annuity of 1 a year, paid in advance", "1"),
}


def extended(outlook: xr.Dataset, years: int) -> xr.Dataset:
    """An outlook over so many years. Beyond its own it follows its model's long run, or else its last years' pace."""
    require_consecutive(outlook, "outlook")
    rate = outlook.forecast.isel(year=slice(years)).transpose("year", "prefecture", "sex", "age")
    wanted, last = int(rate.year[0]) + np.arange(years), int(rate.year[-1])
    attrs = {key: value for key, value in outlook.attrs.items() if key != "note"}
    if "projection" in outlook and np.isin(wanted, outlook.projection_year).all():
        later = outlook.projection.sel(projection_year=wanted[wanted >= last])
        later = later.transpose("projection_year", *rate.dims[1:]).values
        values = np.concatenate([rate.values, rate.values[-1] * (later[1:] / later[0])])
    else:
        values = carried_on(rate.values, years)
        if last < wanted[-1]:
            attrs["note"] = f"After {last}, rates go on at the pace of the last {TREND_YEARS} years."
    kept = [name for name in outlook if str(name).startswith("error_") or name == "open_group_growth"]
    cube = outlook[kept].isel(year=0, drop=True, missing_dims="ignore").assign_coords(level=outlook.level)
    cube = cube.assign_coords({**rate.isel(year=0, drop=True).coords, "year": wanted})
    return cube.assign(forecast=(rate.dims, values)).drop_attrs(deep=False).assign_attrs(attrs)


def _on_paths(central: Mortality, errors: Errors, region: int, name: str, count: int) -> Iterator[Array]:
    """Age × path rates of each year, the last year first."""
    years, size = len(central.schedule.rate), years_in_part(count)
    for stop in range(years, 0, -size):
        part = slice(max(stop - size, 0), stop)
        yield from central.varied(part, errors.factor(region, name, part)).rate.swapaxes(0, 1)[::-1]


def cohort_tables(
    outlook: xr.Dataset, interest: float, horizon: int | None = None, sampling: Sampling | None = None
) -> xr.Dataset:
    """`cohort_life_table`, for arguments that have been checked."""
    horizon = horizon or outlook.sizes["year"]
    whole = extended(outlook, years_needed(horizon, Ages.of(outlook)))
    populations, sampling = Populations.of(whole), sampling or sampling_of(outlook)
    levels = outlook.level.values.tolist() if populations.errors else []
    ages = np.arange(populations.ages.firsts[0], 111)
    shape = (len(populations.names), len(populations.sexes), horizon, len(ages))
    values, bounds = np.empty((2, *shape)), np.empty((2, len(levels), 2, *shape), dtype=np.float32)
    for i, sex in enumerate(populations.sexes):
        errors = populations.errors and populations.errors(sex, slice(None), sampling)
        for region, area in enumerate(populations.areas):
            central = Mortality.central(sex, populations.schedule(area, sex, slice(None)))
            options = (len(populations.years), horizon, sex, ages[0], interest)
            for year, now in cohort_columns(iter(central.rate.swapaxes(0, 1)[::-1]), *options):
                values[:, region, i, year] = now[..., 0]
            if errors:
                for year, now in cohort_columns(
                    _on_paths(central, errors, region, area.name, sampling.count), *options
                ):
                    bounds[:, :, :, region, i, year] = quantile_bounds(now, levels)
    coords = {
        "prefecture": populations.names,
        "sex": populations.sexes,
        "year": populations.years[:horizon],
        "age": ages,
    }
    attrs = table_attributes(outlook.attrs) | {"interest": interest}
    if "note" in whole.attrs:
        attrs["note"] = whole.attrs["note"]
    cube = xr.Dataset(coords=coords | ({"level": levels} if levels else {}), attrs=attrs)
    for column, (name, (text, units)) in enumerate(COLUMNS.items()):
        cube[name] = DIMS, values[column], {"long_name": text, "units": units}
        for j, side in enumerate(("lower", "upper") if levels else ()):
            described = {"long_name": f"{side} bound of the underlying {text}", "units": units}
            cube[f"{name}_underlying_{side}"] = ("level", *DIMS), bounds[j, :, column], described
    return cube


def cohort_life_table(
    smoothed: xr.Dataset,
    outlook: xr.Dataset,
    *,
    interest: float = 0.02,
    horizon: int | None = None,
    count: int | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Life expectancy along the diagonal, and the value of a life annuity of 1 a year, paid in advance.

    Parameters
    ----------
    smoothed, outlook
        A cube from `smooth`, and one from `forecast`.
    interest
        The yearly rate at which payments are discounted.
    horizon
        How many of the outlook's years get a table. Their newborns need 110 further years of rates, which follow the
        model's long run. An outlook without one goes on at the pace of its last ten years, and `note` says so.
    count, seed
        As under `paths` in a config. By default, those that the outlook was made with.

    Returns
    -------
    Dataset
        `life_expectancy` and `annuity` over prefecture × sex × year × age, by single ages to 110, for people of
        that age in that year. If the outlook has paths, each has underlying bounds too.

    Examples
    --------
    >>> smoothed = mortflow.smooth(mortflow.simulate(prefectures=2))
    >>> cohorts = mortflow.cohort_life_table(smoothed, mortflow.forecast(smoothed, horizon=2), count=100)
    >>> cohorts.annuity.sizes["age"]
    111
    """
    outlook = checked_outlook(outlook)
    horizon = outlook.sizes["year"] if horizon is None else checked_count(horizon, "horizon")
    if not (interest >= 0 and horizon <= outlook.sizes["year"]):
        raise InputError(f"interest may not be negative, and horizon must be from 1 to {outlook.sizes['year']}.")
    smoothed = aligned(checked_smoothed(smoothed), "smoothed", outlook, ("prefecture", "sex", "age"))
    return cohort_tables(
        with_populations(outlook, smoothed, Further()), interest, horizon, sampling_of(outlook, count, seed)
    )
