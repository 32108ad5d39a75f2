"""Totals and numbers of deaths, with bounds from paths that add up region by region."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.schedule import years_lived
from mortflow.intervals.paths.draws import Sampling
from mortflow.intervals.paths.expectancy import expectancy_by_path, quantile_bounds, steadied
from mortflow.intervals.paths.stored import futures_of, has_paths
from mortflow.life.closure import with_open_group
from mortflow.life.period import table_attributes
from mortflow.life.totals import Groups, forecast_totals, observed_totals
from mortflow.life.weights import forecast_weights

MOST_PATHS = 1000  # A group's rates are held for all its paths at once.
SIDES = ("lower", "upper")


def _deaths_by_path(
    outlook: xr.Dataset, weight: Array, order: Array, sampling: Sampling
) -> Iterator[tuple[int, Array]]:
    """Each region in turn, with its expected deaths by sex × year × age × path."""
    count = len(Ages.of(outlook))
    by_sex = [futures.blocks(order) for futures in futures_of(outlook, sampling)]
    for parts in zip(*by_sex, strict=True):
        regions = parts[0][0].regions
        rates = np.empty((len(regions), *weight.shape[1:], sampling.count), dtype=np.float32)
        for sex, (block, central, _) in enumerate(parts):
            for step, own in enumerate(central):
                rates[:, sex, step] = block.rates(step + 1, own)[:, :count]
        rates *= weight[regions, ..., None].astype(np.float32)
        yield from zip(regions.tolist(), rates, strict=True)


def _group_sums(parts: Iterator[tuple[int, Array]], groups: Groups) -> Iterator[tuple[int, Array]]:
    """Each group's sum, as soon as its last region is in."""
    sums, waiting = dict[int, Array](), groups.member.sum(axis=1)
    for region, values in parts:
        for group in np.flatnonzero(groups.member[:, region]).tolist():
            sums[group] = np.add(sums[group], values, out=sums[group]) if group in sums else values.copy()
            waiting[group] -= 1
            if not waiting[group]:
                yield group, sums.pop(group)


def _bounds(outlook: xr.Dataset, central: xr.Dataset, weight: Array, groups: Groups, sampling: Sampling) -> xr.Dataset:
    levels, people, ages = outlook.level.values, groups.sum(weight), Ages.of(outlook)
    bounds = np.empty((2, 2, len(levels), *people.shape), dtype=np.float32)
    for group, deaths in _group_sums(_deaths_by_path(outlook, weight, groups.order, sampling), groups):
        for i, sex in enumerate(central.sex.values.tolist()):
            rates = deaths[i] if i < len(deaths) else deaths.sum(axis=0)
            rates = rates / people[group, i, ..., None].astype(np.float32)
            closed, grid = with_open_group(central.rate.values[group, i], ages)
            beyond = rates[:, -1:] * (closed[:, len(ages) :] / closed[:, len(ages) - 1, None])[..., None]
            whole = np.concatenate([rates, beyond], axis=1, dtype=np.float32)
            expectancy = expectancy_by_path(whole, years_lived(closed, sex, grid), grid)[: len(ages)].swapaxes(0, 1)
            life = steadied(quantile_bounds(expectancy, levels), central.life_expectancy.values[group, i])
            bounds[:, :, :, group, i] = quantile_bounds(rates, levels), life
    variables = {
        f"{name}_underlying_{side}": (
            ("level", *central.rate.dims),
            bounds[i, j],
            {"long_name": f"{side} bound of the underlying {name.replace('_', ' ')}", "units": units},
        )
        for i, (name, units) in enumerate((("rate", "year-1"), ("life_expectancy", "year")))
        for j, side in enumerate(SIDES)
    }
    return central.assign(variables).assign_coords(level=levels)


