"""Fitting the error process to the errors known at an origin. What they cannot show comes from a prior."""

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.intervals import FITTED_HORIZON
from mortflow.intervals.history import History
from mortflow.intervals.paths.process import UNREST_PERSISTENCE, Process, bumps, national_growth, regional_growth

HORIZONS = (1, 2, 4, 7, FITTED_HORIZON)
MEMORY, DISCOUNT = 25, 0.92  # years of errors, and the weight of each relative to the next
SETTLED_YEARS = 10  # Forecasts from shorter windows count for less.
SHOCK, SHOCK_WEIGHT = 0.05, 0.2  # A year that far above its forecast is left mostly to the prior for shocks.
CELL_NOISE = 0.05
# A national error beyond so many typical ones comes from a shock, or from a trend through the first few years.
WILD = 4.0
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


def _split(history: History, horizon: int) -> tuple[Array, Array, Array, Array, Array]:
    """Recent national errors and their noise, the regions' own and theirs, and which cells are known."""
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
        error = working_error(np.where(known, observed * exposure, 0), expected * known)
        noise, weight = known / expected.clip(min=1e-3), known * expected / (1 + CELL_NOISE**2 * expected)
    share = weight / weight.sum(axis=1, keepdims=True).clip(min=1e-12)
    national, national_noise = ((share**power * v).sum(axis=1, keepdims=True) for power, v in ((1, error), (2, noise)))
    own_noise = (noise * (1 - 2 * share) + national_noise).clip(min=0)
    level, trend = (np.interp(history.ages.midpoints, PRIOR_AGES, row) ** 2 for row in PRIOR[:2])
    limit = WILD * np.sqrt(level + trend * national_growth(horizon) + national_noise)
    return national.clip(-limit, limit), national_noise, (error - national) * known, own_noise * known, known


def _thinness(history: History, own_errors: Array, known: Array, kernel: Array) -> Array:
    """Prefecture × age: one over the deaths around each age, or without counts the size of the one-year errors."""
    if history.exposure is None:
        return np.pi / 2 * (np.abs(own_errors).sum(axis=0) @ kernel / (known.sum(axis=0) @ kernel + 1e-9)) ** 2 + 1e-8
    deaths = history.exposure[-1] * history.forecasts[0, -1]
    return 1 / (deaths @ (kernel / np.bincount(history.ages.by_year)[:, None]) + THIN_DEATHS)


def _gain(history: History) -> float:
    """How much of a year's chance deaths the model takes into a region's forecast, judged by its revisions."""
    if history.exposure is None or history.forecasts.shape[1] < 2:
        return 0.5
    expected = (history.forecasts[0, -MEMORY // 2 :].clip(1e-12, 10) * history.exposure[-1]).sum(axis=-1) + 1e-9
    revision = np.diff(np.log(expected / expected.sum(axis=1, keepdims=True)), axis=0)
    return float(min(1.5 * np.median(np.abs(revision) * np.sqrt(expected[1:])), 1))


def fit_process(history: History) -> Process:
    """The process of one sex at the history's origin."""
    ages, kernel = history.ages, _kernel(history.ages)
    count, regions = history.forecasts.shape[1] - 1, history.observed.shape[1]
    horizons = np.array([h for h in HORIZONS if h <= min(len(history.forecasts), count)])
    prior = np.array([np.interp(ages.midpoints, PRIOR_AGES, row) ** 2 for row in PRIOR])
    prior = np.vstack([prior, np.full(len(ages), _gain(history))])
    if not len(horizons):
        return Process(ages, prior, np.zeros((regions, len(ages))), np.array(PRIOR_COMMON), 0.0)
    # Each age's weight in life expectancy is about its deaths times the years that they lose.
    typical = history.forecasts[0, -1].mean(axis=0).clip(max=1) * np.bincount(ages.by_year)
    lever = np.exp(-typical.cumsum() + typical / 2) * typical * np.maximum(95 - ages.midpoints, 5)
    lever, parts = lever / lever.sum(), [_split(history, horizon) for horizon in horizons]
    national, national_noise, own_errors, _, known = parts[0]
    surprise = (national @ lever - 2.5 * np.sqrt(national_noise @ lever**2))[:, 0]
    calm = np.where((surprise > SHOCK) | np.r_[False, surprise[:-1] > SHOCK], SHOCK_WEIGHT, 1)
    thinness = _thinness(history, own_errors, known, kernel)
    weights = []
    for horizon, part in zip(horizons, parts, strict=True):
        back = np.arange(len(part[0]))[::-1]
        settled = np.minimum((count + 2 - horizon - back) / SETTLED_YEARS, 1) ** 2
        # Errors of one horizon overlap for as many years, and those of several repeat each other.
        weights.append((DISCOUNT**back * settled * calm[-len(back) :] / horizon)[:, None, None] / 2)
    growths = [grow(horizons)[:, None, None] for grow in (national_growth, regional_growth)]
    variance, common = prior.copy(), np.array(PRIOR_COMMON)
    scopes = [(slice(0, 2), [np.ones(1), growths[0]]), (slice(2, 5), [np.ones(1), growths[1], thinness])]
    for scope, (terms, features) in enumerate(scopes[: 1 + (regions > 1)]):
        sums = []
        for weight, part in zip(weights, parts, strict=True):
            counted = weight * (part[4] if scope else part[4].any(axis=1, keepdims=True))
            sums.append([(counted * values).sum(axis=0) for values in (part[2 * scope] ** 2, part[2 * scope + 1], 1)])
        squares, noise, total = np.moveaxis(np.array(sums), 1, 0)
        squares, noise = (values / total.clip(min=1e-12) for values in (squares, noise))
        variance[terms] = _scales(squares, noise, total, features, prior[terms], kernel)
        fitted = np.asarray(sum(scale * feature for scale, feature in zip(variance[terms], features, strict=True)))
        evidence = np.sum(
            [
                _common_share(part[2 * scope], part[2 * scope + 1], own, weight[..., 0], lever, ages)
                for own, weight, part in zip(fitted, weights, parts, strict=True)
            ],
            axis=0,
        )
        common[scope] = np.clip(
            (evidence[0] + PRIOR_WEIGHT * common[scope]) / (evidence[1] + PRIOR_WEIGHT), *COMMON_LIMITS
        )
    variance[2:] *= regions > 1
    lately = np.where(surprise > SHOCK, surprise, 0)[::-1] * UNREST_PERSISTENCE ** np.arange(1, len(surprise) + 1)
    return Process(ages, variance, thinness, common, float(lately.max()))
