"""Life tables along the diagonal: what people of an age in a year have ahead of them."""

from collections.abc import Iterable, Iterator

import numpy as np

from mortflow.core.arrays import Array
from mortflow.life.annuity import Contract
from mortflow.life.mortality import Mortality


def cohort_columns(
    parts: Iterable[Mortality], years: int, horizon: int, contract: Contract, age: int | None = None
) -> Iterator[tuple[int, Array]]:
    """Each year of the horizon, last first, with its (life expectancy, annuity) × age × variant.

    `parts` has the mortality of so many `years`, the last part first. Each result is overwritten by the next.
    The contract starts at `age`, and younger ones are left out. Without it the contract must be alike in every year,
    so that it can start at any age.
    """
    from mortflow.life.cohort_loop import cohort_year  # The compiler is slow to import.

    year, cohorts = years, None
    for part in parts:
        single, power, group, factor, log_of_last, infant_rule = part.ingredients
        if cohorts is None:  # from the last born to the first
            younger = 0 if age is None else age - int(part.age[0])
            ages = len(group) - younger
            cohorts = np.zeros((2, horizon + ages, factor.shape[-1]), factor.dtype)
            payments = np.pad(contract.payments(ages), ((younger, 0), (0, 0))).astype(factor.dtype)
        for row in reversed(range(len(single))):
            year -= 1
            youngest = horizon - 1 - year  # their row, which is negative if they reach that age after the horizon
            columns = cohorts[:, max(youngest, 0) : max(youngest + ages, 0)]
            rates = (single[row], power[row], group, factor[row], log_of_last[row], infant_rule)
            cohort_year(*rates, payments, *columns)
            if year < horizon:
                yield year, columns
