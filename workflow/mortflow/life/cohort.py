"""Life tables along the diagonal: what people of an age in a year have ahead of them."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mortflow.core.arrays import Array
from mortflow.life.annuity import Contract
from mortflow.life.mortality import Mortality


def _recursion(part: Mortality, start: int, horizon: int, contract: Contract) -> tuple[int, Array, Array]:
    """The count of ages from `start` on, the cohorts' columns from the last born to the first, and the payments."""
    _, _, group, factor, *_ = part.ingredients
    younger = int(start - part.age[0])
    ages = len(group) - younger
    payments = np.pad(contract.payments(ages), ((younger, 0), (0, 0))).astype(factor.dtype)
    return ages, np.zeros((2, horizon + ages, factor.shape[-1]), factor.dtype), payments


def cohort_columns(
    parts: Iterable[Mortality], years: int, horizon: int, contract: Contract, starts: Sequence[int] = ()
) -> Iterator[tuple[int, Array]]:
    """Each year of the horizon, last first, with its (life expectancy, annuity) × age × variant.

    `parts` has the mortality of so many `years`, the last part first. Each result is overwritten by the next year's.
    A year comes once for each of the ages at which the contract `starts`, without the younger ages. With no such age
    the contract must be alike in every year, so that it can start at any.
    """
    from mortflow.life.cohort_loop import cohort_year  # The compiler is slow to import.

    year, recursions = years, list[tuple[int, Array, Array]]()
    for part in parts:
        single, power, group, factor, log_of_last, infant_rule = part.ingredients
        recursions = recursions or [_recursion(part, start, horizon, contract) for start in starts or part.age[:1]]
        for row in reversed(range(len(single))):
            year -= 1
            youngest = horizon - 1 - year  # their row, which is negative if they reach that age after the horizon
            rates = (single[row], power[row], group, factor[row], log_of_last[row], infant_rule)
            for ages, cohorts, payments in recursions:
                columns = cohorts[:, max(youngest, 0) : max(youngest + ages, 0)]
                cohort_year(*rates, payments, *columns)
                if year < horizon:
                    yield year, columns
