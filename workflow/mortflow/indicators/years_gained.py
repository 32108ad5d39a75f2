"""The years of life expectancy that removing a cause would add."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.schedule import years_lived
from mortflow.indicators.indicator import Indicator
from mortflow.life.mortality import Mortality

INDEPENDENCE = "the causes are taken to be independent, which overstates the gain"
LEAST_LEFT = 1e-4  # of the oldest group's rate, below which nobody would ever die


def years_gained(mortality: Mortality) -> Array:
    """Life expectancy at the first age without each cause's rates, less that with them. In the open group it is 1/m."""
    from mortflow.life.recursions import textbook_tables  # The compiler is slow to import.

    groups, rate = mortality.groups, mortality.schedule.rate[mortality.years]
    closed = len(groups) - groups.is_open
    oldest = Mortality.central(mortality.sex, mortality.schedule).expectancy([groups.end or groups.firsts[-1]])
    columns = (
        np.hstack([rate[:, :closed], 1 / oldest[0, mortality.years]]),
        np.pad(years_lived(rate, mortality.sex, groups)[:, :closed], ((0, 0), (0, 1))),
        np.r_[groups.widths[:closed], 1],
    )
    factor = mortality.factor.swapaxes(0, 1).reshape(*rate.shape, mortality.blocks, -1)
    left = factor[:, :, :1] - factor
    left[:, :, 0] = factor[:, :, 0]
    is_endless = left[:, -1] < LEAST_LEFT * factor[:, -1, :1]
    left[:, -1][is_endless] = 1
    slot = np.r_[0, np.full(closed, -1)]
    expectancy = textbook_tables(
        *(column.astype(left.dtype) for column in columns), left.reshape(*rate.shape, -1), slot
    )
    expectancy = expectancy.reshape(is_endless.shape)
    return np.where(is_endless, np.nan, expectancy - expectancy[:, :1]).reshape(len(rate), -1)


YEARS_GAINED = Indicator(
    years_gained,
    "gain in life expectancy if the cause were removed",
    "year",
    needs_all_deaths=True,
    caution=INDEPENDENCE,
)
