"""Lifespan disparity, e†."""

from mortflow.core.arrays import Array
from mortflow.indicators.indicator import Indicator
from mortflow.life.mortality import Mortality


def lifespan_disparity(mortality: Mortality) -> Array:
    """The mean life expectancy that people have left when they die, from the first age of the data."""
    return mortality.table.disparity


LIFESPAN_DISPARITY = Indicator(lifespan_disparity, "lifespan disparity", "year", needs_all_deaths=True)
