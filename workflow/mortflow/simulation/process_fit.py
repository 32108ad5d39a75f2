"""Fitting the error process to the errors known at an origin. What they cannot show comes from a prior."""

from dataclasses import dataclass

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.core.history import FITTED_HORIZON, History
from mortflow.simulation.process import UNREST_PERSISTENCE, Process, bumps, national_growth, regional_growth

HORIZONS = (1, 2, 4, 7, FITTED_HORIZON)
MEMORY, DISCOUNT = 25, 0.92  # years of errors, and the weight of each relative to the next
SETTLED_YEARS, FEWEST_YEARS = 10, 5  # Forecasts from shorter windows count for less, and for nothing.
SHOCK, SHOCK_WEIGHT = 0.05, 0.2  # A year that far above its forecast is left mostly to the prior for shocks.
CELL_NOISE = 0.05
WILD = 4.0  # An error beyond so many typical ones comes from a shock, and is cut there.
ROBUST_STEPS = 3
BANDWIDTH = 6.0  # years of age
# Typical standard deviations of the first four terms, by age, and the weight of that prior in observations.
PRIOR_AGES = (0, 20, 45, 70, 95)
PRIOR = np.array(
    [
        [0.05, 0.05, 0.03, 0.022, 0.028],
        [0.13, 0.14, 0.09, 0.06, 0.045],
        [0.04, 0.04, 0.03, 0.02, 0.025],
        [0.08, 0.08, 0.06, 0.035, 0.03],
    ]
)
PRIOR_COMMON = (0.35, 0.25)
PRIOR_WEIGHT = 1.5
COMMON_LIMITS = (-0.25, 0.95)
THIN_DEATHS = 8.0
ITERATIONS = 12


@dataclass(frozen=True)
class Errors:
    """Year × prefecture × age errors in the log rate at one horizon. The nation's have one prefecture."""

    error: Array
    noise: Array  # the variance of chance deaths
    known: Array


def _kernel(ages: Ages) -> Array:
    near = np.exp(-0.5 * ((ages.midpoints[:, None] - ages.midpoints) / BANDWIDTH) ** 2)
    return near * np.bincount(ages.by_year)[:, None]


def _scales(squares: Array, noise: Array, weight: Array, features: list[Array], prior: Array, kernel: Array) -> Array:
    """Term × age: variances under which (horizon, prefecture, age) mean squares are likeliest, near their prior."""
    scales, local = prior.copy(), kernel / kernel.sum(axis=0)
    for _ in range(ITERATIONS):
        parts = [scale * feature for scale, feature in zip(scales, features, strict=True)]
        total = noise + sum(parts)
        expected = weight / total
        seen = expected * squares / total
        for term, part in enumerate(parts):
            above, below = ((values * part).sum(axis=(0, 1)) @ local for values in (seen, expected))
            # What is noise in these sums says nothing of the term, and would only slow the steps.
            own = (expected * part**2 / total).sum(axis=(0, 1)) @ local
            target = scales[term] * (own + above - below) + PRIOR_WEIGHT * prior[term]
            scales[term] = np.sqrt(scales[term] * np.maximum(target / (own + PRIOR_WEIGHT), 0.1 * scales[term]))
    return scales


def _common_share(
    errors: Array, noise: Array, variance: Array, weight: Array, lever: Array, ages: Ages
) -> tuple[float, float]:
    """Sums whose ratio is the share common to all ages: how much errors weighted by `lever` exceed smooth ones."""
    spread = lever * np.sqrt(variance)
    apart, together = ((spread @ bumps(ages)) ** 2).sum(axis=-1), spread.sum(axis=-1) ** 2
    chance = (lever**2 * noise).sum(axis=-1)
    total = chance + (apart + together) / 2
    range_, seen = (together - apart) / total, ((errors * lever).sum(axis=-1) ** 2 - chance - apart) / total
    return float((weight * range_ * np.minimum(seen, 12)).sum()), float((weight * range_**2).sum())


