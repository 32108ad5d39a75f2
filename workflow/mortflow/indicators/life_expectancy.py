"""Period life expectancy at birth and at 65."""

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.indicators.indicator import Indicator
from mortflow.life.mortality import Mortality
from mortflow.life.period import HEADLINE_AGES


def reported_ages(ages: Ages) -> list[int]:
    """Those of 0 and 65 that the data reach down to, or else their first age."""
    return [age for age in HEADLINE_AGES if age >= ages.firsts[0]] or [ages.firsts[0]]


def life_expectancy(mortality: Mortality) -> Array:
    """The mean years left to those who reach an age, if the year's rates held for ever."""
    return mortality.expectancy(reported_ages(mortality.groups))


LIFE_EXPECTANCY = Indicator(life_expectancy, "period life expectancy", "year", reported_ages, needs_all_deaths=True)
