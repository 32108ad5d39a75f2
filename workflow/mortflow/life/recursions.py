"""The compiled life tables of many paths. Single ages become rates as they are needed, so no array holds them all.

A rate is `single` times the `factor` of its age's `group`. Where `power` is not 0, the age lies in the tail, and the
last group's factor is raised to that power instead. The powers fall in equal steps with age.
Sums have the precision of the factors.
"""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.compiled import exponential, inlined, vectorised
from mortflow.core.schedule import HIGH_INFANT_RATE


@inlined
def _start_tail(tail: Array, ratio: Array, power: float, next_power: float, log_of_last: Array) -> None:
    """The factor of one age of the tail, and the `ratio` by which it becomes that of each further age."""
    for path in range(len(tail)):
        tail[path] = exponential(np.float32(power * log_of_last[path]))
        ratio[path] = exponential(np.float32((next_power - power) * log_of_last[path]))


@inlined
def _step_tail(tail: Array, ratio: Array) -> None:
    for path in range(len(tail)):
        tail[path] *= ratio[path]


@inlined
def infant_share(rate: float, rule: Array) -> float:
    """`infant_years` of one rate, under an `infant_rule`."""
    return rule[0] + rule[1] * rate if rate < HIGH_INFANT_RATE else rule[2]


@inlined
def _one_year(rate: float, lived: float, one: float) -> tuple[float, float]:
    """The years that each person lives at an age, and the share who survive it. `one` has the rate's precision."""
    each = one / max(one + (one - lived) * rate, rate)
    return each, max(one - rate * each, one - one)


@inlined
def _period_step(rate: float, lived: float, one: float, later: float, disparity: float) -> tuple[float, float]:
    """An age's life expectancy and disparity, from those of the next."""
    each, surviving = _one_year(rate, lived, one)
    now = each + surviving * later
    lost = now + lived * (later - now)
    return now, lost + surviving * (disparity - lost)


@vectorised
def period_tables(
    single: Array, power: Array, group: Array, factor: Array, log_of_last: Array, infant_rule: Array, slot: Array
) -> tuple[Array, Array]:
    """Slot × year × path life expectancies, and year × path disparities. An age is kept if its `slot` is not -1.

    `single` and `power` are year × age, and `factor` is year × group × path. An empty `infant_rule` means no age 0.
    """
    years, ages, paths, kind = single.shape[0], single.shape[1], factor.shape[2], factor.dtype
    half, one = kind.type(0.5), kind.type(1)
    kept, disparities = np.empty((slot.max() + 1, years, paths), kind), np.empty((years, paths), kind)
    tail, ratio, expectancy = np.empty(paths, kind), np.empty(paths, kind), np.empty(paths, kind)
    for year in range(years):
        disparity = disparities[year]
        for age in range(ages - 1, -1, -1):
            if age == ages - 1:
                _start_tail(tail, ratio, power[year, age], power[year, age - 1], log_of_last[year])
            elif power[year, age]:
                _step_tail(tail, ratio)
            central, own = single[year, age], tail if power[year, age] else factor[year, group[age]]
            if age == ages - 1:
                for path in range(paths):
                    expectancy[path] = disparity[path] = one / (central * own[path])
            elif age == 0 and len(infant_rule):
                for path in range(paths):
                    rate = central * own[path]
                    lived = infant_share(rate, infant_rule)
                    expectancy[path], disparity[path] = _period_step(
                        rate, lived, one, expectancy[path], disparity[path]
                    )
            else:
                for path in range(paths):
                    rate = central * own[path]
                    expectancy[path], disparity[path] = _period_step(rate, half, one, expectancy[path], disparity[path])
            if slot[age] >= 0:
                row = kept[slot[age], year]
                for path in range(paths):
                    row[path] = expectancy[path]
    return kept, disparities


@vectorised
def textbook_tables(rate: Array, lived: Array, width: Array, factor: Array, slot: Array) -> Array:
    """Slot × year × path life expectancies of year × group rates, with 1/m in the last group.

    Where `factor` has a group too few, its last also serves the one that closes the table.
    """
    years, groups, paths, kind = rate.shape[0], rate.shape[1], factor.shape[2], factor.dtype
    zero, one = kind.type(0), kind.type(1)
    kept, expectancy = np.empty((slot.max() + 1, years, paths), kind), np.empty(paths, kind)
    for year in range(years):
        for group in range(groups - 1, -1, -1):
            own, central, span = factor[year, min(group, factor.shape[1] - 1)], rate[year, group], width[group]
            lost = span - lived[year, group]
            if group == groups - 1:
                for path in range(paths):
                    expectancy[path] = one / (central * own[path])
            else:
                for path in range(paths):
                    drawn = central * own[path]
                    each = span / max(one + lost * drawn, span * drawn)
                    expectancy[path] = each + max(one - drawn * each, zero) * expectancy[path]
            if slot[group] >= 0:
                row = kept[slot[group], year]
                for path in range(paths):
                    row[path] = expectancy[path]
    return kept


@vectorised
def cohort_year(
    single: Array,
    power: Array,
    group: Array,
    factor: Array,
    log_of_last: Array,
    infant_rule: Array,
    discount: float,
    expectancies: Array,
    annuities: Array,
) -> None:
    """Take the life expectancies and the annuities, by age × path, from the next year back to this one.

    Each row holds what the same people have a year later, and is updated in place. The youngest ages may have none.
    The other arrays are those of `period_tables`, for this year alone.
    """
    ages, paths, kind = len(single), factor.shape[1], factor.dtype
    half, one, discount = kind.type(0.5), kind.type(1), kind.type(discount)
    tail, ratio = np.empty(paths, kind), np.empty(paths, kind)
    for row, age in enumerate(range(ages - len(annuities), ages)):
        if power[age] and row and power[age - 1]:
            _step_tail(tail, ratio)
        elif power[age]:
            _start_tail(tail, ratio, power[age], power[min(age + 1, ages - 1)], log_of_last)
        central, own = single[age], tail if power[age] else factor[group[age]]
        expectancy, annuity = expectancies[row], annuities[row]
        if age == ages - 1:
            for path in range(paths):
                rate = central * own[path]
                expectancy[path], annuity[path] = one / rate, one / (one - discount * _one_year(rate, half, one)[1])
        elif age == 0 and len(infant_rule):
            for path in range(paths):
                rate = central * own[path]
                each, surviving = _one_year(rate, infant_share(rate, infant_rule), one)
                expectancy[path] = each + surviving * expectancy[path]
                annuity[path] = one + discount * surviving * annuity[path]
        else:
            for path in range(paths):
                each, surviving = _one_year(central * own[path], half, one)
                expectancy[path] = each + surviving * expectancy[path]
                annuity[path] = one + discount * surviving * annuity[path]
