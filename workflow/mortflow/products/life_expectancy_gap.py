"""Each age's contribution to a difference in life expectancy, by Andreev's symmetric form of Arriaga's method."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.products.life_expectancy import expectancy_measure
from mortflow.summary.summary import Measure

Tables = Sequence[xr.DataArray]  # survivors and life expectancy, by area × sex × year × age
TABLE_MEASURES = ("table_survivors", "table_expectancy")
MOST_RATIO = 2.0


def table_measures(ages: Ages) -> dict[str, Measure]:
    """The columns of every area's complete table at the data's own ages, which `life_expectancy_gap` needs."""
    survivors = Measure(lambda sample: sample.mortality.survivors(ages.starts), "survivors", "1", ages.firsts)
    columns = zip(TABLE_MEASURES, (survivors, expectancy_measure(ages.firsts)), strict=True)
    return {name: replace(measure, has_bounds=False, needs_all_deaths=True) for name, measure in columns}


def contributions(survivors: Array, expectancy: Array, base_survivors: Array, base_expectancy: Array) -> Array:
    """Along the last axis, of age: they add up to the first life expectancy less that of the base."""
    from_here = (survivors + base_survivors) / 2 * (expectancy - base_expectancy)
    return -np.diff(from_here, append=0)


def life_expectancy_gap(tables: Tables, nation: Tables | None, ages: Ages) -> xr.Dataset:
    """From some areas' values of `table_measures`, and the nation's. Without a nation there is only the change."""
    columns, expectancy = [column.values for column in tables], tables[1]
    gap = (
        contributions(*columns, *(column.values for column in nation)) if nation else np.full(columns[0].shape, np.nan)
    )
    change = contributions(*columns, *(column[:, :, :1] for column in columns))
    first = int(expectancy.year[0])
    variables = {
        "contribution": (gap, "contribution of the age group to the area's life expectancy less the nation's"),
        "change": (change, f"contribution of the age group to the change in the area's life expectancy since {first}"),
    }
    data = {name: (expectancy.dims, v, {"long_name": text, "units": "year"}) for name, (v, text) in variables.items()}
    return ages.label(xr.Dataset(data, expectancy.coords))


def _sensitivity(tables: Sequence[Array], base: Sequence[Array], ages: Ages) -> Array:
    """Roughly, the change in life expectancy for each unit of difference in a group's rate, after Pollard."""
    weight = (tables[0] * base[1] + base[0] * tables[1]) / 2
    closed = (weight[..., :-1] + weight[..., 1:]) / 2 * ages.widths[:-1]
    last = (tables[0] + base[0]) / 2 * tables[1] * base[1]
    return -np.concatenate([closed, last[..., -1:]], axis=-1)


def _by_cause(tables: Sequence[Array], rates: Array, base: Sequence[Array], base_rates: Array, ages: Ages) -> Array:
    """… × age × cause: each age's contribution, divided as the difference in its rate is, which is Arriaga's rule.

    Where the causes' differences cancel, that rule would divide by next to nothing. So the years for each unit of
    rate stay near their `_sensitivity`, and whatever that leaves goes to the causes by their size.
    """
    whole, difference, size = contributions(*tables, *base), rates - base_rates, rates + base_rates
    usual, summed = _sensitivity(tables, base, ages), difference.sum(axis=-1)
    ratio = np.divide(whole, usual * summed, out=np.ones_like(whole), where=usual * summed != 0)
    for_each = usual * ratio.clip(1 / MOST_RATIO, MOST_RATIO)
    left = (whole - for_each * summed) / size.sum(axis=-1)
    return for_each[..., None] * difference + left[..., None] * size


def gap_by_cause(tables: Tables, rates: Array, nation: Tables, national_rates: Array, ages: Ages) -> xr.Dataset:
    """`life_expectancy_gap` with a last dimension `cause`, from rates by area × sex × year × age × cause."""
    cube, columns = life_expectancy_gap(tables, nation, ages), [column.values for column in tables]
    parts = {
        "contribution": _by_cause(columns, rates, [column.values for column in nation], national_rates, ages),
        "change": _by_cause(columns, rates, [column[:, :, :1] for column in columns], rates[:, :, :1], ages),
    }
    for name, values in parts.items():
        about = cube[name].attrs | {"long_name": cube[name].long_name.replace("age group", "age group and cause")}
        cube[name] = (*cube[name].dims, "cause"), values.astype(np.float32), about
        of_all_ages = about | {"long_name": about["long_name"].replace("age group and ", "")}
        cube[f"{name}_of_cause"] = ("area", "sex", "year", "cause"), values.sum(axis=-2), of_all_ages
    return cube
