"""Groups of regions and both sexes together: their observed years, and views of their summaries."""

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import aligned, checked_smoothed
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import counts, dispersion, with_known_people
from mortflow.core.cubes import BLOCK_CELLS, provenance
from mortflow.core.errors import InputError
from mortflow.core.part_of_deaths import withheld
from mortflow.life.complete import complete_table, open_group_growth, single_ages
from mortflow.life.observed import observed_life_table
from mortflow.life.period import table_attributes
from mortflow.outlook.areas import Groups, and_both, groups_table, with_both
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.outlook.outlook import Outlook, checked_outlook
from mortflow.outlook.populations import with_populations
from mortflow.outlook.weights import NOBODY
from mortflow.products.life_expectancy import expectancy_measure
from mortflow.summary.samples import Sample
from mortflow.summary.summary import Measure, described, summary

TOTALS = ("group", "nation")
TOTAL_DIMS = ("group", *DIMS[1:])


def _labels(groups: Groups, sexes: list[str]) -> dict[str, object]:
    return {"group": groups.names, "grouping": ("group", groups.levels), "sex": and_both(sexes)}


def _nation_first(cube: xr.Dataset) -> xr.Dataset:
    """The order of the groups in the released files of the totals. Everywhere else the nation is last."""
    return cube.roll(group=1, roll_coords=True)


