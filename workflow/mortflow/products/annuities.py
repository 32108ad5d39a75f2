"""Annuities of any form, on the same cohort paths as the cohort life tables."""

from collections.abc import Iterable, Sequence
from itertools import product
from math import prod
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import checked_count
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError, listing
from mortflow.core.part_of_deaths import withheld
from mortflow.life.annuity import Contract
from mortflow.life.period import survival
from mortflow.life.ungroup import LAST_AGE
from mortflow.outlook.outlook import Outlook, checked_outlook, kind_of
from mortflow.outlook.projection import extended, years_needed
from mortflow.products.cohorts import Columns, regional_cohorts
from mortflow.simulation.quantiles import quantile_bounds
from mortflow.summary.summary import described

RATE_LIMITS = (-0.2, 0.5)
MOST_KEPT = 500_000_000  # values on paths, which take 4 GB


def _values(columns: Columns, horizon: int) -> Array:
    """Year × age × variant: each contract's annuity at the age at which it starts."""
    values = np.array([annuities[0].astype(float) for _, (_, annuities) in columns])
    return values.reshape(horizon, -1, values.shape[-1])[::-1]


def _checked_ages(given: Any, ages: Ages) -> list[int]:
    starts = [checked_count(age, "age", least=0) for age in np.atleast_1d(np.asarray(given, dtype=object)).tolist()]
    if not starts or len(set(starts)) < len(starts):
        raise InputError(f"age must be one age, or a list that holds none twice, but is {starts}.")
    if outside := [age for age in starts if not ages.firsts[0] <= age <= LAST_AGE]:
        raise InputError(f"age must be from {ages.firsts[0]} to {LAST_AGE}, but is {listing(outside)}.")
    return starts


def _refuse_endless(outlook: Outlook, contract: Contract) -> None:
    """Beyond the last age the same share survives every year, so payments that grow faster have no finite value."""
    growth = contract.payments(1)[-1, -1]
    if growth <= 1:
        return
    for area, sex in product(outlook.areas, outlook.sexes):
        oldest = outlook.schedule(area, sex, slice(-1, None)).single[:, -1]
        if (growth * survival(oldest, 0.5, 1)[1] >= 1).any():
            raise InputError("the payments grow faster than interest and deaths wear them down. Give a term.")


def _checked_rates(given: object, name: str) -> tuple[float, ...]:
    rates = np.atleast_1d(np.asarray(given, dtype=object)).tolist()
    low, high = RATE_LIMITS
    if not rates or not all(isinstance(rate, Real) and low <= float(rate) <= high for rate in rates):
        raise InputError(f"{name} must be yearly rates from {low} to {high}, such as 0.02 for 2%, but is {given!r}.")
    return tuple(map(float, rates))


def _in_order_of_term(curve: object) -> object:
    """A labelled curve by its labels, so that rates for 1, 5 and 10 years do not pass for those of 1, 2 and 3."""
    if isinstance(curve, xr.DataArray) and curve.ndim == 1:
        curve = curve.to_series()
    if not isinstance(curve, pd.Series):
        return curve
    is_by_term = str(curve.index.name).casefold() == "term" and len(curve) > 1  # Otherwise 0, 1, 2 … are positions.
    rates = curve.drop(0, errors="ignore") if is_by_term else curve
    if set(rates.index) not in (set(range(len(rates))), set(range(1, len(rates) + 1))):
        raise InputError(
            f"interest has rates for the terms {listing(rates.index)}, but needs one for each of 1, 2, 3 … years. "
            "Interpolate between them."
        )
    return rates.sort_index()


def _room_for_paths(shape: tuple[int, ...], count: int) -> Array:
    if (values := prod(shape) * count) > MOST_KEPT:
        raise InputError(
            f"keep_paths would keep {values:,} values, and memory would run out. Select the first year alone, as "
            "with outlook.isel(year=[0]), or value a few regions at a time with the same count and seed."
        )
    return np.empty((*shape, count))


