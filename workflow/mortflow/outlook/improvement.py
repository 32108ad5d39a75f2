"""The nation's mortality improvement, measured on its complete tables: the yearly fall 1 − m(t) / m(t − 1)."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import with_known_people
from mortflow.life.complete import open_group_growth
from mortflow.life.ungroup import LAST_AGE
from mortflow.outlook.areas import Groups
from mortflow.outlook.outlook import Outlook
from mortflow.outlook.weights import NOBODY

STATED_AGES = (0, 20, 40, 65, 85)
PAST_YEARS = 20
SHORTEST_PERIOD = 3  # years, below which the start or the end of a forecast joins the next decade


def national_rates(outlook: Outlook) -> xr.DataArray:
    """Sex × year × single age: the rates of the nation's complete tables. Without people, the regions weigh alike."""
    sexes = outlook.all_sexes
    people = np.broadcast_to(1.0, outlook.rate.shape) if outlook.people is None else outlook.people
    whole = replace(outlook, people=people, groups=Groups.of(outlook.names, None))
    rates = [whole.schedule(whole.areas[-1], sex, slice(None)).single for sex in sexes]
    coords = {"sex": sexes, "year": outlook.years, "age": np.arange(outlook.ages.firsts[0], LAST_AGE + 1)}
    return xr.DataArray(np.array(rates), coords, DIMS[1:])


def _recent_rates(smoothed: xr.Dataset) -> xr.DataArray:
    """`national_rates` of the smoothed data, in those of the last twenty years that have any."""
    cube = smoothed.transpose(*DIMS).assign_coords(open_group_growth=open_group_growth(smoothed))
    cube = cube.isel(year=slice(-PAST_YEARS, None)).compute()
    past = xr.Dataset({"forecast": np.exp(cube.log_rate)})
    if "exposure" in cube:
        past["population"] = with_known_people(cube).exposure + NOBODY
    has_data = cube.observed_rate.notnull().any(["prefecture", "sex", "age"]).values
    return national_rates(Outlook.of(past.isel(year=has_data)))


def theil_sen(log_rate: Array, years: Array) -> Array:
    """The median slope, which a pandemic hardly moves, and Sen's 95% interval.

    Importing SciPy's would add a second to three jobs of every run.
    """
    if (count := len(years)) < 2:
        return np.full(3, np.nan)
    first, second = np.triu_indices(count, 1)
    slopes = np.sort((log_rate[second] - log_rate[first]) / (years[second] - years[first]))
    reach = 1.96 * np.sqrt(count * (count - 1) * (2 * count + 5) / 18)
    ranks = np.array([round((len(slopes) - reach) / 2) - 1, round((len(slopes) + reach) / 2)])
    return np.r_[np.median(slopes), slopes[ranks.clip(0, len(slopes) - 1)]]


def stated_ages(ages: Ages) -> list[int]:
    """The ages at which improvement is stated."""
    return [age for age in STATED_AGES if ages.firsts[0] <= age < (ages.end or np.inf)] or [ages.firsts[0]]


def mean_fall(rate: xr.DataArray, first: int, last: int) -> xr.DataArray:
    """The steady yearly fall that leads from one year's rates to another's."""
    return 1 - (rate.sel(year=last, drop=True) / rate.sel(year=first, drop=True)) ** (1 / (last - first))


def by_period(rate: xr.DataArray, smoothed: xr.Dataset) -> xr.Dataset:
    """Sex × period × stated age: the population's own past improvement, and that of each decade of its forecast.

    `rate` is the forecast's `national_rates`. The first period is the past, and has `past_lower` and `past_upper`.
    """
    ages, first, last = stated_ages(Ages.of(smoothed)), int(rate.year[0]), int(rate.year[-1])
    past = _recent_rates(smoothed).reindex(sex=rate.sex).sel(age=ages)
    fits = -np.expm1(np.apply_along_axis(theil_sen, 1, np.log(past.values), past.year.values))
    decades = [year for year in range(first + SHORTEST_PERIOD, last - SHORTEST_PERIOD + 1) if year % 10 == 0]
    periods = list(pairwise(sorted({first, *decades, last})))
    falls = [fits[:, 0], *(mean_fall(rate.sel(age=ages), *period).values for period in periods)]
    labels = [f"{start}–{end}" for start, end in [past.year.values[[0, -1]], *periods]]
    return xr.Dataset(
        {
            "by_period": (("sex", "period", "stated_age"), np.stack(falls, axis=1)),
            "past_lower": (("sex", "stated_age"), fits[:, 2]),
            "past_upper": (("sex", "stated_age"), fits[:, 1]),
        },
        {"sex": rate.sex.values, "period": labels, "stated_age": ages},
    )
