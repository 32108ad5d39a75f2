"""Numbers of deaths in a projected population."""

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.outlook.areas import with_groups
from mortflow.outlook.outlook import Outlook, checked_outlook
from mortflow.outlook.weights import projected_weights
from mortflow.summary.samples import Sample
from mortflow.summary.summary import Measure, summary


def deaths_measure(outlook: Outlook) -> Measure:
    """The deaths of all ages. On a path they include the chance of who dies."""

    def deaths(sample: Sample) -> Array:
        expected = sample.mortality.summed(sample.mortality.people).clip(max=1e15)
        if not sample.is_drawn:
            return expected
        years, sex = outlook.years[sample.years].tolist(), sample.mortality.sex
        streams = (outlook.sampling.chance(sample.name, sex, year) for year in years)
        size = outlook.dispersion
        return size * np.array([stream.poisson(mean / size) for stream, mean in zip(streams, expected, strict=True)])

    return Measure(deaths, "deaths", "1", for_both_sexes=False)


def _view(found: xr.Dataset) -> xr.Dataset:
    """What `forecast_deaths` returns, from the summary of `deaths_measure`."""
    order = np.argsort([("region", "nation", "group").index(kind) for kind in found.kind.values], kind="stable")
    names = {"area": "prefecture", "value": "deaths", "underlying_lower": "lower", "underlying_upper": "upper"}
    return found.isel(area=order).drop_vars("kind").rename(names).drop_attrs().astype(float)


def deaths_table(found: xr.Dataset) -> pd.DataFrame:
    """The rows of `deaths.csv`."""
    return _view(found).to_dataframe([*DIMS[:3], "level"])[["deaths", "lower", "upper", "grouping"]].reset_index()


def forecast_deaths(
    outlook: xr.Dataset,
    population: xr.DataArray,
    *,
    groups: pd.DataFrame | None = None,
    count: int | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """The number of deaths in a projected population.

    Parameters
    ----------
    outlook, population, groups, count, seed
        As for `totals`.

    Returns
    -------
    Dataset
        `deaths` by prefecture × sex × year, for each region and then each group, which `grouping` tells apart.
        `lower` and `upper` include a year's chance, and are missing unless the outlook has paths.

    Examples
    --------
    >>> outlook = mortflow.forecast(mortflow.simulate(prefectures=3), horizon=5)
    >>> mortflow.forecast_deaths(outlook, outlook.population).grouping.values.tolist()
    ['region', 'region', 'region', 'all']
    """
    outlook = checked_outlook(outlook)
    outlook = outlook.assign(population=(DIMS, projected_weights(outlook.forecast, population).values))
    outlook.coords["open_group_growth"] = 0.0  # No life table is closed here.
    arrays = Outlook.of(with_groups(outlook, groups), count, seed)
    return _view(summary(arrays, {"deaths": deaths_measure(arrays)})["deaths"]).assign_attrs(outlook.attrs)
