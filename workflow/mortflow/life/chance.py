"""How far the chance of who dies in one year moves a life expectancy."""

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import ENOUGH_DEATHS
from mortflow.life.period import headline_ages, life_columns


def chance_spread(rate: Array, exposure: Array, sex: str, ages: Ages) -> Array:
    """… × headline age: the standard deviation of life expectancy, for … × age rates and exposures."""
    table, deaths = life_columns(rate, sex, ages), rate * exposure.clip(min=1)
    expectancy = table["life_expectancy"]
    # The years that a rise of 1 in the log rate would cost: those who die, times what is left to them.
    left = (expectancy + np.concatenate([expectancy[..., 1:], expectancy[..., -1:]], axis=-1)) / 2
    variance = (table["person_years"] * rate * left) ** 2 / deaths
    at = ages.holding(headline_ages(ages))
    spread = np.sqrt(variance[..., ::-1].cumsum(axis=-1)[..., ::-1])[..., at] / table["survivors"][..., at].clip(1e-9)
    # The observed table of a thin curve is the smoothed one, which borrows the rest.
    return spread * np.minimum(deaths.sum(axis=-1, keepdims=True) / ENOUGH_DEATHS, 1)
