"""Paths for labelled cubes."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.errors import InputError
from mortflow.intervals.paths.draws import Sampling
from mortflow.intervals.paths.stored import futures_of
from mortflow.life.period import headline_ages, table_attributes

_ORDER = ("sex", "year", "prefecture", "age", "path")


def path_blocks(outlook: xr.Dataset, sampling: Sampling, *, keep_rates: bool) -> Iterator[xr.Dataset]:
    """`simulate_paths`, a few regions at a time."""
    ages, by_sex = Ages.of(outlook), [f.expectancies(keep_rates=keep_rates) for f in futures_of(outlook, sampling)]
    coords = {dim: outlook[dim].values for dim in ("sex", "year")} | {"path": np.arange(sampling.count)}
    attrs = table_attributes(outlook.attrs) | {"seed": str(sampling.seed)}
    for parts in zip(*by_sex, strict=True):
        regions, expectancy, rates = zip(*parts, strict=True)
        life = {"long_name": "underlying period life expectancy", "units": "year"}
        cube = xr.Dataset(
            {"life_expectancy": (_ORDER, np.array(expectancy), life)},
            coords | {"prefecture": outlook.prefecture.values[regions[0]], "age": headline_ages(ages)},
            attrs,
        )
        if keep_rates:
            every = np.full((len(parts), *rates[0].shape), np.nan, dtype=np.float32)
            every[:, :, :, ages.holding(cube.age.values)] = cube.life_expectancy.values
            variables = {"life_expectancy": (_ORDER, every, life), "rate": (_ORDER, np.array(rates))}
            cube = xr.Dataset(variables, {**cube.coords, **ages.coords}, attrs)
        yield cube.transpose("path", "prefecture", "sex", "year", "age")


def simulate_paths(outlook: xr.Dataset, *, count: int = 1000, seed: int = 0, keep_rates: bool = False) -> xr.Dataset:
    """Simulate whole futures of the underlying mortality.

    Parameters
    ----------
    outlook
        A cube from `prediction_intervals` with the method "paths", or a study's `rates.nc`. A selection of its
        regions or sexes gives the same paths for them.
    count, seed, keep_rates
        As under `paths` in a config.

    Returns
    -------
    Dataset
        `life_expectancy` over path × prefecture × sex × year × age, at 0 and 65. With `keep_rates` also `rate`;
        `age` then has every age, and life expectancy is missing at the others.
    """
    if count < 2 or seed < 0:
        raise InputError(f"count must be at least 2 and seed at least 0, but they are {count} and {seed}.")
    whole, start = None, 0
    for block in path_blocks(outlook, Sampling(count, seed), keep_rates=keep_rates):
        if whole is None:
            # The path runs fastest in memory, as it does in the blocks.
            shape = {**block.sizes, "prefecture": outlook.sizes["prefecture"]}
            empty = {
                name: (_ORDER, np.empty([shape[d] for d in _ORDER], np.float32), v.attrs) for name, v in block.items()
            }
            whole = xr.Dataset(empty, {**block.coords, "prefecture": outlook.prefecture.values}, block.attrs)
        rows = slice(start, start := start + block.sizes["prefecture"])
        for name, values in block.transpose(*_ORDER).items():
            whole[name].values[:, :, rows] = values.values
    assert whole is not None
    return whole.transpose("path", "prefecture", "sex", "year", "age")
