"""How the nation's past pace hands over to a lasting one. All are changes in log rates, a year or in all."""

import numpy as np

from mortflow.core.arrays import Array

HANDOVER = 0.88  # the share of the own pace's lead over the lasting one that is left a year further on
OWN_SHARE, REFERENCE_SHARE = 0.1, 0.65  # of the two paces, in the lasting one
ALONE_SHARE = 0.8  # of the own pace, where there is no reference
CATCHING_UP = 0.04  # the share of a lag behind the reference's leaders that closes in a year
EVEN_SHARE = 0.7  # of the reference's pace that is its mean over ages
EVEN_TO = 75  # the age from which that mean tapers
CATCHING_DELAY = 10.0  # years over which that sets in
NO_IMPROVEMENT_AT = 110
LAST_MEASURED = 93  # the oldest age whose own pace is believed
TYPICAL_SPREAD = 0.012  # the standard deviation of the lasting pace's error, where there is no reference


def taper(age: Array, first: float) -> Array:
    """The share of an improvement that each age has: all of it up to `first`, and none at 110."""
    return np.interp(age, (min(first, NO_IMPROVEMENT_AT - 1), NO_IMPROVEMENT_AT), (1, 0))


def by_single_age(values: Array, midpoints: Array, age: Array) -> Array:
    """Values between the midpoints, and beyond the last of them a line to 0 at 110."""
    count = max(int((midpoints <= LAST_MEASURED).sum()), 1)
    return np.interp(age, midpoints[:count], values[:count]) * taper(age, midpoints[count - 1])


def evened(pace: Array, age: Array) -> Array:
    """A pace by age, drawn towards its mean over ages: fast progress has moved from the young to the old."""
    return pace + EVEN_SHARE * (
        pace[..., age <= max(80, age[0])].mean(axis=-1, keepdims=True) * taper(age, EVEN_TO) - pace
    )


def handed_over(horizons: Array) -> Array:
    """Σ HANDOVER^k for k = 1 … h: the years' worth of its own pace that a forecast has."""
    return HANDOVER * (1 - HANDOVER**horizons) / (1 - HANDOVER)


def lasting_years(horizons: Array) -> Array:
    """The other years, which run at the lasting pace."""
    return horizons - handed_over(horizons)


def lasting_pace(own: Array, reference: Array) -> Array:
    """A population's own past pace, shrunk towards the reference's. Rates do not rise for ever."""
    return np.minimum(OWN_SHARE * own + REFERENCE_SHARE * reference, 0)


def catching_up(gap: Array, horizons: Array) -> Array:
    """The change that closes part of a lag behind the leaders, as the own pace fades. A lead is kept."""
    years = lasting_years(horizons)
    return np.maximum(gap, 0) * np.expm1(-CATCHING_UP * years**2 / (years + CATCHING_DELAY))
