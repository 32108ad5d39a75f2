"""The age-standardised death rate under age 75."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.standards import PREMATURE_AGE, Standard
from mortflow.indicators.indicator import Indicator
from mortflow.indicators.standardised_rate import group_weights
from mortflow.life.mortality import Mortality


def premature_rate(mortality: Mortality, standard: Standard) -> Array:
    """The deaths for each 100,000 people under 75, if their ages were those of the standard."""
    weights, groups = group_weights(mortality, standard, PREMATURE_AGE), mortality.groups
    if PREMATURE_AGE in groups.firsts or (groups.end or np.inf) <= PREMATURE_AGE:
        return mortality.summed(weights)
    # The last group reaches beyond 75, so its younger part comes from the complete table.
    younger = (mortality.age >= groups.firsts[len(weights) - 1]) & (mortality.age < PREMATURE_AGE)
    return mortality.summed(weights[:-1]) + weights[-1] * mortality.rate[younger].mean(axis=0)


PREMATURE_RATE = Indicator(
    premature_rate, "age-standardised death rate under 75", "1e-5 year-1", standardised=True, ages_under=PREMATURE_AGE
)
