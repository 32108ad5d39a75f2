"""Telling the usual years beside a war, an epidemic or a disaster from years that are short of deaths."""

import numpy as np

from mortflow.core.arrays import Array

TREND_YEARS, LONGEST_CRISIS, ONSET_YEARS = 10, 25, 3
ONSET = 1.1  # a crisis's first years over the level before it
ON_TREND = 0.85  # the least that a usual year has of its trend
FASTEST_FALL = 0.03  # of the log of mortality, a year


def _trend(years: Array, logs: Array, wanted: Array) -> Array:
    """Theil and Sen's line, which one odd year does not move. It may fall at a believable pace, and may not rise."""
    first, second = np.triu_indices(len(years), 1)
    slope = np.median((logs[second] - logs[first]) / (years[second] - years[first])).clip(-FASTEST_FALL, 0)
    return np.median(logs - slope * years) + slope * wanted


def _resumes_trend(years: Array, logs: Array) -> bool:
    """Whether the last value is back on a trend that the values before it rose from. The years may run backwards."""
    last = len(logs) - 1
    for onset in range(max(last - LONGEST_CRISIS, 2), last):
        usual = slice(max(onset - TREND_YEARS, 0), onset)
        at_start, *during, at_end = _trend(years[usual], logs[usual], years[onset - 1 :])
        # Mortality that only stops falling leaves its trend too, but is no crisis.
        excess = logs[onset:last] - np.maximum(during, at_start)
        is_crisis = min(np.median(excess[:ONSET_YEARS]), np.median(excess)) > np.log(ONSET)
        if is_crisis and logs[last] > at_end + np.log(ON_TREND):
            return True
    return False


def beside_a_crisis(ratio: Array, is_low: Array) -> Array:
    """Which of some low years only look so, as they lie on the trend from the other side of a run of high ones.

    `ratio` is mortality over any standard. Its last axis is consecutive years.
    """
    found = np.zeros(ratio.shape, dtype=bool)
    for *series, year in np.argwhere(is_low & (ratio > 0)):
        of_series = ratio[*series]
        known = np.flatnonzero(of_series > 0)
        sides = known[known <= year], known[known >= year][::-1]
        found[*series, year] = any(_resumes_trend(years, np.log(of_series[years])) for years in sides)
    return found
