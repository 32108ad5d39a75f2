"""The paths themselves, for users who want more of them than a summary."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.arrays import rounded
from mortflow.core.cubes import filling
from mortflow.core.errors import DataWarning, InputError
from mortflow.core.files import PathLike
from mortflow.life.period import headline_ages, table_attributes
from mortflow.outlook.joined import APART, carries_on
from mortflow.outlook.outlook import Outlook, checked_outlook, is_estimated
from mortflow.simulation.estimate_draws import NOT_JOINED, joins_years
from mortflow.summary.samples import Keep, Sample, spans
from mortflow.summary.summary import summary

PATH_DIMS = ("path", "prefecture", "sex", "year", "age")
PATHS_TITLE = "Simulated futures of the underlying mortality"
BITS = 17  # So a life expectancy is kept to within three hours, and its file is a third smaller.


def paths_layout(outlook: xr.Dataset, arrays: Outlook, *, keep_rates: bool) -> xr.Dataset:
    """The cube of paths, with variables that are all missing and take no memory."""
    sampling = arrays.sampling
    coords = {"path": np.arange(sampling.count), "prefecture": arrays.names, "sex": arrays.sexes}
    ages = arrays.ages.coords if keep_rates else {"age": headline_ages(arrays.ages)}
    attrs = table_attributes(outlook.attrs) | {"seed": str(sampling.seed)}
    attrs |= {key: outlook.attrs[key] for key in ("model", "forecaster") if key in outlook.attrs}
    cube = xr.Dataset(coords=coords | {"year": arrays.years} | ages, attrs=attrs)
    missing = np.broadcast_to(np.float32("nan"), [cube.sizes[dim] for dim in PATH_DIMS])
    cube["life_expectancy"] = PATH_DIMS, missing, {"long_name": "underlying period life expectancy", "units": "year"}
    if keep_rates:
        cube["rate"] = PATH_DIMS, missing
    return cube


def path_chunks(years: int, ages: int, count: int) -> dict[str, int]:
    """How a file of paths is cut: as it is written, and as one region is read."""
    return {"prefecture": 1, "sex": 1, "year": spans(years, ages, count)[0].stop}


def path_keeper(outlook: Outlook, stores: Mapping[str, Any]) -> Keep:
    """What puts each region's samples into the variables of a `paths_layout`, in memory or in a file."""
    ages = outlook.ages
    headline = headline_ages(ages)
    regions = {name: position for position, name in enumerate(outlook.names)}

    def keep(sample: Sample) -> None:
        mortality = sample.mortality
        if not sample.is_drawn or sample.name not in regions or mortality.sex not in outlook.sexes:
            return
        cell = (slice(None), regions[sample.name], outlook.sexes.index(mortality.sex), sample.years)
        expectancy = rounded(mortality.expectancy(headline), BITS)
        if outlook.part_of_deaths:
            expectancy = np.full_like(expectancy, np.nan)
        if "rate" in stores:
            stores["rate"][cell] = mortality.group_rate.T
            every_age = np.full(mortality.group_rate.shape, np.nan, np.float32)
            every_age[ages.holding(headline)] = expectancy
            expectancy = every_age
        stores["life_expectancy"][cell] = expectancy.T

    return keep


@contextmanager
def paths_file(outlook: xr.Dataset, file: PathLike, *, keep_rates: bool, compressed: bool) -> Iterator[Keep]:
    """What writes an outlook's paths to a file as they are drawn."""
    arrays = Outlook.of(outlook)
    layout = paths_layout(outlook, arrays, keep_rates=keep_rates)
    chunks = path_chunks(len(arrays.years), len(arrays.ages), arrays.sampling.count)
    with filling(layout, file, PATHS_TITLE, chunks, compressed=compressed) as stores:
        yield path_keeper(arrays, stores)


def simulate_paths(
    outlook: xr.Dataset, *, count: int | None = None, seed: int | None = None, keep_rates: bool = False
) -> xr.Dataset:
    """Simulate whole futures of the underlying mortality. They are the paths that `summarise` takes its bounds from.

    Parameters
    ----------
    outlook
        A cube from `forecast` or `estimate`, or a study's `rates.nc`. A selection of its regions, sexes or years gives
        the same paths for them.
    count, seed, keep_rates
        As under `paths` in a config. By default, the count and the seed are those that the outlook was made with.

    Returns
    -------
    Dataset
        `life_expectancy` over path × prefecture × sex × year × age, at 0 and 65. With `keep_rates` also `rate`;
        `age` then has every age, and life expectancy is missing at the others.

    Examples
    --------
    >>> outlook = mortflow.forecast(mortflow.simulate(prefectures=3), horizon=5)
    >>> mortflow.simulate_paths(outlook, count=100).life_expectancy.shape
    (100, 3, 2, 5, 2)
    """
    outlook = checked_outlook(outlook, with_estimates=True)
    is_past = is_estimated(outlook)
    if is_past.sum() > 1 and not joins_years(outlook):
        warnings.warn(NOT_JOINED, DataWarning, stacklevel=2)
    if is_past.any() and not is_past.all() and not carries_on(outlook):
        warnings.warn(APART, DataWarning, stacklevel=2)
    arrays = Outlook.of(outlook.drop_vars("population", errors="ignore"), count, seed)
    if arrays.errors is None:
        raise InputError("the forecast has no error process. Make it with 'paths' among the interval methods.")
    cube = paths_layout(outlook, arrays, keep_rates=keep_rates)
    stores = {str(name): np.empty(variable.shape[::-1], np.float32).T for name, variable in cube.items()}
    summary(arrays, {}, path_keeper(arrays, stores))
    return cube.copy(data=stores)
