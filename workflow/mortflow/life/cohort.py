"""Life tables along the diagonal: what people of an age in a year have ahead of them."""

from collections.abc import Iterator

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import infant_years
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
    rates: Iterator[Array], years: int, horizon: int, sex: str, first_age: int, interest: float
) -> Iterator[tuple[int, Array]]:
    """Each year of the horizon, last first, with its (life expectancy, annuity) × age × variant.

    `rates` gives the single age × variant rates of so many `years`, the last year first. The last age is open.
    """
    later = None
    for year, every_age in zip(range(years - 1, -1, -1), rates, strict=True):
        youngest = max(year - horizon + 1, 0)  # The younger were born after the horizon.
        if youngest >= len(every_age):
            continue
        rate = every_age[youngest:]
        each, surviving = survival(rate, 0.5, 1)
        if first_age + youngest == 0:
            each[0], surviving[0] = survival(rate[0], infant_years(rate[0], sex), 1)
        discounted = surviving / (1 + interest)
        now = np.empty((2, *rate.shape), rate.dtype)
        now[0, -1], now[1, -1] = 1 / rate[-1], 1 / (1 - discounted[-1])
        if later is not None:
            ahead = later[:, later.shape[1] - len(rate) + 1 :]
            now[0, :-1] = each[:-1] + surviving[:-1] * ahead[0]
            now[1, :-1] = 1 + discounted[:-1] * ahead[1]
        later = now
        if year < horizon:
            yield year, now
