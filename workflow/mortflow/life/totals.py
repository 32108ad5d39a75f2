"""Rates and life expectancy of groups of regions, and of both sexes together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import counts
from mortflow.core.cubes import BLOCK_CELLS
from mortflow.life.observed import observed_life_table
from mortflow.life.period import life_table
from mortflow.life.weights import NOBODY

EVERYONE, BOTH = "all", "both"


@dataclass(frozen=True)
class Groups:
    """The nation and the groups of every level."""

    names: list[str]
    levels: list[str]
    member: Array  # group × prefecture
    order: Array  # of the regions, such that each group's stand together where the levels nest

    @classmethod
    def of(cls, regions: list[str], table: pd.DataFrame | None) -> "Groups":
        """From a row for each region and a column for each level. A name at two levels gets the level added."""
        table = (pd.DataFrame(index=regions) if table is None else table.loc[regions]).astype(str)
        found = {EVERYONE: (EVERYONE, np.ones(len(regions), dtype=bool))}
        for level, column in table.items():
            for name in sorted(column.unique()):
                members = (column == name).to_numpy()
                is_new = name not in found or np.array_equal(found[name][1], members)
                found.setdefault(name if is_new else f"{name} ({level})", (str(level), members))
        keys = [pd.factorize(table[level])[0] for level in sorted(table, key=lambda level: -table[level].nunique())]
        levels, member = zip(*found.values(), strict=True)
        return cls(list(found), list(levels), np.array(member), np.lexsort([np.arange(len(regions)), *keys]))

    def sum(self, values: Array) -> Array:
        """Group × sex × … sums of prefecture × sex × … values, with both sexes last if there are two."""
        sums = np.tensordot(self.member.astype(values.dtype), values, 1)
        return np.concatenate([sums, sums.sum(axis=1, keepdims=True)], axis=1) if sums.shape[1] == 2 else sums

    def label(self, values: Array, like: xr.DataArray) -> xr.DataArray:
        """Group × sex × year × age values, with the labels of the regional ones that they came from."""
        sexes = [*like.sex.values.tolist(), BOTH][: values.shape[1]]
        coords = {"group": self.names, "grouping": ("group", self.levels), "sex": sexes, "year": like.year.values}
        return xr.DataArray(values, coords | Ages.of(like).coords, ("group", *DIMS[1:]))


def observed_totals(smoothed: xr.Dataset, groups: Groups) -> xr.Dataset:
    """`rate` and `life_expectancy` of the observed years, over the regions that have data in each."""
    sums, step = [], max(BLOCK_CELLS * smoothed.sizes["year"] // smoothed.log_rate.size, 1)
    for year in range(0, smoothed.sizes["year"], step):
        own = smoothed.isel(year=slice(year, year + step)).compute().transpose(*DIMS)
        deaths, exposure = counts(own)
        weight = exposure + NOBODY
        sums.append([groups.sum(values) for values in (deaths, exposure, weight * np.exp(own.log_rate.values), weight)])
    died, lived, fitted, weighed = (groups.label(part, smoothed.log_rate) for part in np.concatenate(sums, axis=3))
    rate = died / lived.where(lived > 0)
    pooled = xr.Dataset({"observed_rate": rate, "log_rate": np.log(fitted / weighed), "exposure": lived})
    return observed_life_table(pooled)[["life_expectancy"]].assign(rate=rate).drop_attrs()


def forecast_totals(forecast: xr.DataArray, weight: xr.DataArray, groups: Groups) -> xr.Dataset:
    """`rate` and `life_expectancy` of the forecast years."""
    people = weight.transpose(*DIMS).values
    rate = groups.label(groups.sum(forecast.transpose(*DIMS).values * people) / groups.sum(people), forecast)
    return life_table(rate)[["life_expectancy"]].assign(rate=rate)