def _split(history: History, horizon: int) -> tuple[Errors, Errors]:
    """The recent errors of the nation, and the regions' own."""
    forecast = history.forecasts[horizon - 1, :-horizon][-MEMORY:].astype(np.float32)
    observed = history.observed[-len(forecast) :].astype(np.float32)
    known = ~np.isnan(observed)
    if history.exposure is None:
        error = np.where(known, 2 * (np.sqrt(observed / forecast) - 1), 0).clip(max=3)
        noise, weight = np.zeros(error.shape, np.float32), known.astype(np.float32)
    else:
        exposure = history.exposure[-len(forecast) :].astype(np.float32)
        known &= history.exposure[-horizon - len(forecast) : -horizon].any(axis=-1, keepdims=True)
        expected = np.where(known, forecast * exposure, 0).clip(max=1e9)
        known &= expected > 1e-3
        deaths = np.where(known, observed * exposure, 0)
        error = working_error(deaths, expected * known)
        # Chance varies with the deaths that there were, or a forecast that was too low would pass for a noisy one.
        ratio = (deaths.sum(axis=1, keepdims=True) + THIN_DEATHS) / (expected.sum(axis=1, keepdims=True) + THIN_DEATHS)
        noise = known * ratio ** (1 / (1 + expected)) / expected.clip(min=1e-3)
        weight = known * expected / (1 + CELL_NOISE**2 * expected)
    share = weight / weight.sum(axis=1, keepdims=True).clip(min=1e-12)
    national, national_noise = (share * error).sum(axis=1, keepdims=True), (share**2 * noise).sum(axis=1, keepdims=True)
    own_noise = (noise * (1 - 2 * share) + national_noise).clip(min=0)
    prior = np.array([np.interp(history.ages.midpoints, PRIOR_AGES, row) ** 2 for row in PRIOR], np.float32)
    chance = own_noise if history.exposure is not None else np.median((error - national) ** 2, axis=0) / 0.455
    # Errors in a handful of deaths are skewed, so their limit is wider.
    own_limit = WILD * np.sqrt(prior[2] + prior[3] * float(regional_growth(horizon)) + chance) * (1 + chance)
    for _ in range(ROBUST_STEPS):  # A disaster in one region is not the nation's error.
        national += (share * (error - national).clip(-own_limit, own_limit)).sum(axis=1, keepdims=True)
    own = (error - national).clip(-own_limit, own_limit)
    is_disaster = error - national > 2 * own_limit
    national += (share * own * ~is_disaster).sum(axis=1, keepdims=True)
    own, known = (error - national).clip(-own_limit, own_limit), known & ~is_disaster
    limit = WILD * np.sqrt(prior[0] + prior[1] * national_growth(horizon) + national_noise)
    return (
        Errors(national.clip(-limit, limit), national_noise, known.max(axis=1, keepdims=True)),
        Errors(own * known, own_noise * known, known),
    )


def _thinness(history: History, own: Errors, kernel: Array) -> Array:
    """Prefecture × age: one over the deaths around each age, or without counts the size of the one-year errors."""
    if history.exposure is None:
        size = np.abs(own.error).sum(axis=0) @ kernel / (own.known.sum(axis=0) @ kernel + 1e-9)
        return np.pi / 2 * size**2 + 1e-8
    deaths = history.exposure[-1] * history.forecasts[0, -1]
    return 1 / (deaths @ (kernel / np.bincount(history.ages.by_year)[:, None]) + THIN_DEATHS)


