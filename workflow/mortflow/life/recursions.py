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
def start_tail(tail: Array, ratio: Array, power: float, next_power: float, log_of_last: Array) -> None:
    """The factor of one age of the tail, and the `ratio` by which it becomes that of each further age."""
    for path in range(len(tail)):
        tail[path] = exponential(np.float32(power * log_of_last[path]))
        ratio[path] = exponential(np.float32((next_power - power) * log_of_last[path]))


@inlined
def step_tail(tail: Array, ratio: Array) -> None:
    for path in range(len(tail)):
        tail[path] *= ratio[path]


@inlined
def infant_share(rate: float, rule: Array) -> float:
    """`infant_years` of one rate, under an `infant_rule`."""
    return rule[0] + rule[1] * rate if rate < HIGH_INFANT_RATE else rule[2]


@inlined
def one_year(rate: float, lived: float, one: float) -> tuple[float, float]:
    """The years that each person lives at an age, and the share who survive it. `one` has the rate's precision."""
    each = one / max(one + (one - lived) * rate, rate)
    return each, max(one - rate * each, one - one)


@inlined
def _period_step(rate: float, lived: float, one: float, later: float, disparity: float) -> tuple[float, float]:
    """An age's life expectancy and disparity, from those of the next."""
    each, surviving = one_year(rate, lived, one)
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
                start_tail(tail, ratio, power[year, age], power[year, age - 1], log_of_last[year])
            elif power[year, age]:
                step_tail(tail, ratio)
            central, by_path = single[year, age], tail if power[year, age] else factor[year, group[age]]
            if age == ages - 1:
                for path in range(paths):
                    expectancy[path] = disparity[path] = one / (central * by_path[path])
            elif age == 0 and len(infant_rule):
                for path in range(paths):
                    rate = central * by_path[path]
                    lived = infant_share(rate, infant_rule)
                    expectancy[path], disparity[path] = _period_step(
                        rate, lived, one, expectancy[path], disparity[path]
                    )
            else:
                for path in range(paths):
                    rate = central * by_path[path]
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
            by_path, central, span = factor[year, min(group, factor.shape[1] - 1)], rate[year, group], width[group]
            lost = span - lived[year, group]
            if group == groups - 1:
                for path in range(paths):
                    expectancy[path] = one / (central * by_path[path])
            else:
                for path in range(paths):
                    drawn = central * by_path[path]
                    each = span / max(one + lost * drawn, span * drawn)
                    expectancy[path] = each + max(one - drawn * each, zero) * expectancy[path]
            if slot[group] >= 0:
                row = kept[slot[group], year]
                for path in range(paths):
                    row[path] = expectancy[path]
    return kept
