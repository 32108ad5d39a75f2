"""What a forecast assumes, in words. Every figure is measured on the forecast itself."""

import numpy as np
import xarray as xr

from mortflow.core.arrays import BOTH, DIMS
from mortflow.core.part_of_deaths import PART_OF_DEATHS
from mortflow.core.tables import CHECK_ASSUMPTIONS
from mortflow.life.complete import complete_table
from mortflow.outlook.cautions import with_cautions
from mortflow.outlook.improvement import by_period, mean_fall, national_rates
from mortflow.outlook.outlook import Outlook
from mortflow.outlook.weights import forecast_weights

ADULTS = 30  # The sentences keep to the ages from here, where most deaths are.
SETTLING = 5  # years of a forecast that are not held against the past, since a shock may be fading
LARGE_DIFFERENCE = 0.015  # between the yearly improvement applied and the population's own
LARGE_EFFECT = 2.0  # years of life expectancy at the horizon
ALTERNATIVES = {
    "without_reference": "with forecast.reference set to none: the difference rests on the reference populations",
    "with_catch_up": "with forecast.catch_up set to its usual {catch_up:g}: setting forecast.improvement turns off the "
    "catching up, so for a high or a low variant use forecast.extra_improvement",
}


def _whose(sex: str) -> str:
    return {BOTH: "both sexes", "female": "women", "male": "men"}[sex]


def _change(fall: xr.DataArray, verbs: tuple[str, str] = ("fall", "rise")) -> str:
    """Such as 'fall by 1.25%'."""
    return f"{verbs[round(float(fall), 4) < 0]} by {abs(float(fall)):.2%}"


def _own_change(fall: xr.DataArray) -> str:
    return f"the population's own {_change(fall, ('fell', 'rose'))} a year in {fall.period.item()}"


def _improvement(falls: xr.DataArray) -> str:
    """A sentence for each age, from one sex's period × stated age improvement."""
    if falls.sizes["period"] < 2:
        return ""
    sentences: list[str] = []
    for past, *ahead in falls.transpose("stated_age", "period"):
        applied = ", then ".join(f"{_change(fall)} a year in {fall.period.item()}" for fall in ahead)
        whose = "they" if sentences else f"the national death rates of {_whose(falls.sex.item())}"
        beside = f", where {_own_change(past)}" if past.notnull() else ""
        sentences.append(f"At age {past.stated_age.item()} {whose} {applied}{beside}.")
    return " ".join(sentences)


def _unlike_the_past(rate: xr.DataArray, periods: xr.Dataset) -> list[str]:
    """A caution for the age at which the improvement applied lies furthest beyond what the past supports."""
    first, last = int(rate.year[0]) + SETTLING, int(rate.year[-1])
    if first >= last:
        return []
    applied, past = mean_fall(rate.sel(age=periods.stated_age), first, last), periods.by_period[0]
    is_outside = (applied < periods.past_lower) | (applied > periods.past_upper)
    difference = (abs(applied - past) * is_outside).fillna(0).values
    if difference.max() <= LARGE_DIFFERENCE:
        return []
    at = int(difference.argmax())
    return [
        f"the death rates of {_whose(rate.sex.item())} at age {int(periods.stated_age[at])} are forecast to "
        f"{_change(applied[at])} a year in {first}–{last}, and {_own_change(past[at])}: the settings "
        "forecast.improvement, catch_up, reference and extra_improvement change that"
    ]


def _final_expectancy(cube: xr.Dataset) -> xr.DataArray:
    """By sex: the nation's life expectancy at the first age, in the last year."""
    table = complete_table(national_rates(Outlook.of(cube.isel(year=[-1]))))
    return table.life_expectancy.isel(year=0, age=0)


def _large_effects(cube: xr.Dataset, other: xr.Dataset, sexes: list[str], how: str) -> list[str]:
    """A caution where an `other` outlook, which is made `how`, would end far from this one."""
    if PART_OF_DEATHS in cube.attrs:
        return []
    central, alternative = _final_expectancy(cube), _final_expectancy(other)
    return [
        f"the life expectancy of {_whose(sex)} at {int(central.age) or 'birth'} in {int(central.year)} is "
        f"{central.sel(sex=sex).item():.1f}, and would be {alternative.sel(sex=sex).item():.1f} {how}"
        for sex in sexes
        if abs(central - alternative).sel(sex=sex) > LARGE_EFFECT
    ]


def _changed(
    cube: xr.Dataset, change: xr.DataArray, smoothed: xr.Dataset, population: xr.DataArray | None
) -> xr.Dataset:
    """An outlook's central rates after a `change` in their logs by horizon, with the people that they would leave."""
    factor = np.exp(change.isel(horizon=slice(cube.sizes["year"])).transpose("sex", "horizon", "age").values)
    rate = cube.forecast.transpose(*DIMS)
    other = xr.Dataset({"forecast": rate * factor.astype(rate.dtype)})
    if "population" in cube:
        other["population"] = DIMS, forecast_weights(smoothed, other.forecast, population).values
    return other


def with_statement(
    cube: xr.Dataset, forecasts: xr.Dataset, smoothed: xr.Dataset, population: xr.DataArray | None, catch_up: float
) -> xr.Dataset:
    """An outlook with the attribute `assumptions`, and with cautions where they matter much.

    `forecasts` is the model's own cube, which may say how it works. `catch_up` is the usual one.
    """
    outlook = Outlook.of(cube)
    sexes = [BOTH] if BOTH in outlook.all_sexes else outlook.sexes
    rate = national_rates(outlook).sel(sex=sexes)
    periods = by_period(rate, smoothed)
    periods = periods.sel(stated_age=slice(min(ADULTS, int(periods.stated_age[-1])), None))
    # The model's own workings say nothing of a nation that was matched to a projection.
    workings = None if "matched" in cube.attrs else forecasts.attrs.get("assumptions")
    parts = [*map(_improvement, periods.by_period), workings, cube.attrs.get("matched"), cube.attrs.get("adjusted")]
    cube = cube.assign_attrs(assumptions=" ".join(filter(None, parts)))
    if not workings:
        return cube
    found = [text for sex in sexes for text in _unlike_the_past(rate.sel(sex=sex), periods.sel(sex=sex))]
    for name, how in ALTERNATIVES.items():
        if name in forecasts:
            other = _changed(cube, forecasts[name], smoothed, population)
            found += _large_effects(cube, other, sexes, how.format(catch_up=catch_up))
    return with_cautions(cube, [f"{CHECK_ASSUMPTIONS}, since {text}" for text in found])
