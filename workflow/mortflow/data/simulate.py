"""Simulated mortality: Poisson deaths on a realistic age pattern, for regions that do not exist."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import checked_count, checked_span
from mortflow.core.arrays import DIMS, SEXES, Array
from mortflow.data import limits
from mortflow.data.settings import SIMULATED_YEARS

AGES = np.arange(101)
POPULATIONS = (3e5, 1.2e7)
# Each cause's weight, the age of its peak and that peak's width, and in its log odds: men's excess, the yearly
# change, and the standard deviation between regions.
CAUSES = {
    "circulatory": (1.0, 95, 25, 0.1, -0.015, 0.12),
    "external": (1.5, 22, 14, 0.7, -0.003, 0.3),
    "ill-defined": (0.1, 100, 25, 0.0, -0.01, 0.4),
    "neoplasms": (0.6, 60, 18, 0.0, 0.006, 0.05),
    "respiratory": (0.25, 95, 22, 0.2, 0.0, 0.15),
    "other": (0.4, 0, 120, 0.0, 0.005, 0.1),
}
_STEMS = ("Amber", "Basalt", "Cobalt", "Dapple", "Ember", "Fable", "Glimmer", "Haze", "Indigo", "Jasper")
_ENDINGS = ("fen", "mere", "tor", "vale", "wold")


def invented_names(count: int) -> list[str]:
    """Names that cannot be taken for real places, in alphabetical order."""
    words = [stem + ending for ending in _ENDINGS for stem in _STEMS]
    rounds = [divmod(i, len(words)) for i in range(count)]
    return sorted(f"Sim {words[i]}" + (f" {lap + 1}" if lap else "") for lap, i in rounds)


def _first_year_curves() -> Array:
    """Log rates, sex × age: infant and child mortality, the accident hump, and a logistic rise."""
    infant, hump, level, slope = np.array([[0.0075, 1.5e-4, 2.4e-5, 0.098], [0.0095, 8e-4, 7e-5, 0.091]]).T[..., None]
    childhood = infant * ((AGES == 0) + 0.13 * np.exp(-0.4 * (AGES - 1)) * (AGES > 0)) + 1.5e-4
    accidents = hump * np.exp(-6 * np.log((AGES + 0.5) / 22) ** 2)
    ageing = level * np.exp(slope * AGES)
    return np.log(childhood + accidents + ageing / (1 + 0.8 * ageing))


def _age_patterns(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Smooth random curves of about unit size, which shrink toward the oldest ages."""
    waves = np.cos(np.pi * np.outer(np.arange(4), AGES) / 100) / (1 + np.arange(4))[:, None]
    return rng.normal(size=(*shape, 4)) @ waves * (1.1 - 0.007 * AGES)


def _true_log_rates(rng: np.random.Generator, count: int, years: int) -> Array:
    # The decline drifts: its pace wanders around a slowly falling mean, and each year adds a shock.
    pace = 1.2 * np.exp(-np.arange(years) / 90) + 0.04 * rng.normal(size=years).cumsum()
    progress = np.cumsum(pace + 0.3 * rng.normal(size=(2, years)), axis=1) + 0.6 * rng.normal(size=years)
    yearly_fall = 0.016 + 0.018 * np.exp(-AGES / 14) + 0.006 * np.exp(-(((AGES - 72) / 14) ** 2))
    yearly_fall *= 1 - 0.75 / (1 + np.exp(-(AGES - 92) / 5))
    speed = (1 + 0.07 * rng.normal(size=(count, 1, 1, 1))) * np.array([1.05, 0.9])[:, None, None]
    prefecture = 0.08 * _age_patterns(rng, (count, 1, 1))
    interaction = 0.04 * _age_patterns(rng, (count, 2, 1))
    local_drift = 0.005 * _age_patterns(rng, (count, 1, years)).cumsum(axis=2)
    decline = speed * progress[..., None] * yearly_fall
    return _first_year_curves()[:, None] + prefecture + interaction + local_drift - decline


def _true_shares(rng: np.random.Generator, count: int, years: int) -> Array:
    """Cause × prefecture × sex × year × age."""
    weight, peak, width, male, slope, spread = np.array(list(CAUSES.values())).T[..., None, None, None, None]
    by_age = np.log(weight * (0.02 + np.exp(-0.5 * ((AGES - peak) / width) ** 2)))
    gaps = rng.normal(size=(len(CAUSES), count, 1, 1, 1)) + 0.3 * _age_patterns(rng, (len(CAUSES), count, 1, 1))
    drift = 0.01 * rng.normal(size=(len(CAUSES), count, 1, years, 1)).cumsum(axis=3)
    trend = slope * (np.arange(years)[:, None] - years / 2)
    odds = np.exp(by_age + male * np.arange(2)[:, None, None] + trend + spread * gaps + drift)
    return odds / odds.sum(axis=0)


def simulate(
    *, prefectures: int = 47, years: tuple[int, int] = SIMULATED_YEARS, seed: int = 1, causes: bool = False
) -> xr.Dataset:
    """Simulate a panel of deaths and exposures at ages 0 to 100.

    Parameters
    ----------
    prefectures
        The number of regions. Their populations run from 300,000 to 12 million.
    years
        The first and last year.
    seed
        The same seed gives the same data.
    causes
        Whether to divide the same deaths among six causes, as `cause_deaths`, with their `true_share`.

    Returns
    -------
    Dataset
        `rate`, `deaths`, `exposure` and `true_rate`, over prefecture × sex × year × age.

    Examples
    --------
    >>> observed = mortflow.simulate(prefectures=3, years=(2011, 2020), seed=7)
    >>> dict(observed.deaths.sizes)
    {'prefecture': 3, 'sex': 2, 'year': 10, 'age': 101}
    """
    prefectures, seed = checked_count(prefectures, "prefectures"), checked_count(seed, "seed", least=0)
    first, last = checked_span(years, "years")
    limits.check_size("the simulation", prefectures, len(SEXES), last - first + 1, len(AGES))
    span = np.arange(first, last + 1)
    rng = np.random.default_rng(seed)
    true_rate = np.exp(_true_log_rates(rng, prefectures, len(span)))
    # A near-stationary population under each year's rates, with waves of large and small birth cohorts.
    survivors = np.exp(0.5 * true_rate - true_rate.cumsum(axis=-1))
    pyramid = survivors * np.exp(-0.004 * AGES) * (1 + 0.12 * np.sin((span[:, None] - AGES) / 4.3))
    sizes = rng.permutation(np.geomspace(*POPULATIONS[::-1], prefectures))[:, None, None, None]
    exposure = np.round(sizes * pyramid / pyramid.sum(axis=(1, 3), keepdims=True), 2).clip(min=0.01)
    deaths = rng.poisson(exposure * true_rate).astype(float)
    values = {"rate": deaths / exposure, "deaths": deaths, "exposure": exposure, "true_rate": true_rate}
    cube = xr.Dataset(
        {name: (DIMS, array) for name, array in values.items()},
        {"prefecture": invented_names(prefectures), "sex": list(SEXES), "year": span} | Ages.starting(AGES).coords,
        {"source": f"simulated data (seed {seed})"},
    )
    if not causes:
        return cube
    share, dims = _true_shares(rng, prefectures, len(span)), ("cause", *DIMS)
    by_cause = np.moveaxis(rng.multinomial(deaths.astype(int), np.moveaxis(share, 0, -1)), -1, 0).astype(float)
    return cube.assign(cause=list(CAUSES), cause_deaths=(dims, by_cause), true_share=(dims, share.astype(np.float32)))
