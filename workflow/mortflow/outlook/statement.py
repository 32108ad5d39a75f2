"""What a forecast assumes, in words. Every figure is measured on the forecast itself."""

from dataclasses import replace

import numpy as np
import xarray as xr

from mortflow.core.arrays import BOTH
from mortflow.life.complete import complete_table
from mortflow.outlook.cautions import with_cautions
from mortflow.outlook.improvement import by_period, mean_fall, national_rates
from mortflow.outlook.outlook import Outlook

ADULTS = 30  # The sentences keep to the ages from here, where most deaths are.
LARGE_DIFFERENCE = 0.01  # between the yearly improvement applied and the population's own
LARGE_EFFECT = 2.0  # years of life expectancy at the horizon
ALTERNATIVES = {
    "without_reference": "with forecast.reference set to none: the difference rests on the reference populations",
    "with_catch_up": "with forecast.catch_up set to its usual {catch_up:g}: setting forecast.improvement turns off the "
    "catching up, so for a high or a low variant use forecast.extra_improvement",
}


def _whose(sex: str) -> str:
    return {BOTH: "both sexes", "female": "women", "male": "men"}[sex]


def _percent(fall: float | xr.DataArray) -> str:
    return f"{round(100 * float(fall), 2) + 0:.2f}%".replace("-", "−")


def _improvement(falls: xr.DataArray) -> str:
    """From one sex's period × stated age improvement."""
    ages = [str(age) for age in falls.stated_age.values]
    at = f"ages {', '.join(ages[:-1])} and {ages[-1]}" if len(ages) > 1 else f"age {ages[0]}"
    past, *ahead = (f"{', '.join(map(_percent, row.values))} in {row.period.item()}" for row in falls)
    if not ahead:
        return ""
    whose = _whose(falls.sex.item())
    sentences = [f"At {at}, the national death rates of {whose} fall each year by {'; by '.join(ahead)}."]
    if falls[0].notnull().all():
        sentences.append(f"The population's own fell by {past}.")
    if (falls < 0).any():
        sentences.append("A negative fall is a rise.")
    return " ".join(sentences)


def _unlike_the_past(rate: xr.DataArray, periods: xr.Dataset) -> list[str]:
    """A caution for the age at which the improvement applied lies furthest beyond what the past supports."""
    first, last = int(rate.year[0]), int(rate.year[-1])
    if first == last:
        return []
    applied, past = mean_fall(rate.sel(age=periods.stated_age), first, last), periods.by_period[0]
    is_outside = (applied < periods.past_lower) | (applied > periods.past_upper)
    difference = (abs(applied - past) * is_outside).fillna(0).values
    if difference.max() <= LARGE_DIFFERENCE:
        return []
    at = int(difference.argmax())
    verb = "fell" if past[at] >= 0 else "rose"
    return [
        f"death rates at age {int(periods.stated_age[at])} are forecast to {'fall' if applied[at] >= 0 else 'rise'} by "
        f"{_percent(abs(applied[at]))} a year in {first}–{last}, and the population's own {verb} by "
        f"{_percent(abs(past[at]))} a year in {past.period.item()}: forecast.improvement, forecast.catch_up, "
        "forecast.reference and forecast.extra_improvement change that"
    ]


def _large_effects(outlook: Outlook, forecasts: xr.Dataset, sex: str, catch_up: float) -> list[str]:
    """A caution where one of the model's `ALTERNATIVES` would end far from the forecast."""

    def expectancy(rates: np.ndarray) -> float:
        single = national_rates(replace(outlook, rate=rates)).sel(sex=[sex]).isel(year=[-1])
        return complete_table(single).life_expectancy.isel(age=0).item()

    found, first_age = [], outlook.ages.firsts[0]
    for name in (name for name in ALTERNATIVES if name in forecasts):
        change = forecasts[name].sel(horizon=len(outlook.years)).transpose("sex", "age").values
        central, other = expectancy(outlook.rate), expectancy(outlook.rate * np.exp(change)[:, None])
        if abs(central - other) > LARGE_EFFECT:
            found.append(
                f"the life expectancy of {_whose(sex)} at {first_age or 'birth'} in {outlook.years[-1]} is "
                f"{central:.1f}, and would be {other:.1f} {ALTERNATIVES[name].format(catch_up=catch_up)}"
            )
    return found


def with_statement(cube: xr.Dataset, forecasts: xr.Dataset, smoothed: xr.Dataset, catch_up: float) -> xr.Dataset:
    """An outlook with the attribute `assumptions`, and with cautions where they matter much.

    `forecasts` is the model's own cube, which may say how it works. `catch_up` is the usual one.
    """
    outlook = Outlook.of(cube)
    rate = national_rates(outlook).isel(sex=[-1])
    periods = by_period(rate, smoothed).isel(sex=0)
    periods = periods.sel(stated_age=slice(ADULTS, None))
    # The model's own workings say nothing of a nation that was matched to a projection.
    workings = None if "matched" in cube.attrs else forecasts.attrs.get("assumptions")
    parts = [_improvement(periods.by_period), workings, cube.attrs.get("matched"), cube.attrs.get("adjusted")]
    cube = cube.assign_attrs(assumptions=" ".join(filter(None, parts)))
    if not workings:
        return cube
    effects = _large_effects(outlook, forecasts, rate.sex.item(), catch_up)
    return with_cautions(cube, _unlike_the_past(rate[0], periods) + effects)
