"""Life tables of the observed rates, closed as every other table is."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.counts import ENOUGH_DEATHS, effective
from mortflow.core.part_of_deaths import PART_OF_DEATHS, withheld
from mortflow.life.chance import chance_spread
from mortflow.life.complete import abridged, complete_table, open_group_growth, single_ages
from mortflow.life.period import life_table, table_attributes

# The most years of life expectancy that may hang on the open group's observed rate, as against its smoothed one.
OPEN_GROUP_LEVERAGE = 2.0
SCALINGS = 2  # Scaling a group's rates shifts its people over its ages, which a second scaling makes up for.


def _unusable(smoothed: xr.Dataset) -> xr.DataArray:
    """Where an observed rate is missing, or rests on too few deaths for a life table."""
    rate, fitted = smoothed.observed_rate, np.exp(smoothed.log_rate)
    unusable = rate.isnull()
    if Ages.of(smoothed).is_open:
        leverage = life_table(fitted).survivors * abs(1 / rate.where(rate > 0) - 1 / fitted)
        unusable = unusable | ((rate.age == rate.age[-1]) & ~(leverage <= OPEN_GROUP_LEVERAGE))
    if "exposure" in smoothed:
        deaths = (rate.fillna(fitted) * effective(smoothed).exposure).sum("age")
        unusable = unusable | (deaths < ENOUGH_DEATHS)
    return unusable


def _closed(rate: xr.DataArray, fitted: xr.DataArray, growth: xr.DataArray) -> xr.Dataset:
    """The abridged table of noisy rates. Within each closed group they have the shape of the smooth ones."""
    ages = Ages.of(rate)
    is_closed = xr.DataArray(np.isfinite(ages.widths), {"age": ages.starts})
    single = single_ages(fitted.where(is_closed, rate), growth)
    group, within_data = ages.holding(single.age.values), single.age < (ages.end or ages.firsts[-1])
    for _ in range(SCALINGS):
        table = abridged(complete_table(single), ages)
        found = table.survivors * table.death_probability / table.person_years.where(table.person_years > 0)
        factor = (rate / found.where(found > 0)).fillna(1).reset_coords(drop=True)
        single = single * factor.isel(age=group).assign_coords(age=single.age).where(within_data, 1)
    return abridged(complete_table(single), ages)


def observed_life_table(smoothed: xr.Dataset, growth: xr.DataArray | None = None) -> xr.Dataset:
    """Life tables of the observed rates. A rate that cannot be used is replaced by the smoothed one, and flagged."""
    growth = open_group_growth(smoothed) if growth is None else growth
    known, unusable = smoothed.observed_rate.notnull().any("age"), _unusable(smoothed)
    fitted = np.exp(smoothed.log_rate).where(known).drop_attrs(deep=False)
    rate = smoothed.observed_rate.where(~unusable, fitted).drop_attrs(deep=False)
    flag = {
        "long_name": "1 where the smoothed rate stands in for one that is missing or rests on too few deaths",
        "units": "1",
    }
    flagged = (unusable & known).astype("int8").drop_attrs(deep=False).assign_attrs(flag)
    tables = _closed(rate, fitted, growth).assign(rate=rate, rate_is_smoothed=flagged)
    return withheld(tables.assign_attrs(table_attributes(smoothed.attrs)))


def with_chance_spread(tables: xr.Dataset, smoothed: xr.Dataset) -> xr.Dataset:
    """The tables, with how far chance moves their life expectancy at the first age, if there are counts."""
    if "exposure" not in smoothed or PART_OF_DEATHS in smoothed.attrs:
        return tables
    counted = effective(smoothed).transpose("sex", ..., "age")
    by_sex = zip(np.exp(counted.log_rate.values), counted.exposure.values, counted.sex.values.tolist(), strict=True)
    spread = [chance_spread(rate, people, sex, Ages.of(counted))[..., 0] for rate, people, sex in by_sex]
    spread_by_label = xr.DataArray(np.array(spread, np.float32), dims=counted.log_rate.dims[:-1])
    return tables.assign(chance_spread=spread_by_label.transpose(*tables.rate.dims[:-1]))


def smoothed_note(observed: xr.Dataset) -> str:
    """What a reader of `observed_life_table` should know if some of its tables hold no observed rate at all."""
    if not (count := int(observed.rate_is_smoothed.all("age").sum())):
        return ""
    return f"{count:,} of the observed values come from smoothed rates, each having under {ENOUGH_DEATHS} deaths."
