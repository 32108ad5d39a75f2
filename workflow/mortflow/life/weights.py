"""The populations that regions' rates are averaged with, and agreement with an official projection."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages, label
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.core.schedule import typical_rate
from mortflow.data.quality import listing
from mortflow.life.period import life_table

NOBODY = 1e-9  # person-years, so that regions weigh the same at an age that none of them has reached


def _spans(values: Array) -> str:
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    return listing(label(int(run[0]), int(run[-1]) + 1) for run in runs)


def covering(given: xr.DataArray, forecast: xr.DataArray | xr.Dataset, key: str) -> xr.DataArray:
    """An outside projection for the forecast's sexes and years, or a refusal that names what it lacks."""
    ours, theirs = Ages.of(forecast), Ages.of(given)
    lacking = [f"the sex {sex}" for sex in forecast.sex.values if sex not in given.sex]
    if len(years := np.setdiff1d(forecast.year, given.year)):
        lacking.append(f"the years {_spans(years)}")
    if theirs.firsts[0] > ours.firsts[0]:
        lacking.append(f"the ages {label(ours.firsts[0], theirs.firsts[0])}")
    if theirs.end is not None and theirs.end < (ours.end or max(ours.firsts[-1] + 1, 100)):
        lacking.append(f"the ages {label(theirs.end, ours.end)}")
    if not lacking:
        given = theirs.label(given.sel(sex=forecast.sex.values, year=forecast.year.values))
        given = given.isel(age=slice(theirs.holding(ours.firsts[0]), None))
        if (holes := given.isnull()).any():
            found = {dim: holes[dim].values[holes.any(set(holes.dims) - {dim})] for dim in ("age", "year")}
            lacking.append(f"values at the ages {_spans(found['age'])} in {_spans(found['year'])}")
    if lacking:
        raise InputError(f"{key} lacks {' and '.join(lacking)}. Add them, or for years lower forecast.horizon.")
    return given


def _overlap(source: Ages, target: Ages) -> Array:
    """Source × target: the share of each source group's people who are in each target group."""
    years = np.arange(source.firsts[0], source.end or 131)
    living = np.exp(-typical_rate(np.arange(131)).cumsum())[years]
    inside = (years >= target.firsts[0]) & (years < (target.end or 131))
    shares = np.zeros((len(source), len(target)))
    np.add.at(shares, (source.holding(years), target.holding(years)), living * inside)
    return shares / np.bincount(source.holding(years), living)[:, None]


def forecast_weights(
    smoothed: xr.Dataset, forecast: xr.DataArray, population: xr.DataArray | None = None
) -> xr.DataArray:
    """People by the dimensions of a forecast: a projected `population`, or else the last year's exposures.

    Men's exposures then follow their survival relative to women's, or the total of both sexes would miss that
    they catch up.
    """
    forecast = forecast.transpose(*DIMS).drop_vars("horizon", errors="ignore")
    if population is not None:
        given = covering(population, forecast, "forecast.population").sel(prefecture=forecast.prefecture.values)
        people = given.transpose(*DIMS).values @ _overlap(Ages.of(given), Ages.of(forecast))
        return forecast.copy(data=people + NOBODY).drop_attrs().assign_attrs(long_name="the projected population")
    if "exposure" not in smoothed:
        raise InputError("the data hold rates alone, so there are no weights for the regions. Give a population.")
    people = smoothed.exposure.isel(year=-1, drop=True).compute().drop_attrs() + NOBODY
    weight = (people * xr.ones_like(forecast)).transpose(*DIMS)
    about = f"the exposures of {int(smoothed.year[-1])}"
    if forecast.sizes["sex"] == 2:
        living = life_table((forecast * people).sum("prefecture") / people.sum("prefecture")).person_years + 1e-12
        ratio = (living.sel(sex="male") / living.sel(sex="female")).transpose("year", "age").values
        weight.values[:, weight.indexes["sex"].get_loc("male")] *= ratio / ratio[0]
        about += ", with the ratio of the sexes following their survival"
    return weight.drop_attrs().assign_attrs(long_name=about)


def match_national(forecast: xr.DataArray, national: xr.DataArray, weight: xr.DataArray) -> xr.DataArray:
    """Scale a forecast so that its regions together have the rates of an official projection.

    Parameters
    ----------
    forecast
        Rates over prefecture × sex × year × age.
    national
        Rates over sex × year × age. Where its ages are grouped otherwise, the two agree on the groups that they share.
    weight
        From `forecast_weights`, or any population with the forecast's labels.

    Returns
    -------
    DataArray
        The rates. All regions are scaled alike, so they keep their relative differences.
    """
    given, ours = covering(national, forecast, "forecast.national").transpose("sex", "year", "age"), Ages.of(forecast)
    theirs = Ages.of(given)
    shared = Ages((ours.firsts[0], *sorted(set(ours.firsts[1:]) & set(theirs.firsts))), ours.end)
    living = life_table(given).person_years.values[..., None] * _overlap(theirs, shared) + 1e-300
    target = (given.values[..., None] * living).sum(axis=-2) / living.sum(axis=-2)
    if (target <= 0).any():
        raise InputError("forecast.national has rates of 0, to which no forecast can be scaled. Give more decimals.")
    deaths, people = (v.sum("prefecture").transpose("sex", "year", "age").values for v in (forecast * weight, weight))
    factor = (target * ours.total(people, shared) / ours.total(deaths, shared))[..., shared.holding(ours.starts)]
    return forecast * xr.DataArray(factor, dims=("sex", "year", "age"))
