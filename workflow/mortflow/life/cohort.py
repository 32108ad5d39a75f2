"""Life tables along the diagonal: what people of an age in a year have ahead of them."""

from collections.abc import Iterable, Iterator

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.life.mortality import Mortality

TREND_YEARS = 10


def years_needed(horizon: int, ages: Ages) -> int:
    """How many years of rates take the youngest of a forecast's last year to the last age."""
    return horizon + max(ages.firsts[-1], 110) - ages.firsts[0]


def carried_on(rate: Array, years: int) -> Array:
    """Year × … rates, continued at the pace of their last ten years, or level where those rose."""
    span = min(TREND_YEARS, len(rate) - 1)
    pace = np.minimum(rate[-1] / rate[-1 - span], 1) ** (1 / max(span, 1))
    steps = np.arange(1, years - len(rate) + 1).reshape(-1, *[1] * (rate.ndim - 1))
    return np.concatenate([rate, rate[-1] * pace**steps])


def cohort_columns(
    parts: Iterable[Mortality], years: int, horizon: int, interest: float
) -> Iterator[tuple[int, Array]]:
    """Each year of the horizon, last first, with its (life expectancy, annuity) × age × variant.

    `parts` has the mortality of so many `years`, the last part first. Each result is overwritten by the next.
    """
    from mortflow.life.recursions import cohort_year  # The compiler is slow to import.

    year, cohorts = years, None
    for part in parts:
        single, power, group, factor, log_of_last, infant_rule = part.ingredients
        if cohorts is None:  # from the last born to the first
            cohorts = np.zeros((2, horizon + len(group), factor.shape[-1]), factor.dtype)
        for row in reversed(range(len(single))):
            year -= 1
            newborn = horizon - 1 - year  # their row, which is negative once they are born after the horizon
            columns = cohorts[:, max(newborn, 0) : max(newborn + len(group), 0)]
            rates = (single[row], power[row], group, factor[row], log_of_last[row], infant_rule)
            cohort_year(*rates, 1 / (1 + interest), *columns)
            if year < horizon:
                yield year, columns
