"""What an indicator is, and how a name or a user's function becomes one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.core.registry import load, look_up
from mortflow.core.standards import Standard, standard_bands
from mortflow.indicators import BY_CAUSE, INDICATORS
from mortflow.life.mortality import Mortality

OwnIndicator = Callable[[xr.DataArray], xr.DataArray | Array]


@dataclass(frozen=True)
class Indicator:
    """`compute` takes the age axis off its rates. One that has `ages` returns a value for each, along a first axis."""

    compute: Callable[..., Array]  # of a Mortality, and of the `standard` if it is `standardised`
    long_name: str
    units: str
    ages: Callable[[Ages], list[int]] | None = None
    standardised: bool = False
    needs_people: bool = False
    ages_under: int | None = None  # if it takes only those
    needs_ages: tuple[int, int] | None = None  # the first, and the first beyond
    needs_all_deaths: bool = False  # as whatever comes from a life table does
    caution: str | None = None

    def obstacle(self, ages: Ages, standard: Standard, *, has_people: bool) -> str | None:
        """Why it cannot be had from such data, if so."""
        if self.needs_people and not has_people:
            return f"The {self.long_name} needs populations, and the data hold rates alone."
        if self.ages_under is not None and ages.firsts[0] >= self.ages_under:
            return f"The {self.long_name} needs ages under {self.ages_under}, and the data have none."
        if self.needs_ages and (ages.firsts[0] > self.needs_ages[0] or (ages.end or np.inf) < self.needs_ages[1]):
            return f"The {self.long_name} needs all those ages, and the data have only {ages.span}."
        if self.standardised and np.isnan(standard_bands(standard, ages, self.ages_under)[1]).any():
            under = "" if self.ages_under is None else f" under {self.ages_under}"
            return (
                f"The {self.long_name} needs a standard with people at the data's ages{under}, and this one has "
                f"none: {standard.title}."
            )
        return None


def _from_function(function: OwnIndicator) -> Indicator:
    name = getattr(function, "__name__", "the function")

    def compute(mortality: Mortality) -> Array:
        # A copy, since other indicators read the same rates.
        values = mortality.rate.reshape(len(mortality.age), -1).T.astype(float)
        result = function(xr.DataArray(values, {"age": mortality.age, "sex": mortality.sex}, ("curve", "age"), "rate"))
        if np.shape(result) != values.shape[:-1]:
            raise InputError(
                f"{name} must give one number for each curve of rates, but turned the shape {values.shape} into "
                f"{np.shape(result)}. Reduce over age alone, as in rate.sel(age=slice(60, 79)).mean('age')."
            )
        return np.asarray(result, dtype=float).reshape(mortality.rate.shape[1:])

    return Indicator(compute, name.strip("<>").replace("_", " "), "1")


def indicator_of(given: str | OwnIndicator) -> Indicator:
    """The indicator of that name, or one made from a user's function."""
    if callable(given):
        return _from_function(given)
    return load(look_up(INDICATORS | BY_CAUSE, str(given), "indicator"))
