"""Cohort life tables and annuities for labelled cubes, with bounds from paths."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.intervals.paths.draws import Block, Draws, Sampling
from mortflow.intervals.paths.expectancy import quantile_bounds
from mortflow.intervals.paths.stored import futures_of, has_paths
from mortflow.life.cohort import TREND_YEARS, carried_on, cohort_columns, years_needed
from mortflow.life.complete import open_group_growth, single_ages
from mortflow.life.period import table_attributes

MOST_PATHS = 250  # Each takes over a century of rates.
COLUMNS = {
    "life_expectancy": ("cohort life expectancy", "year"),
    "annuity": ("value of a life annuity of 1 a year, paid in advance", "1"),
}


def _table(
    central: Array, block: Block | None, horizon: int, sex: str, first_age: int, interest: float
) -> Iterator[tuple[int, Array]]:
    """`cohort_columns` of the forecast itself, or of a block's paths."""

    def rates_of(year: int, ages: slice) -> Array:
        own = central[year][:, ages]
        return own[..., None] if block is None else block.rates(year + 1, own, ages)

    return cohort_columns(central, rates_of, horizon, sex, first_age, interest)


def cohort_life_table(
    smoothed: xr.Dataset,
    outlook: xr.Dataset,
    *,
    interest: float = 0.02,
    horizon: int | None = None,
    count: int = 1000,
    seed: int = 0,
) -> xr.Dataset:
    """Life expectancy along the diagonal, and the value of a life annuity of 1 a year, paid in advance.

    Parameters
    ----------
    smoothed, outlook
        A cube from `smooth`, and one from `prediction_intervals`.
    interest
        The yearly rate at which payments are discounted.
    horizon
        How many of the outlook's years get a table. Their newborns need 110 further years of rates. Where the
        outlook ends sooner it is carried on at the pace of its last ten years, and the attribute `note` says so.
    count, seed
        As under `paths` in a config. At most 250 paths are used.

    Returns
    -------
    Dataset
        `life_expectancy` and `annuity` over prefecture × sex × year × age, by single ages to 110, for people of
        that age in that year. If the outlook has paths, each has underlying bounds too.
    """
    horizon, ages = horizon or outlook.sizes["year"], Ages.of(outlook)
    if not (interest >= 0 and 0 < horizon <= outlook.sizes["year"]):
        raise InputError(f"interest may not be negative, and horizon must be from 1 to {outlook.sizes['year']}.")
    growth = open_group_growth(smoothed.sel(prefecture=outlook.prefecture.values)).isel(year=-1, drop=True)
    needed, attrs = years_needed(horizon, ages), table_attributes(outlook.attrs) | {"interest": interest}
    complete = single_ages(outlook.forecast.isel(year=slice(needed)), growth).transpose("sex", "year", ..., "age")
    if complete.sizes["year"] < needed:
        attrs["note"] = f"After {int(outlook.year[-1])}, rates go on at the pace of the last {TREND_YEARS} years."
    levels, first = outlook.level.values if has_paths(outlook) else [], ages.firsts[0]
    shape = (outlook.sizes["prefecture"], outlook.sizes["sex"], horizon, complete.sizes["age"])
    values, bounds = np.empty((2, *shape)), np.empty((2, len(levels), 2, *shape), dtype=np.float32)
    sampling = Sampling(min(count, MOST_PATHS), seed)
    for i, sex in enumerate(outlook.sex.values.tolist()):
        central = carried_on(complete.values[i], needed)
        for year, now in _table(central, None, horizon, sex, first, interest):
            values[:, :, i, year] = now[..., 0]
        if has_paths(outlook):
            futures = futures_of(outlook.isel(sex=[i], year=[0]), sampling)[0]
            draws = Draws(futures.process, sex, sampling, needed, ages.holding(complete.age.values))
            for block in draws.blocks(futures.names):
                for year, now in _table(central[:, block.regions], block, horizon, sex, first, interest):
                    bounds[:, :, :, block.regions[0] : block.regions[-1] + 1, i, year] = quantile_bounds(now, levels)
    coords = {dim: complete[dim].values for dim in DIMS} | {"year": outlook.year.values[:horizon]}
    cube = xr.Dataset(coords=coords | ({"level": levels} if len(levels) else {}), attrs=attrs)
    for column, (name, (text, units)) in enumerate(COLUMNS.items()):
        cube[name] = DIMS, values[column], {"long_name": text, "units": units}
        for j, side in enumerate(("lower", "upper") if len(levels) else ()):
            described = {"long_name": f"{side} bound of the underlying {text}", "units": units}
            cube[f"{name}_underlying_{side}"] = ("level", *DIMS), bounds[j, :, column], described
    return cube