def totals(
    smoothed: xr.Dataset,
    outlook: xr.Dataset,
    *,
    groups: pd.DataFrame | None = None,
    population: xr.DataArray | None = None,
    count: int = 1000,
    seed: int = 0,
) -> xr.Dataset:
    """The nation, groups of regions and both sexes together, for the observed and the forecast years.

    Parameters
    ----------
    smoothed, outlook
        A cube from `smooth`, and one from `prediction_intervals`.
    groups
        A row for each region, by name, and a column for each higher level.
    population
        Projected people by prefecture × sex × year × age. Without it, the last year's exposures are the weights.
    count, seed
        As under `paths` in a config. At most 1,000 paths are used.

    Returns
    -------
    Dataset
        `rate` and `life_expectancy` by group × sex × year × age, with their underlying bounds if the outlook has
        paths, and the `weight` that each region's rate was given.
    """
    members = Groups.of(outlook.prefecture.values.tolist(), groups)
    weight = forecast_weights(smoothed, outlook.forecast, population)
    about = f"The forecast years are weighted by {weight.attrs['long_name']}."
    cube = forecast_totals(outlook.forecast, weight, members)
    if has_paths(outlook):
        cube = _bounds(outlook, cube, weight.values, members, Sampling(min(count, MOST_PATHS), seed))
    weights = [weight]
    if "exposure" in smoothed:
        past = observed_totals(smoothed, members)
        cube = cube.reindex(year=np.r_[past.year, cube.year])
        for name in past:
            cube[name].loc[{"year": past.year.values}] = past[name].transpose(*cube[name].dims)
        known = smoothed.observed_rate.notnull().any("age")
        weights.insert(0, (smoothed.exposure * known).transpose(*DIMS).drop_attrs())
    # The weights are by region and single sex, so those of both together are the sum.
    weight = xr.concat(weights, "year").reindex(sex=cube.sex.values, fill_value=0)
    weight.values[:, 2:] = weight.values[:, :2].sum(axis=1, keepdims=True)
    weight.attrs = {"long_name": "population that the rates were averaged with", "units": "1"}
    return cube.assign(weight=weight).assign_attrs(table_attributes(outlook.attrs), weights=about)


def _with_chance(expected: Array, name: str, sexes: Sequence[str], sampling: Sampling) -> Array:
    by_sex = zip(sexes, expected.sum(axis=2, dtype=float).clip(max=1e15), strict=True)
    return np.array([sampling.chance(name, sex).poisson(own.T).T for sex, own in by_sex], dtype=float)


def forecast_deaths(
    outlook: xr.Dataset,
    population: xr.DataArray,
    *,
    groups: pd.DataFrame | None = None,
    count: int = 1000,
    seed: int = 0,
) -> xr.Dataset:
    """The number of deaths in a projected population. The arguments are those of `totals`.

    Returns `deaths` by prefecture × sex × year, for each region and then each group, which `grouping` tells apart.
    `lower` and `upper` include a year's chance, and are missing unless the outlook has paths.
    """
    names, sexes, levels = (outlook[dim].values.tolist() for dim in ("prefecture", "sex", "level"))
    members, sampling = Groups.of(names, groups), Sampling(count, seed)
    labels = [g + f" ({level})" * (g in names) for g, level in zip(members.names, members.levels, strict=True)]
    weight = forecast_weights(xr.Dataset(), outlook.forecast, population).values
    expected = (outlook.forecast.transpose(*DIMS).values * weight).sum(axis=-1)
    deaths = np.concatenate([expected, members.sum(expected)[:, : len(sexes)]])
    bounds = np.full((2, len(levels), *deaths.shape), np.nan)

    def drawn() -> Iterator[tuple[int, Array]]:
        for region, own in _deaths_by_path(outlook, weight, members.order, sampling):
            bounds[:, :, region] = quantile_bounds(values := _with_chance(own, names[region], sexes, sampling), levels)
            yield region, values

    for group, values in _group_sums(drawn(), members) if has_paths(outlook) else ():
        bounds[:, :, len(names) + group] = quantile_bounds(values, levels)
    return xr.Dataset(
        {"deaths": (DIMS[:3], deaths)} | {side: (("level", *DIMS[:3]), bounds[i]) for i, side in enumerate(SIDES)},
        {"prefecture": names + labels, "sex": sexes, "year": outlook.year.values, "level": levels}
        | {"grouping": ("prefecture", ["region"] * len(names) + members.levels)},
        outlook.attrs,
    )
