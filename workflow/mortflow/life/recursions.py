"""The compiled life tables of many paths. Single ages become rates as they are needed, so no array holds them all.

A rate is `single` times the `factor` of its age's `group`. Where `power` is not 0, the age lies in the tail, and the
last group's factor is raised to that power instead. Sums have the precision of the factors.
"""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.compiled import exponential, inlined, vectorised
from mortflow.core.schedule import HIGH_INFANT_RATE


@inlined
def _rates(rate: Array, single: float, power: float, factor: Array, log_of_last: Array) -> None:
    if power:
        for path in range(len(rate)):
            rate[path] = single * exponential(np.float32(power * log_of_last[path]))
    else:
        for path in range(len(rate)):
            rate[path] = single * factor[path]


@inlined
def _infant_years(lived: Array, rate: Array, rule: Array) -> None:
    for path in range(len(rate)):
        lived[path] = rule[0] + rule[1] * rate[path] if rate[path] < HIGH_INFANT_RATE else rule[2]


@vectorised
def period_tables(
    single: Array, power: Array, group: Array, factor: Array, log_of_last: Array, infant_rule: Array, slot: Array
) -> tuple[Array, Array]:
    """Slot × year × path life expectancies, and year × path disparities. An age is kept if its `slot` is not -1.

    `single` and `power` are year × age, and `factor` is year × group × path. An empty `infant_rule` means no age 0.
    """
    years, ages, paths, kind = single.shape[0], single.shape[1], factor.shape[2], factor.dtype
    zero, half, one = kind.type(0), kind.type(0.5), kind.type(1)
    kept, disparities = np.empty((slot.max() + 1, years, paths), kind), np.empty((years, paths), kind)
    rate, lived, expectancy = np.empty(paths, kind), np.empty(paths, kind), np.empty(paths, kind)
    for year in range(years):
        disparity = disparities[year]
        lived[:] = half
        for age in range(ages - 1, -1, -1):
            _rates(rate, single[year, age], power[year, age], factor[year, group[age]], log_of_last[year])
            if age == 0 and len(infant_rule):
                _infant_years(lived, rate, infant_rule)
            if age == ages - 1:
                for path in range(paths):
                    expectancy[path] = disparity[path] = one / rate[path]
            else:
                for path in range(paths):
                    each = one / max(one + (one - lived[path]) * rate[path], rate[path])
                    surviving, later = max(one - rate[path] * each, zero), expectancy[path]
                    now = each + surviving * later
                    lost = now + lived[path] * (later - now)
                    expectancy[path], disparity[path] = now, lost + surviving * (disparity[path] - lost)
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
    youngest: int,
    discount: float,
    columns: Array,
) -> None:
    """Take `columns`, the life expectancy and the annuity by age × path, from the next year back to this one.

    The other arrays are those of `period_tables`, for this year alone. Ages below `youngest` are left as they are.
    """
    ages, paths, kind = len(single), factor.shape[1], factor.dtype
    zero, one, discount = kind.type(0), kind.type(1), kind.type(discount)
    rate, lived = np.empty(paths, kind), np.full(paths, 0.5, kind)
    for age in range(youngest, ages):
        _rates(rate, single[age], power[age], factor[group[age]], log_of_last)
        if age == 0 and len(infant_rule):
            _infant_years(lived, rate, infant_rule)
        elif age == 1:
            lived[:] = 0.5
        expectancy, annuity = columns[0, age], columns[1, age]
        if age == ages - 1:
            for path in range(paths):
                dying = rate[path] / max(one + lived[path] * rate[path], rate[path])
                expectancy[path], annuity[path] = one / rate[path], one / (one - discount * max(one - dying, zero))
        else:
            later_expectancy, later_annuity = columns[0, age + 1], columns[1, age + 1]
            for path in range(paths):
                each = one / max(one + (one - lived[path]) * rate[path], rate[path])
                rate[path] = max(one - rate[path] * each, zero)  # now the share who survive
                expectancy[path] = each + rate[path] * later_expectancy[path]
            for path in range(paths):
                annuity[path] = one + discount * rate[path] * later_annuity[path]
