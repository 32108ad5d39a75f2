"""Fitting the error process to the errors known at an origin. What they cannot show comes from a prior."""

from dataclasses import replace

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.history import FITTED_HORIZON, History
from mortflow.simulation.past_errors import (
    PastErrors,
    age_kernel,
    epidemic_excess,
    lever_of,
    prior_variances,
    sampling_gain,
    split_errors,
    thinness_of,
)
from mortflow.simulation.process import GapError, Process, bumps, national_growth, patterns, regional_growth

HORIZONS = (1, 2, 4, 7, FITTED_HORIZON)
ITERATIONS = 12


def _scales(
    squares: Array, noise: Array, weight: Array, features: list[Array], prior: Array, history: History
) -> Array:
    """Term × age: variances under which (horizon, prefecture, age) mean squares are likeliest, near their prior."""
    kernel, rule = age_kernel(history), history.assumptions.error_fit
    scales, local = prior.copy(), kernel / kernel.sum(axis=0)
    for _ in range(ITERATIONS):
        parts = [scale * feature for scale, feature in zip(scales, features, strict=True)]
        total = noise + sum(parts)
        expected = weight / total
        seen = expected * squares / total
        for term, part in enumerate(parts):
            above, below = ((values * part).sum(axis=(0, 1)) @ local for values in (seen, expected))
            # What is noise in these sums says nothing of the term, and would only slow the steps.
            information = (expected * part**2 / total).sum(axis=(0, 1)) @ local
            target = scales[term] * (information + above - below) + rule.prior_weight * prior[term]
            scales[term] = np.sqrt(
                scales[term] * np.maximum(target / (information + rule.prior_weight), 0.1 * scales[term])
            )
        scales = np.minimum(scales, rule.outlier**2 * prior)  # An outlier among a handful of deaths would blow it up.
    return scales


def _common_share(
    past: PastErrors, variance: Array, weight: Array, lever: Array, history: History
) -> tuple[float, float]:
    """Sums whose ratio is the share common to all ages: how much errors weighted by `lever` exceed smooth ones."""
    spread = lever * np.sqrt(variance)
    apart, together = (
        ((spread @ bumps(history.ages, history.assumptions.errors)) ** 2).sum(axis=-1),
        spread.sum(axis=-1) ** 2,
    )
    chance = (lever**2 * past.noise).sum(axis=-1) + past.coherent_noise
    total = chance + (apart + together) / 2
    range_, seen = (together - apart) / total, ((past.error * lever).sum(axis=-1) ** 2 - chance - apart) / total
    seen = np.minimum(seen, history.assumptions.error_fit.outlier**2)
    return float((weight * range_ * seen).sum()), float((weight * range_**2).sum())


def _year_weights(history: History, horizon: int, years: int, calm: Array) -> Array:
    """Year × 1 × 1, for the last so many errors at a horizon."""
    back, rule = np.arange(years)[::-1], history.assumptions.error_fit
    window = len(history.observed) - horizon - back
    settled = np.interp(window, (rule.settled_years / 2, rule.settled_years), (0, 1))
    # Errors of one horizon overlap for as many years.
    return (rule.discount**back * settled * calm[-years:] / horizon)[:, None, None]


def _fit_scope(
    errors: list[PastErrors], weights: list[Array], features: list[Array], prior: Array, common: float, history: History
) -> tuple[Array, float]:
    """The variances and the common share of the nation or of the regions, from their errors at each horizon."""
    rule = history.assumptions.error_fit
    counted = [weight * past.known for weight, past in zip(weights, errors, strict=True)]
    total = np.array([count.sum(axis=0) for count in counted])
    squares = np.array([(count * past.error**2).sum(axis=0) for count, past in zip(counted, errors, strict=True)])
    noise = np.array([(count * past.noise).sum(axis=0) for count, past in zip(counted, errors, strict=True)])
    squares, noise = squares / total.clip(min=1e-12), noise / total.clip(min=1e-12)
    variance = _scales(squares, noise, total, features, prior, history)
    fitted = np.asarray(sum(scale * feature for scale, feature in zip(variance, features, strict=True)))
    lever, seen, evidence = lever_of(history), rule.prior_weight * common, rule.prior_weight
    for past, past_variance, weight in zip(errors, fitted, weights, strict=True):
        sums = _common_share(past, past_variance, weight[..., 0], lever, history)
        seen, evidence = seen + sums[0], evidence + sums[1]
    return variance, float(np.clip(seen / evidence, *rule.common_limits))


