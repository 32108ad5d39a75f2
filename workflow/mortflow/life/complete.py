"""Complete life tables, by single ages to 110, and the same tables abridged to the ages that the data have."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import aligned, checked_cube, with_whole_ages
from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.core.part_of_deaths import withheld
from mortflow.life.period import life_table, table_ages, table_attributes
from mortflow.life.ungroup import LAST_AGE, ungroup

GROWTH_YEARS = 10
GROWTH_LIMITS = (-0.03, 0.08)


def _pace(size: Array, years: Array) -> Array:
    """Along the last axis: the slope of the log over the years up to each. The first has that of the second."""
    growth, logs = np.zeros(size.shape), np.log(size + 1)
    for year in range(1, size.shape[-1]):
        span = slice(int(np.searchsorted(years, years[year] - GROWTH_YEARS)), year + 1)
        known, time = size[..., span] > 0, years[span] - years[0]
        centred = known * (time - (known @ time / np.maximum(known.sum(axis=-1), 1))[..., None])
        growth[..., year] = (centred * logs[..., span]).sum(axis=-1) / np.maximum((centred**2).sum(axis=-1), 1e-9)
    growth[..., 0] = growth[..., :2][..., -1]
    return growth.clip(*GROWTH_LIMITS)


def open_group_growth(smoothed: xr.Dataset) -> xr.DataArray:
    """How fast the last age group has been growing, by year. Without exposures it is taken to be steady."""
    last = smoothed.isel(age=-1, drop=True)
    size = (last.exposure if "exposure" in last else xr.zeros_like(last.log_rate)).compute().transpose(..., "year")
    return size.copy(data=_pace(size.values, size.year.values)).drop_attrs()


def with_growth(outlook: xr.Dataset, smoothed: xr.Dataset) -> xr.Dataset:
    """An outlook with `open_group_growth`: its own, or else that of the last observed years."""
    if "open_group_growth" in outlook:
        return outlook
    growth = open_group_growth(aligned(smoothed, "smoothed", outlook))
    return outlook.assign_coords(open_group_growth=growth.isel(year=-1, drop=True).reset_coords(drop=True))


def single_ages(rate: xr.DataArray, growth: xr.DataArray) -> xr.DataArray:
    """`ungroup` for labelled rates."""
    ages, ordered = table_ages(rate), rate.transpose(..., "age")
    if ages.firsts[0] >= LAST_AGE:
        raise InputError(f"a complete life table ends at {LAST_AGE}, and the data start later. Add younger ages.")
    frame = ordered.isel(age=0, drop=True)
    values = ungroup(ordered.values, ages, growth.broadcast_like(frame).transpose(*frame.dims).values)
    coords = {**frame.coords, "age": np.arange(ages.firsts[0], LAST_AGE + 1)}
    return xr.DataArray(values, coords, ordered.dims).transpose(*rate.dims)


def complete_table(single: xr.DataArray) -> xr.Dataset:
    """The life table of rates from `single_ages`, with those as `rate`."""
    return life_table(single).where(single.notnull()).assign(rate=single)


def abridged(complete: xr.Dataset, ages: Ages) -> xr.Dataset:
    """The columns of a `complete_table` on coarser ages. Its survivors and life expectancies stay as they are."""
    edges = ages.starts if ages.end is None else np.append(ages.starts, ages.end)
    at_edges = complete.sel(age=edges.clip(max=LAST_AGE)).assign_coords(age=edges)
    # Beyond its last age the table's rate is constant.
    survivors = at_edges.survivors * np.exp(-at_edges.rate * (at_edges.age - LAST_AGE).clip(min=0))
    years_left = survivors * at_edges.life_expectancy
    leaving = survivors.shift(age=-1, fill_value=0)
    columns = {
        "death_probability": (1 - leaving / survivors.where(survivors != 0)).where(survivors != 0, 1),
        "survivors": survivors,
        "person_years": years_left - years_left.shift(age=-1, fill_value=0),
        "life_expectancy": at_edges.life_expectancy,
    }
    table = xr.Dataset(columns).isel(age=slice(len(ages))).transpose(*complete.rate.dims)
    return ages.label(table.drop_attrs())


def forecast_table(outlook: xr.Dataset) -> xr.Dataset:
    """The complete tables of an outlook's years."""
    rate = single_ages(
        outlook.forecast.drop_vars("open_group_growth"), outlook.open_group_growth.reset_coords(drop=True)
    )
    return withheld(complete_table(rate).assign_attrs(table_attributes(outlook.attrs)))


def complete_life_table(smoothed: xr.Dataset, outlook: xr.Dataset | None = None) -> xr.Dataset:
    """Period life tables by single ages to 110, of the observed years or of a forecast.

    Parameters
    ----------
    smoothed
        A cube from `smooth`, by single ages or by groups.
    outlook
        A cube from `forecast`, for the tables of its years.

    Returns
    -------
    Dataset
        `rate`, and the columns of `life_table`. Each group of the data keeps its rate, a logistic curve closes
        the table, and rates do not fall from age 80. Years with no data have no table.

    Examples
    --------
    >>> smoothed = mortflow.smooth(mortflow.simulate(prefectures=2))
    >>> int(mortflow.complete_life_table(smoothed).age[-1])
    110
    """
    smoothed = with_whole_ages(
        checked_cube(smoothed, "smoothed", ["log_rate", "observed_rate"], made_by="smooth"), "smoothed"
    )
    if outlook is None:
        fitted = np.exp(smoothed.log_rate).where(smoothed.observed_rate.notnull().any("age"))
        rate = single_ages(fitted, open_group_growth(smoothed))
        return withheld(complete_table(rate).assign_attrs(table_attributes(smoothed.attrs)))
    outlook = with_whole_ages(checked_cube(outlook, "outlook", ["forecast"], made_by="forecast"), "outlook")
    return forecast_table(with_growth(outlook, smoothed))
