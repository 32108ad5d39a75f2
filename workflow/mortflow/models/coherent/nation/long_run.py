"""How the nation's improvement converges to its long-term rate. A slope is the yearly change in a log rate."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import LongRun


def taper(age: Array, first: float, rule: LongRun) -> Array:
    """The share of an improvement that each age has: all of it up to `first`, and none at the final age."""
    return np.interp(age, (min(first, rule.final_age - 1), rule.final_age), (1, 0))


def by_single_age(values: Array, midpoints: Array, age: Array, rule: LongRun) -> Array:
    """Values between the midpoints, and beyond the last of them a line to 0 at the final age."""
    count = max(int((midpoints <= rule.last_measured).sum()), 1)
    return np.interp(age, midpoints[:count], values[:count]) * taper(age, midpoints[count - 1], rule)


def evened(slope: Array, age: Array, rule: LongRun) -> Array:
    """Slopes by age, drawn towards their mean over ages: fast progress has moved from the young to the old."""
    mean = slope[..., age <= max(rule.even_taper, age[0])].mean(axis=-1, keepdims=True)
    return slope + rule.even_share * (mean * taper(age, rule.even_taper, rule) - slope)


def past_slope_years(horizons: Array, rule: LongRun) -> Array:
    """Σ persistence^k for k = 1 … h: the years' worth of the past slope that a forecast has."""
    return rule.persistence * (1 - rule.persistence**horizons) / (1 - rule.persistence)


def long_term_years(horizons: Array, rule: LongRun) -> Array:
    """The other years, which run at the long-term slope."""
    return horizons - past_slope_years(horizons, rule)


def long_term_slope(past: Array, reference: Array, rule: LongRun) -> Array:
    """A population's past slope, shrunk towards the reference's. Rates do not rise for ever."""
    return np.minimum(rule.own_share * past + rule.reference_share * reference, 0)


def catching_up(lag: Array, horizons: Array, share: float, rule: LongRun) -> Array:
    """The change that closes a `share` a year of a lag behind the leaders, as the past slope fades. A lead is kept."""
    years = long_term_years(horizons, rule)
    return np.maximum(lag, 0) * np.expm1(-share * years**2 / (years + rule.catch_up_delay))


def credence(shortfall: float, rule: LongRun) -> float:
    """The reference's first weight, where a population has improved by a `shortfall` less than it would foretell."""
    return float(np.exp(-0.5 * (max(shortfall, 0) / rule.shortfall_sd) ** 2))


def handed_over(horizons: Array, credence: float, rule: LongRun) -> Array:
    """The reference's weight against the population's own record. In the end it has all of it."""
    passed = np.interp(horizons, rule.hand_over, (0, 1))
    return credence + (1 - credence) * passed**2 * (3 - 2 * passed)
