"""Period life tables from central death rates by single years of age, the last one open."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.cubes import provenance
from mortflow.core.errors import InputError
from mortflow.core.registry import look_up

HEADLINE_AGES = (0, 65)
# Coale & Demeny's share of the first year lived by infants who die: (intercept, slope, value from a rate of 0.107).
_INFANT_SHARE = {"female": (0.053, 2.8, 0.35), "male": (0.045, 2.684, 0.33)}


def _columns(rate: Array, sex: str, first_age: int) -> dict[str, Array]:
    """Life table columns along the last axis."""
    lived = np.full(rate.shape, 0.5)
    if first_age == 0:
        intercept, slope, high = look_up(_INFANT_SHARE, sex, "sex")
        lived[..., 0] = np.where(rate[..., 0] < 0.107, intercept + slope * rate[..., 0], high)
    dying = np.minimum(rate / (1 + (1 - lived) * rate), 1)
    dying[..., -1] = 1
    # Where all die within the age, the open one included, the rate itself gives the years that each lives.
    each = np.where(dying == 1, 1 / np.where(rate > 0, rate, np.nan), 1 - (1 - lived) * dying)
    survivors = np.cumprod(np.concatenate([np.ones_like(rate[..., :1]), 1 - dying[..., :-1]], axis=-1), axis=-1)
    expectancy = each.copy()
    for age in range(rate.shape[-1] - 2, -1, -1):
        expectancy[..., age] += (1 - dying[..., age]) * expectancy[..., age + 1]
    return {
        "death_probability": dying,
        "survivors": survivors,
        "person_years": survivors * each,
        "life_expectancy": expectancy,
    }


def life_table(rate: xr.DataArray) -> xr.Dataset:
    """The life table of rates that have `sex` and `age` coordinates. The last age is taken as open.

    Returns `death_probability`, `survivors`, `person_years` and `life_expectancy` over the same dimensions.
    A missing rate, or a rate of 0 in the open group, leaves the life expectancy missing up to that age.
    """
    if "sex" not in rate.coords or (np.diff(rate.age) != 1).any():
        raise InputError("a life table needs rates with a sex coordinate and consecutive single ages.")
    ordered = (rate if "sex" in rate.dims else rate.expand_dims("sex")).transpose("sex", ..., "age")
    tables = [
        _columns(values.astype(float), str(sex), int(rate.age[0]))
        for sex, values in zip(ordered.sex.values, ordered.values, strict=True)
    ]
    cube = xr.Dataset({name: (ordered.dims, np.stack([t[name] for t in tables])) for name in tables[0]}, ordered.coords)
    return (cube if "sex" in rate.dims else cube.squeeze("sex")).transpose(*rate.dims)


def life_expectancy(rate: xr.DataArray) -> xr.DataArray:
    """Life expectancy at 0 and 65, or at the first age where the rates hold neither."""
    ages = [age for age in HEADLINE_AGES if age in rate.age] or [int(rate.age[0])]
    return life_table(rate).life_expectancy.sel(age=ages)


def table_attributes(upstream: Mapping[Any, Any]) -> dict[str, Any]:
    """Provenance, with a caution where the last age is a single year that the table must take as open."""
    attrs = provenance(upstream)
    if not str(attrs.get("last_age", "+")).endswith("+"):
        attrs["caution"] = f"too high: the rate at age {attrs['last_age']} stands in for all older ages"
    return attrs


def observed_life_table(smoothed: xr.Dataset) -> xr.Dataset:
    """Life tables of the observed rates. A rate that cannot be used is replaced by the smoothed one, and flagged."""
    rate = smoothed.observed_rate
    unusable = rate.isnull() | ((rate == 0) & (rate.age == rate.age[-1]))
    rate = rate.where(~unusable, np.exp(smoothed.log_rate)).drop_attrs()
    flag = {
        "long_name": "1 where the smoothed rate stands in for a missing one or for 0 in the open group",
        "units": "1",
    }
    tables = life_table(rate).assign(
        rate=rate, rate_is_smoothed=unusable.astype("int8").drop_attrs().assign_attrs(flag)
    )
    return tables.assign_attrs(table_attributes(smoothed.attrs))
