"""Life-table arithmetic on central death rates, and the textbook tables of bare rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.cubes import provenance
from mortflow.core.errors import InputError
from mortflow.core.schedule import years_lived
from mortflow.life.closure import with_open_group

HEADLINE_AGES = (0, 65)


def survival(rate: Array, lived: Array | float, width: Array | float) -> tuple[Array, Array]:
    """The years that each who enters a group lives in it, and the share who leave it alive."""
    # Where the rate is so high that all die within the group, it gives those years itself.
    each, leaving = (width - lived) * rate, width * rate
    each += 1  # In place, as on paths these are the largest arrays and most of the time.
    np.divide(width, np.maximum(each, leaving, out=each), out=each)
    np.subtract(1, np.multiply(rate, each, out=leaving), out=leaving)
    return each, np.maximum(leaving, np.zeros(leaving.shape[-1], leaving.dtype), out=leaving)


def remaining_years(rate: Array, lived: Array, ages: Ages) -> tuple[Array, Array]:
    """Life expectancy and the share who survive each group, for age × … rates that end in an open group."""
    width = np.nan_to_num(ages.widths, nan=1).astype(rate.dtype).reshape(-1, *[1] * (rate.ndim - 1))
    expectancy, surviving = survival(rate, lived, width)
    expectancy[-1], surviving[-1] = 1 / np.where(rate[-1] > 0, rate[-1], np.nan), 0
    for at_age, share, later in zip(
        expectancy[-2::-1, None], surviving[-2::-1, None], expectancy[::-1, None], strict=False
    ):
        at_age += share * later
    return expectancy, surviving


def life_columns(rate: Array, sex: str, ages: Ages, *, whole: bool = True) -> dict[str, Array]:
    """Life table columns along the last axis: all, or only the life expectancy."""
    count = len(ages)
    rate, ages = with_open_group(rate, ages)
    lived = years_lived(rate, sex, ages)
    by_age = (np.ascontiguousarray(np.moveaxis(values, -1, 0)) for values in (rate, lived))
    expectancy, surviving = (np.moveaxis(values, 0, -1) for values in remaining_years(next(by_age), next(by_age), ages))
    if not whole:
        return {"life_expectancy": expectancy[..., :count]}
    each, dying = survival(rate, lived, np.nan_to_num(ages.widths, nan=1))[0], 1 - surviving
    each[..., -1] = expectancy[..., -1]
    survivors = np.cumprod(np.concatenate([np.ones_like(rate[..., :1]), 1 - dying[..., :-1]], axis=-1), axis=-1)
    columns = {
        "death_probability": dying,
        "survivors": survivors,
        "person_years": survivors * each,
        "life_expectancy": expectancy,
    }
    return {name: values[..., :count] for name, values in columns.items()}


def table_ages(rate: xr.DataArray) -> Ages:
    """The ages of rates that can make a life table."""
    ages = Ages.of(rate)
    if "age_width" in rate.coords:
        joined = np.array_equal(rate.age_width[:-1], ages.widths[:-1])
    else:  # Other steps could be a selection of single ages.
        joined = (ages.widths[:-1] == 1).all() or ages.firsts[:3] == (0, 1, 5)
    if "sex" not in rate.coords or not joined:
        raise InputError(
            "a life table needs rates with a sex coordinate, and consecutive single ages or groups. "
            "Groups need the coordinate age_width, which is NaN for an open one."
        )
    return ages


def _checked(rate: xr.DataArray) -> xr.DataArray:
    if not isinstance(rate, xr.DataArray) or "age" not in rate.dims:
        raise InputError("a life table needs a DataArray of rates by age, such as an outlook's `forecast`.")
    if (rate < 0).any():
        raise InputError("a life table needs death rates, and some of these are negative. Take np.exp of log rates.")
    return rate if rate.get_index("age").is_monotonic_increasing else rate.sortby("age")


def life_table(rate: xr.DataArray) -> xr.Dataset:
    """The textbook life table of bare rates, in which life expectancy in the open group is 1/m.

    A study's own tables close the oldest ages with a logistic curve instead: see `complete_life_table`.

    Parameters
    ----------
    rate
        Death rates with `sex` and `age` coordinates, and `age_width` if the ages are groups. The last age is open
        unless `age_width` says otherwise, and then a logistic curve continues the rates.

    Returns
    -------
    Dataset
        `death_probability`, `survivors`, `person_years` and `life_expectancy` over the same dimensions. A missing
        rate, or a rate of 0 in the open group, leaves the life expectancy missing up to that age.

    Examples
    --------
    >>> table = mortflow.life_table(mortflow.simulate(prefectures=2).true_rate)
    >>> float(table.survivors.sel(age=0).mean())
    1.0
    """
    return _table(_checked(rate), whole=True)


def _table(rate: xr.DataArray, *, whole: bool) -> xr.Dataset:
    ages = table_ages(rate)
    ordered = (rate if "sex" in rate.dims else rate.expand_dims("sex")).transpose("sex", ..., "age")
    tables = [
        life_columns(values.astype(float), str(sex), ages, whole=whole)
        for sex, values in zip(ordered.sex.values, ordered.values, strict=True)
    ]
    cube = xr.Dataset({name: (ordered.dims, np.stack([t[name] for t in tables])) for name in tables[0]}, ordered.coords)
    return (cube if "sex" in rate.dims else cube.squeeze("sex")).transpose(*rate.dims)


def headline_ages(ages: Ages) -> list[int]:
    """0 and 65, or the start of the group that holds 65, or the first age where the rates hold neither."""
    held = [age for age in HEADLINE_AGES if ages.firsts[0] <= age < ages.firsts[-1] + np.fmax(ages.widths[-1], 1)]
    return np.unique(ages.starts[ages.holding(held or [0])]).tolist()


def life_expectancy(rate: xr.DataArray) -> xr.DataArray:
    """Life expectancy from the textbook `life_table`.

    Parameters
    ----------
    rate
        As for `life_table`.

    Returns
    -------
    DataArray
        The values at 0 and 65, or at the first age where the rates hold neither. Where 65 lies inside a group, that
        group's first age takes its place.

    Examples
    --------
    >>> mortflow.life_expectancy(mortflow.simulate(prefectures=2).true_rate).age.values.tolist()
    [0, 65]
    """
    rate = _checked(rate)
    expectancy = _table(rate, whole=False).life_expectancy.drop_vars("age_width", errors="ignore")
    return expectancy.sel(age=headline_ages(Ages.of(rate)))


def table_attributes(upstream: Mapping[Any, Any]) -> dict[str, Any]:
    """Provenance, with any caution of the rates, and one where the table goes beyond the data's last age."""
    cautions = [upstream["caution"]] if "caution" in upstream else []
    if not (last := str(upstream.get("last_age", "+"))).endswith("+"):
        cautions.append(f"closed with a logistic curve, since the rates stop at age {last.split('–')[-1]}")
    return provenance(upstream) | ({"caution": "; ".join(cautions)} if cautions else {})