def _gain(history: History) -> float:
    """How much of a year's chance deaths the model takes into a region's forecast, judged by its revisions."""
    if history.exposure is None or history.forecasts.shape[1] < 2:
        return 0.5
    expected = (history.forecasts[0, -MEMORY // 2 :].clip(1e-12, 10) * history.exposure[-1]).sum(axis=-1) + 1e-9
    revision = np.diff(np.log(expected / expected.sum(axis=1, keepdims=True)), axis=0)
    return float(min(1.5 * np.median(np.abs(revision) * np.sqrt(expected[1:])), 1))


def _lever(history: History) -> Array:
    """Each age's weight in life expectancy, which is about its deaths times the years that they lose."""
    typical = history.forecasts[0, -1].mean(axis=0).clip(max=1) * np.bincount(history.ages.by_year)
    lever = np.exp(-typical.cumsum() + typical / 2) * typical * np.maximum(95 - history.ages.midpoints, 5)
    return lever / lever.sum()


def _year_weights(history: History, horizon: int, years: int, calm: Array) -> Array:
    """Year × 1 × 1, for the last so many errors at a horizon."""
    back = np.arange(years)[::-1]
    window = len(history.observed) - horizon - back
    settled = np.minimum(window / SETTLED_YEARS, 1) ** 2 * (window >= FEWEST_YEARS)
    # Errors of one horizon overlap for as many years, and those of several repeat each other.
    return (DISCOUNT**back * settled * calm[-years:] / horizon)[:, None, None] / 2


def _fit_scope(
    errors: list[Errors], weights: list[Array], features: list[Array], prior: Array, common: float, history: History
) -> tuple[Array, float]:
    """The variances and the common share of the nation or of the regions, from their errors at each horizon."""
    counted = [weight * own.known for weight, own in zip(weights, errors, strict=True)]
    total = np.array([count.sum(axis=0) for count in counted])
    squares = np.array([(count * own.error**2).sum(axis=0) for count, own in zip(counted, errors, strict=True)])
    noise = np.array([(count * own.noise).sum(axis=0) for count, own in zip(counted, errors, strict=True)])
    squares, noise = squares / total.clip(min=1e-12), noise / total.clip(min=1e-12)
    variance = _scales(squares, noise, total, features, prior, _kernel(history.ages))
    fitted = np.asarray(sum(scale * feature for scale, feature in zip(variance, features, strict=True)))
    lever, seen, evidence = _lever(history), PRIOR_WEIGHT * common, PRIOR_WEIGHT
    for own, own_variance, weight in zip(errors, fitted, weights, strict=True):
        sums = _common_share(own.error, own.noise, own_variance, weight[..., 0], lever, history.ages)
        seen, evidence = seen + sums[0], evidence + sums[1]
    return variance, float(np.clip(seen / evidence, *COMMON_LIMITS))


def fit_process(history: History) -> Process:
    """The process of one sex at the history's origin."""
    ages, count, regions = history.ages, history.forecasts.shape[1] - 1, history.observed.shape[1]
    horizons = np.array([h for h in HORIZONS if h <= min(len(history.forecasts), count)])
    prior = [np.interp(ages.midpoints, PRIOR_AGES, row) ** 2 for row in PRIOR]
    variance, common = np.array([*prior, np.full(len(ages), _gain(history))]), np.array(PRIOR_COMMON)
    if not len(horizons):
        return Process(ages, variance, np.zeros((regions, len(ages))), common, 0.0)
    national, regional = map(list, zip(*(_split(history, horizon) for horizon in horizons), strict=True))
    lever = _lever(history)
    surprise = (national[0].error @ lever - 2.5 * np.sqrt(national[0].noise @ lever**2))[:, 0]
    calm = np.where((surprise > SHOCK) | np.r_[False, surprise[:-1] > SHOCK], SHOCK_WEIGHT, 1)
    weights = [_year_weights(history, h, len(own.error), calm) for h, own in zip(horizons, national, strict=True)]
    thinness = _thinness(history, regional[0], _kernel(ages))
    features = [np.ones(1), national_growth(horizons)[:, None, None]]
    variance[:2], common[0] = _fit_scope(national, weights, features, variance[:2], common[0], history)
    if regions > 1:
        features = [np.ones(1), regional_growth(horizons)[:, None, None], thinness]
        variance[2:], common[1] = _fit_scope(regional, weights, features, variance[2:], common[1], history)
    else:
        variance[2:] = 0
    lately = np.where(surprise > SHOCK, surprise, 0)[::-1] * UNREST_PERSISTENCE ** np.arange(1, len(surprise) + 1)
    return Process(ages, variance, thinness, common, float(lately.max()))
