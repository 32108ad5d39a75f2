"""The standardised mortality ratio."""

from mortflow.core.arrays import Array
from mortflow.indicators.indicator import Indicator
from mortflow.life.mortality import Mortality


def mortality_ratio(mortality: Mortality) -> Array:
    """An area's deaths, over those that its people would have at the nation's rates."""
    assert mortality.nation is not None
    return mortality.summed(mortality.people) / mortality.nation.summed(mortality.people)


MORTALITY_RATIO = Indicator(mortality_ratio, "standardised mortality ratio", "1", needs_people=True)
