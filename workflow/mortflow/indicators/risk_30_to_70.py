"""The unconditional probability of dying between ages 30 and 70, as in the UN's indicator 3.4.1."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.indicators.indicator import Indicator
from mortflow.life.mortality import Mortality

FIRST, END = 30, 70


def risk_30_to_70(mortality: Mortality) -> Array:
    """The share of people aged 30 who would die before 70, if nothing else could kill them."""
    groups = mortality.groups
    if FIRST in groups.firsts and END in (*groups.firsts, groups.end):
        within = slice(groups.holding(FIRST), groups.holding(END - 1) + 1)
        rates, widths = mortality.group_rate[within], groups.widths[within].tolist()
    else:
        rates = mortality.rate[(mortality.age >= FIRST) & (mortality.age < END)]
        widths = [1.0] * len(rates)
    risk = np.zeros_like(rates[0])
    for rate, width in zip(rates, widths, strict=True):
        risk += (1 - risk) * np.minimum(rate / (1 / width + rate / 2), 1)
    return risk


RISK_30_TO_70 = Indicator(risk_30_to_70, "probability of dying between ages 30 and 70", "1", needs_ages=(FIRST, END))
