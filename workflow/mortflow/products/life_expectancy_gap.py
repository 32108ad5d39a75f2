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


def table_measures(ages: Ages) -> dict[str, Measure]:
    """The columns of every area's complete table at the data's own ages, which `life_expectancy_gap` needs."""
    survivors = Measure(lambda sample: sample.mortality.survivors(ages.starts), "survivors", "1", ages.firsts)
    columns = zip(TABLE_MEASURES, (survivors, expectancy_measure(ages.firsts)), strict=True)
    return {name: replace(measure, has_bounds=False) for name, measure in columns}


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