def annuity(
    outlook: xr.Dataset,
    age: int | Iterable[int] = 65,
    interest: float | Sequence[float] = 0.02,
    *,
    deferment: int = 0,
    term: int | None = None,
    escalation: float = 0.0,
    payments_per_year: int = 1,
    count: int | None = None,
    seed: int | None = None,
    keep_paths: bool = False,
) -> xr.Dataset:
    """The value of a life annuity of 1 a year, paid in advance, for people of an age in each year of a forecast.

    Parameters
    ----------
    outlook
        A cube from `forecast`, or a selection of its regions, its sexes and a run of its years.
    age
        The exact age on the first day of each year, when the annuity is valued. A list of ages adds that dimension.
    interest
        A yearly rate, or the spot rates for 1, 2, 3 … years, of which the last goes on. Within a year the forward
        rate is constant. A Series is matched by its labels, and where they are called `term`, that of 0 is unused.
    deferment, term
        The whole years until the first payment, and the most years of payments. By default they last for life.
    escalation
        The yearly rise, on each anniversary of the first payment.
    payments_per_year
        The equal parts in which a year's amount is paid. Deaths fall evenly within each year of age.
    count, seed
        As for `summarise`.
    keep_paths
        Whether to add `on_paths`, the value on every `path`. A path is the same future for all ages, sexes and
        regions, and in every call with the same outlook, count and seed. So a book can be added up on each.

    Returns
    -------
    Dataset
        `value` over prefecture × sex × year, and `underlying_lower` and `underlying_upper` by `level` too. The bounds
        need paths, and hold for a large portfolio. The default annuity is that of `cohort_life_table`.

    Examples
    --------
    >>> outlook = mortflow.forecast(mortflow.simulate(prefectures=2), horizon=2)
    >>> pension = mortflow.annuity(outlook, age=55, deferment=10, escalation=0.02, payments_per_year=12, count=100)
    >>> pension.value.dims
    ('prefecture', 'sex', 'year')
    >>> book = mortflow.annuity(outlook, age=[65, 70], count=200, keep_paths=True).on_paths.isel(year=0)
    >>> book.sum(["prefecture", "sex", "age"]).shape
    (200,)
    """
    if isinstance(outlook, xr.Dataset) and kind_of(outlook) == "estimate":
        raise InputError("an annuity needs the years ahead. Pass an outlook from forecast, and not from estimate.")
    outlook = checked_outlook(outlook)
    ages, horizon = Ages.of(outlook), outlook.sizes["year"]
    starts = _checked_ages(age, ages)
    if not isinstance(escalation, Real):
        raise InputError(f"escalation must be one yearly rate, such as 0.02, but is {escalation!r}.")
    contract = Contract(
        _checked_rates(_in_order_of_term(interest), "interest"),
        checked_count(deferment, "deferment", least=0),
        None if term is None else checked_count(term, "term"),
        _checked_rates(escalation, "escalation")[0],
        checked_count(payments_per_year, "payments_per_year"),
    )
    whole = extended(outlook, years_needed(horizon, ages))
    arrays = Outlook.of(whole.isel(year=slice(horizon + LAST_AGE - min(starts))), count, seed)
    _refuse_endless(arrays, contract)
    if keep_paths and not arrays.errors:
        raise InputError("keep_paths needs an outlook with paths. Make the forecast with methods=['paths'].")
    shape = (len(arrays.names), len(arrays.sexes), horizon, len(starts))
    value, bounds = np.empty(shape), np.full((2, len(arrays.levels), *shape), np.nan)
    on_paths = _room_for_paths(shape, arrays.sampling.count if keep_paths else 0)
    for cell, central, drawn in regional_cohorts(arrays, horizon, contract, starts):
        value[cell] = _values(central, horizon)[..., 0]
        if drawn:
            values = _values(drawn, horizon)
            bounds[:, :, *cell] = quantile_bounds(values, arrays.levels)
            if keep_paths:
                on_paths[cell] = values
    is_one_age = np.asarray(age).ndim == 0
    about = {"long_name": "value of a life annuity", "units": "1"}
    if is_one_age:
        about["long_name"] += f" at age {starts[0]}"
    coords = {dim: outlook[dim].values for dim in (*DIMS[:3], "level")} | {"age": starts}
    cube = xr.Dataset({"value": (DIMS, value, about)}, coords)
    for side, bound in zip(("lower", "upper"), bounds, strict=True):
        cube[f"underlying_{side}"] = ("level", *DIMS), bound, about
    if keep_paths:
        cube = cube.assign_coords(path=np.arange(arrays.sampling.count))
        cube["on_paths"] = (*DIMS, "path"), on_paths, about
    cube = withheld(described(cube.isel(age=0, drop=True) if is_one_age else cube, whole))
    return cube.assign_attrs({"note": whole.attrs["note"]} if "note" in whole.attrs else {})
