"""Life tables along the diagonal: what people of an age in a year have ahead of them."""

from collections.abc import Callable, Iterator

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import years_lived
from mortflow.life.period import survival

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
    central: Array, rates_of: Callable[[int, slice], Array], horizon: int, sex: str, first_age: int, interest: float
) -> Iterator[tuple[int, Array]]:
    """Each year of the horizon, last first, with its (life expectancy, annuity) × … × age × path.

    `central` is year × … × single ages, the last of them open. `rates_of` gives the … × age × path rates of a year
    and a slice of the ages.
    """
    count = central.shape[-1]
    ages, later = Ages(tuple(range(first_age, first_age + count))), None
    for year in range(horizon + count - 2, -1, -1):
        alive = slice(max(year - horizon + 1, 0), None)  # The younger were born after the horizon.
        rate = rates_of(year, alive)
        lived = years_lived(central[year], sex, ages)[..., alive, None].astype(rate.dtype) if not alive.start else 0.5
        each, surviving = survival(rate, lived, 1)
        discounted = surviving / (1 + interest)
        now = np.moveaxis(np.empty((2, *np.moveaxis(rate, -2, 0).shape), rate.dtype), 1, -2)  # in memory as `rate` is
        now[0, ..., -1, :], now[1, ..., -1, :] = 1 / rate[..., -1, :], 1 / (1 - discounted[..., -1, :])
        if later is not None:
            ahead = later[..., later.shape[-2] - rate.shape[-2] + 1 :, :]
            expectancy, annuity = now[..., :-1, :]
            np.add(np.multiply(surviving[..., :-1, :], ahead[0], out=expectancy), each[..., :-1, :], out=expectancy)
            np.add(np.multiply(discounted[..., :-1, :], ahead[1], out=annuity), 1, out=annuity)
        later = now
        if year < horizon:
            yield year, now
