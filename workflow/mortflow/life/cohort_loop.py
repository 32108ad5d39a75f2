"""The compiled recursion along the diagonal, behind every cohort life expectancy and every annuity."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.compiled import inlined, vectorised
from mortflow.life.recursions import infant_share, one_year, start_tail, step_tail

LEAST_DECAY = 1e-12  # A path on which payments outgrow interest and deaths gets a huge value, not a negative one.


@inlined
def _for_life(payments: Array, first: int, surviving: float) -> float:
    """The value from the row `first` on, to people of whom the same share survives every year."""
    certain, if_alive, carry = payments[-1]
    value = (certain + if_alive * surviving) / max(1 - carry * surviving, LEAST_DECAY)
    for row in range(len(payments) - 2, first - 1, -1):
        value = payments[row, 0] + surviving * (payments[row, 1] + payments[row, 2] * value)
    return value


@vectorised
def cohort_year(
    single: Array,
    power: Array,
    group: Array,
    factor: Array,
    log_of_last: Array,
    infant_rule: Array,
    payments: Array,
    expectancies: Array,
    annuities: Array,
) -> None:
    """Take the life expectancies and the annuities, by age × path, from the next year back to this one.

    Each row holds what the same people have a year later, and is updated in place. The youngest ages may have none.
    `payments` are a contract's, with a row for each age of `single` and perhaps more.
    The other arrays are those of `period_tables`, for this year alone.
    """
    ages, paths, kind = len(single), factor.shape[1], factor.dtype
    half, one = kind.type(0.5), kind.type(1)
    tail, ratio = np.empty(paths, kind), np.empty(paths, kind)
    for row, age in enumerate(range(ages - len(annuities), ages)):
        if power[age] and row and power[age - 1]:
            step_tail(tail, ratio)
        elif power[age]:
            start_tail(tail, ratio, power[age], power[min(age + 1, ages - 1)], log_of_last)
        central, by_path = single[age], tail if power[age] else factor[group[age]]
        expectancy, annuity = expectancies[row], annuities[row]
        certain, if_alive, carry = payments[age]
        if age == ages - 1:
            for path in range(paths):
                rate = central * by_path[path]
                expectancy[path], annuity[path] = one / rate, _for_life(payments, age, one_year(rate, half, one)[1])
        elif age == 0 and len(infant_rule):
            for path in range(paths):
                rate = central * by_path[path]
                each, surviving = one_year(rate, infant_share(rate, infant_rule), one)
                expectancy[path] = each + surviving * expectancy[path]
                annuity[path] = certain + surviving * (if_alive + carry * annuity[path])
        else:
            for path in range(paths):
                each, surviving = one_year(central * by_path[path], half, one)
                expectancy[path] = each + surviving * expectancy[path]
                annuity[path] = certain + surviving * (if_alive + carry * annuity[path])