def _beyond_gap(past: PastErrors, gap: GapError, horizon: int, history: History) -> PastErrors:
    """The regions' errors, with that of their last gaps counted as noise. Today's stands for the earlier origins'."""
    lever, rule = lever_of(history), history.assumptions.gaps
    variance = gap.variance(horizon, rule)
    together = (gap.leading @ lever) ** 2 * gap.growth(horizon, rule)[:, 0] - variance @ lever**2
    return replace(past, noise=past.noise + past.known * variance, coherent_noise=past.known.any(axis=-1) * together)


def _as_foretold(trend: Array, common: float, history: History) -> tuple[Array, float]:
    """The variance of the nation's trend and its common share, given what the model foretells of a decade's error.

    One population has too few decades to show how far its life expectancy may stray. They do show its single ages'.
    """
    foretold, rule = float(history.model_errors.get("decade_spread", np.nan)), history.assumptions.error_fit
    if np.isnan(foretold):
        return trend, common
    spread = lever_of(history) * np.sqrt(trend)

    def in_expectancy(share: float) -> float:
        return float(np.linalg.norm(spread @ patterns(history.ages, share, history.assumptions.errors)))

    wanted = foretold * (in_expectancy(common) / foretold) ** rule.own_decade_share
    shares = np.linspace(rule.common_limits[0], rule.common_limits[1], 13)
    reached = [in_expectancy(share) for share in shares]
    return trend + max(wanted**2 - reached[-1] ** 2, 0), float(np.interp(wanted, reached, shares))


def _jump_off_sd(history: History) -> float:
    """A small study knows its own level only roughly, and its few past errors cannot show it."""
    if history.exposure is None:
        return 0.0
    deaths = max(float((history.exposure[-1] * history.forecasts[0, -1].clip(max=1)).sum()), 1)
    ample = history.assumptions.trend.thin_deaths
    return float(np.sqrt(max(1 / np.sqrt(deaths * ample) - 1 / ample, 0)))  # what the level's filter leaves


def fit_process(history: History) -> Process:
    """The process of one sex at the history's origin."""
    ages, count, regions = history.ages, history.forecasts.shape[1] - 1, history.observed.shape[1]
    horizons = np.array([h for h in HORIZONS if h <= min(len(history.forecasts), count)])
    assumptions, prior, gap = history.assumptions, prior_variances(history), GapError.among(history.model_errors)
    rule, growth = assumptions.error_fit, assumptions.errors
    variance, common = (
        np.array([*prior, np.full(len(ages), sampling_gain(history))]),
        np.array(rule.common),
    )
    long_term_sd = float(history.model_errors.get("pace_spread", assumptions.long_run.typical_sd))
    known = (long_term_sd, _jump_off_sd(history), gap)
    if not len(horizons):
        return Process(assumptions, ages, variance, np.zeros((regions, len(ages))), common, 0.0, *known)
    national, regional = map(list, zip(*(split_errors(history, horizon) for horizon in horizons), strict=True))
    excess = epidemic_excess(history)
    # An epidemic's errors, and those of the year after, say little of the calm years'.
    calm = 1 - assumptions.epidemics.activity(np.maximum(excess, np.r_[0, excess[:-1]]))
    weights = [_year_weights(history, h, len(past.error), calm) for h, past in zip(horizons, national, strict=True)]
    thinness = thinness_of(history, regional[0])
    features = [np.ones(1), national_growth(horizons, growth)[:, None, None]]
    variance[:2], common[0] = _fit_scope(national, weights, features, variance[:2], common[0], history)
    variance[1], common[0] = _as_foretold(variance[1], common[0], history)
    if regions > 1:
        features = [np.ones(1), regional_growth(horizons, growth)[:, None, None], thinness]
        if gap:
            regional = [_beyond_gap(past, gap, h, history) for h, past in zip(horizons, regional, strict=True)]
        variance[2:], common[1] = _fit_scope(regional, weights, features, variance[2:], common[1], history)
        # What small regions stray beyond their gaps' errors is noise in their counts. Bounds on rates alone have no
        # other term for chance, and keep it.
        if gap and history.exposure is not None:
            variance[4] = 0
    else:
        variance[2:] = 0
    left = growth.post_shock_persistence ** np.arange(len(excess), 0, -1)
    waves = excess - assumptions.shock_persistence * np.r_[0, excess[:-1]]  # what each year added
    lately = assumptions.post_shock_widening * waves * left
    return Process(assumptions, ages, variance, thinness, common, float(lately.max()), *known)