def observed_totals(smoothed: xr.Dataset, table: pd.DataFrame | None) -> xr.Dataset:
    """A smoothed cube of the groups, each over the regions that have data in a year, with `life_expectancy`."""
    groups, parts = Groups.of(smoothed.prefecture.values.tolist(), table), []
    step = max(BLOCK_CELLS * smoothed.sizes["year"] // smoothed.log_rate.size, 1)
    for year in range(0, smoothed.sizes["year"], step):
        part = smoothed.isel(year=slice(year, year + step)).compute().transpose(*DIMS)
        deaths, exposure = counts(with_known_people(part))
        weight = exposure + NOBODY
        terms = (deaths, exposure, weight * np.exp(part.log_rate.values), weight)
        parts.append([with_both(groups.sum(values)) for values in terms])
    coords = _labels(groups, smoothed.sex.values.tolist()) | {"year": smoothed.year.values} | Ages.of(smoothed).coords
    died, lived, fitted, weighed = (xr.DataArray(part, coords, TOTAL_DIMS) for part in np.concatenate(parts, axis=3))
    rate = died / lived.where(lived > 0)
    pooled = xr.Dataset({"observed_rate": rate, "log_rate": np.log(fitted / weighed), "exposure": lived})
    expectancy = observed_life_table(pooled.assign(dispersion=dispersion(smoothed))).life_expectancy.drop_attrs(
        deep=False
    )
    cube = _nation_first(pooled.assign(life_expectancy=expectancy)).assign_attrs(provenance(smoothed.attrs))
    return withheld(cube, ["life_expectancy"])


def total_measures(ages: Ages) -> dict[str, Measure]:
    """The rate and life expectancy of the groups, at each of the data's ages."""

    def rate(sample: Sample) -> Array:
        return sample.mortality.group_rate

    return {
        "total_rate": Measure(rate, "central death rate", "year-1", ages.firsts, TOTALS),
        "total_expectancy": expectancy_measure(ages.firsts, TOTALS),
    }


def _weight(smoothed: xr.Dataset, outlook: xr.Dataset, sexes: Array) -> xr.DataArray:
    parts = [outlook.population.transpose(*DIMS).reset_coords(drop=True)]
    if "exposure" in smoothed:
        known = smoothed.observed_rate.notnull().any("age")
        parts.insert(0, (with_known_people(smoothed).exposure * known).transpose(*DIMS).reset_coords(drop=True))
    weight = xr.concat(parts, "year")
    coords = {**weight.coords, "sex": sexes}
    about = {"long_name": "population that the rates were averaged with", "units": "1"}
    return xr.DataArray(with_both(weight.values), coords, DIMS, attrs=about)


def totals_view(
    summaries: dict[str, xr.Dataset], observed: xr.Dataset | None, smoothed: xr.Dataset, outlook: xr.Dataset
) -> xr.Dataset:
    """What `totals` returns, from the summaries of `total_measures` and the `observed_totals`."""
    groups = Groups.of(outlook.prefecture.values.tolist(), groups_table(outlook))
    coords = _labels(groups, outlook.sex.values.tolist()) | {"year": outlook.year.values} | Ages.of(outlook).coords
    cube = xr.Dataset(coords=coords)
    for name, measure in (("rate", "total_rate"), ("life_expectancy", "total_expectancy")):
        part = summaries[measure]
        cube[name] = TOTAL_DIMS, part.value.values
        if "error_variance" in outlook:
            cube.coords["level"] = part.level.values
            for bound in (part.underlying_lower, part.underlying_upper):
                cube[f"{name}_{bound.name}"] = ("level", *TOTAL_DIMS), bound.values, bound.attrs
    cube = _nation_first(cube)
    if observed is not None:
        cube = cube.reindex(year=np.r_[observed.year, cube.year])
        for name, past in (("rate", observed.observed_rate), ("life_expectancy", observed.life_expectancy)):
            cube[name].values[:, :, : observed.sizes["year"]] = past.transpose(*TOTAL_DIMS).values
    cube["weight"] = _weight(smoothed, outlook, cube.sex.values)
    return described(cube, outlook)


def complete_totals(observed: xr.Dataset | None, outlook: xr.Dataset) -> xr.Dataset:
    """Complete life tables of the groups: of the smoothed rates in the observed years, and then of the forecast."""
    arrays = Outlook.of(outlook)
    assert arrays.groups is not None
    rates = [
        [arrays.schedule(area, sex, slice(None)).single for sex in arrays.all_sexes]
        for area in arrays.areas[len(arrays.names) :]
    ]
    ages = arrays.ages.firsts[0] + np.arange(rates[0][0].shape[-1])
    coords = _labels(arrays.groups, arrays.sexes) | {"year": arrays.years, "age": ages}
    rate = _nation_first(xr.Dataset({"rate": (TOTAL_DIMS, np.array(rates))}, coords)).rate
    if observed is not None:
        fitted = np.exp(observed.log_rate).where(observed.observed_rate.notnull().any("age"))
        rate = xr.concat([single_ages(fitted, open_group_growth(observed)), rate], "year")
    return withheld(complete_table(rate).assign_attrs(table_attributes(outlook.attrs)))


def totals(
    smoothed: xr.Dataset,
    outlook: xr.Dataset,
    *,
    groups: pd.DataFrame | None = None,
    population: xr.DataArray | None = None,
    count: int | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """The nation, groups of regions and both sexes together, for the observed and the forecast years.

    Parameters
    ----------
    smoothed, outlook
        A cube from `smooth`, and one from `forecast`. The totals cover the regions that the outlook holds.
    groups
        A row for each region, by name, and a column for each higher level. By default, the outlook's groups.
    population
        Projected people by prefecture × sex × year × age. By default, the weights that the outlook was made with.
    count, seed
        As for `summarise`.

    Returns
    -------
    Dataset
        `rate` and `life_expectancy` by group × sex × year × age, with their underlying bounds if the outlook has
        paths, and the `weight` that each region's rate was given.

    Examples
    --------
    >>> smoothed = mortflow.smooth(mortflow.simulate(prefectures=3))
    >>> mortflow.totals(smoothed, mortflow.forecast(smoothed, horizon=5)).group.values.tolist()
    ['all']
    """
    outlook = checked_outlook(outlook)
    smoothed = aligned(checked_smoothed(smoothed), "smoothed", outlook, ("prefecture", "sex", "age"))
    smoothed = smoothed.sel(year=slice(int(outlook.year[0]) - 1))  # Where the two overlap, the years are the outlook's.
    outlook = with_populations(outlook, smoothed, AuxiliaryInputs(groups, population))
    if "population" not in outlook:
        raise InputError("the data hold rates alone, so there are no weights for the regions. Give a population.")
    arrays = Outlook.of(outlook, count, seed)
    found = summary(arrays, total_measures(arrays.ages))
    observed = observed_totals(smoothed, groups_table(outlook)) if "exposure" in smoothed else None
    return totals_view(found, observed, smoothed, outlook)
