"""The populations that regions' rates are averaged with."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages, label
from mortflow.core.arguments import aligned, checked_array, checked_smoothed, with_whole_ages
from mortflow.core.arrays import Array
from mortflow.core.counts import with_known_people
from mortflow.core.errors import InputError, listing
from mortflow.core.schedule import overlap
from mortflow.data.both_sexes import needs_joining, summed_sexes
from mortflow.life.complete import open_group_growth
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


def _frame(forecast: xr.DataArray) -> xr.DataArray:
    forecast = with_whole_ages(checked_array(forecast, "forecast"), "forecast")
    return forecast.drop_vars(["horizon", "open_group_growth"], errors="ignore").drop_attrs(deep=False)


def projected_weights(forecast: xr.DataArray, population: xr.DataArray) -> xr.DataArray:
    """A projected population, on the regions, sexes, years and ages of a forecast."""
    forecast = _frame(forecast)
    given = checked_array(population, "population")
    if needs_joining(given, forecast):
        given = summed_sexes(given)
    given = aligned(covering(given, forecast, "forecast.population"), "population", forecast)
    if (given < 0).any():
        raise InputError("forecast.population has negative numbers of people. Correct them.")
    people = given.values @ overlap(Ages.of(given), Ages.of(forecast))
    return forecast.copy(data=people + NOBODY).assign_attrs(long_name="the projected population", units="1")


def _last_exposures(smoothed: xr.Dataset, forecast: xr.DataArray) -> xr.DataArray:
    if "exposure" not in smoothed:
        raise InputError("the data hold rates alone, so there are no weights for the regions. Give a population.")
    people = (
        aligned(with_known_people(smoothed).exposure, "smoothed", forecast, ["age"]).isel(year=[-1]).values + NOBODY
    )
    weight = forecast.copy(data=np.repeat(people, forecast.sizes["year"], axis=2))
    about = f"the exposures of {int(smoothed.year[-1])}"
    if forecast.sizes["sex"] == 2:
        national = xr.dot(forecast, weight, dim="prefecture") / weight.sum("prefecture", skipna=False)
        living = life_table(national).person_years + 1e-12
        ratio = (living.sel(sex="male") / living.sel(sex="female")).transpose("year", "age").values
        weight.values[:, weight.indexes["sex"].get_loc("male")] *= ratio / ratio[0]
        about += ", with the ratio of the sexes following their survival"
    return weight.assign_attrs(long_name=about, units="1")


def forecast_weights(
    smoothed: xr.Dataset, forecast: xr.DataArray, population: xr.DataArray | None = None
) -> xr.DataArray:
    """People by the dimensions of a forecast: a projected population, or else the last year's exposures.

    Men's exposures then follow their survival relative to women's, from the forecast's first year, or the total of
    both sexes would miss that they catch up.

    Parameters
    ----------
    smoothed
        A cube from `smooth`.
    forecast
        Rates over prefecture × sex × year × age, such as an outlook's `forecast`.
    population
        Projected people over the same dimensions, in any age groups.

    Returns
    -------
    DataArray
        The weights. The coordinate `open_group_growth` tells `match_national` how fast the oldest group grows.

    Examples
    --------
    >>> smoothed = mortflow.smooth(mortflow.simulate(prefectures=3))
    >>> mortflow.forecast_weights(smoothed, mortflow.forecast(smoothed, horizon=5).forecast).dims
    ('prefecture', 'sex', 'year', 'age')
    """
    if isinstance(forecast, xr.DataArray) and "basis_of_year" in forecast.coords and "year" in forecast.dims:
        forecast = forecast.isel(year=forecast.basis_of_year.values == "forecast")  # Observed years have exposures.
    forecast = _frame(forecast)
    if population is not None and not smoothed:  # A projected population needs no data.
        return projected_weights(forecast, population)
    smoothed = aligned(checked_smoothed(smoothed), "smoothed", forecast)
    weight = _last_exposures(smoothed, forecast) if population is None else projected_weights(forecast, population)
    return weight.assign_coords(open_group_growth=open_group_growth(smoothed).isel(year=-1, drop=True))
