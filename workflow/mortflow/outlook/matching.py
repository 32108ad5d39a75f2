"""Agreement with an official projection of the nation's rates."""

import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import aligned, checked_array, require_finite, with_whole_ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.data.both_sexes import needs_joining, pooled_sexes
from mortflow.life.complete import complete_table, single_ages
from mortflow.life.period import life_table
from mortflow.life.ungroup import LAST_AGE
from mortflow.outlook.outlook import growth_of
from mortflow.outlook.weights import covering, overlap

STEPS = 8  # each of which takes off about nine tenths of the distance


def _open_group_factor(nation: xr.DataArray, growth: xr.DataArray, official: xr.DataArray, first: int) -> Array:
    """Sex × year: what the rates from age `first` are multiplied by, to leave the official life expectancy there.

    The official rates of those ages cannot simply be averaged, since the people of a growing group are younger than
    a life table's.
    """

    def expectancy(rate: xr.DataArray, oldest_growth: xr.DataArray) -> xr.DataArray:
        return complete_table(single_ages(rate, oldest_growth)).life_expectancy.sel(age=first, drop=True)

    wanted = expectancy(official, growth * (official.age.values[-1] <= nation.age.values[-1]))
    factor = xr.ones_like(wanted)
    for _ in range(STEPS):
        factor = factor * expectancy(nation * factor.where(nation.age >= first, 1), growth) / wanted
    return factor.transpose("sex", "year").values


def match_national(forecast: xr.DataArray, national: xr.DataArray, weight: xr.DataArray) -> xr.DataArray:
    """Scale a forecast so that its regions together have the rates of an official projection.

    Parameters
    ----------
    forecast
        Rates over prefecture × sex × year × age.
    national
        Rates over sex × year × age. Where its ages are grouped otherwise, the two agree on the groups that they
        share. Where its ages go on beyond the forecast's open group, they agree on the life expectancy at that age.
    weight
        From `forecast_weights`, or any population with the forecast's labels.

    Returns
    -------
    DataArray
        The rates. All regions are scaled alike, so they keep their relative differences.

    Examples
    --------
    >>> smoothed = mortflow.smooth(mortflow.simulate(prefectures=3))
    >>> rates = mortflow.forecast(smoothed, horizon=5).forecast
    >>> weight = mortflow.forecast_weights(smoothed, rates)
    >>> official = 0.9 * rates.weighted(weight).mean("prefecture")
    >>> float((mortflow.match_national(rates, official, weight) / rates).mean().round(2))
    0.9
    """
    forecast = with_whole_ages(checked_array(forecast, "forecast"), "forecast")
    weight = aligned(checked_array(weight, "weight"), "weight", forecast, DIMS)
    require_finite(weight, "weight")
    given = checked_array(national, "national", DIMS[1:])
    if needs_joining(given, forecast):
        given = pooled_sexes(given)
    given = covering(given, forecast, "forecast.national")
    ours, theirs = Ages.of(forecast), Ages.of(given)
    shared = Ages((ours.firsts[0], *sorted(set(ours.firsts[1:]) & set(theirs.firsts))), ours.end)
    living = life_table(given).person_years.values[..., None] * overlap(theirs, shared) + 1e-300
    target = (given.values[..., None] * living).sum(axis=-2) / living.sum(axis=-2)
    if (target <= 0).any():
        raise InputError("forecast.national has rates of 0, to which no forecast can be scaled. Give more decimals.")
    deaths, people = (forecast.values * weight.values).sum(axis=0), weight.values.sum(axis=0)
    factor = (target * ours.total(people, shared) / ours.total(deaths, shared))[..., shared.holding(ours.starts)]
    first = shared.firsts[-1]
    if ours.is_open and first < min(theirs.firsts[-1], LAST_AGE):
        nation = forecast.isel(prefecture=0, drop=True).copy(data=deaths / people * factor)
        oldest = weight.isel(age=-1, drop=True)
        growth = growth_of(weight if "open_group_growth" in weight.coords else forecast)
        growth = (oldest * growth).sum("prefecture") / oldest.sum("prefecture")
        factor[..., ours.starts >= first] *= _open_group_factor(nation, growth, given, first)[..., None]
    return forecast.copy(data=forecast.values * factor)
