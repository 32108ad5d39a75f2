"""The directly age-standardised death rate."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.schedule import typical_population
from mortflow.core.standards import PER, Standard, share_beyond, standard_bands
from mortflow.indicators.indicator import Indicator
from mortflow.life.mortality import Mortality


def group_weights(mortality: Mortality, standard: Standard, end: int | None = None) -> Array:
    """Group × year × 1, for the data's groups that start under `end`. Within a band they weigh by their people."""
    groups = mortality.groups
    bands, weights = standard_bands(standard, groups, end)
    band = bands.holding(groups.starts[groups.starts < (end or np.inf)])
    people = typical_population(groups)[:, None, None] if mortality.all_people is None else mortality.people
    people = people[: len(band)]
    share = people / np.add.reduceat(people, groups.holding(bands.starts))[band]
    return (PER * weights[band, None, None] * share).astype(mortality.factor.dtype)


def standardised_rate(mortality: Mortality, standard: Standard) -> Array:
    """The deaths for each 100,000 people, if their ages were those of the standard."""
    rate, end = mortality.summed(group_weights(mortality, standard)), mortality.groups.end
    beyond = share_beyond(standard, mortality.groups)
    if end is None or not beyond:
        return rate
    # Few live beyond the data's ages, but many die there. Their rate is that of the complete table, 1 / e.
    oldest = beyond * PER / mortality.all_causes.expectancy([end])[0]
    return (1 - beyond) * rate + (oldest if mortality.blocks == 1 else mortality.share_of(oldest, -1))


STANDARDISED_RATE = Indicator(standardised_rate, "age-standardised death rate", "1e-5 year-1", standardised=True)
