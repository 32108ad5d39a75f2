"""Fitting the error process to the errors known at an origin. What they cannot show comes from a prior."""

from dataclasses import dataclass, replace

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.core.history import FITTED_HORIZON, History
from mortflow.models.coherent.shocks.epidemics import ExcessFilter
from mortflow.simulation.process import GapError, Process, bumps, national_growth, patterns, regional_growth

HORIZONS = (1, 2, 4, 7, FITTED_HORIZON)
ROBUST_STEPS = 3
ITERATIONS = 12


@dataclass(frozen=True)
class PastErrors:
    """Year × prefecture × age errors in the log rate at one horizon. The nation's have one prefecture."""

    error: Array
    noise: Array  # the variance of chance deaths, and of any error that the model itself accounts for
    known: Array
    coherent_noise: Array | float = 0.0  # what that error's likeness over age adds to its variance in life expectancy


def _prior_variances(history: History) -> Array:
    """Term × age, for the first four terms."""
    rule = history.assumptions.error_fit
    sds = np.ravel([rule.level_sd, rule.trend_sd], order="F")
    return np.outer(sds, history.assumptions.gaps.amplitude(history.ages.midpoints)) ** 2


def _kernel(history: History) -> Array:
    ages, rule = history.ages, history.assumptions.error_fit
    near = np.exp(-0.5 * ((ages.midpoints[:, None] - ages.midpoints) / rule.bandwidth) ** 2)
    return near * np.bincount(ages.by_year)[:, None]


def _scales(
    squares: Array, noise: Array, weight: Array, features: list[Array], prior: Array, history: History
) -> Array:
    """Term × age: variances under which (horizon, prefecture, age) mean squares are likeliest, near their prior."""
    kernel, rule = _kernel(history), history.assumptions.error_fit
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


def _split(history: History, horizon: int) -> tuple[PastErrors, PastErrors]:
    """The recent errors of the nation, and the regions' past."""
    rule, growth = history.assumptions.error_fit, history.assumptions.errors
    forecast = history.forecasts[horizon - 1, :-horizon][-rule.years :].astype(np.float32)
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
        ratio = (deaths.sum(axis=1, keepdims=True) + rule.thin_deaths) / (
            expected.sum(axis=1, keepdims=True) + rule.thin_deaths
        )
        noise = known * ratio ** (1 / (1 + expected)) / expected.clip(min=1e-3)
        weight = known * expected / (1 + history.assumptions.gaps.cell_noise_sd**2 * expected)
    share = weight / weight.sum(axis=1, keepdims=True).clip(min=1e-12)
    national, national_noise = (share * error).sum(axis=1, keepdims=True), (share**2 * noise).sum(axis=1, keepdims=True)
    regional_noise = (noise * (1 - 2 * share) + national_noise).clip(min=0)
    prior = _prior_variances(history).astype(np.float32)
    chance = regional_noise if history.exposure is not None else np.median((error - national) ** 2, axis=0) / 0.455
    # Errors in a handful of deaths are skewed, so their limit is wider.
    regional_limit = (
        rule.outlier * np.sqrt(prior[2] + prior[3] * float(regional_growth(horizon, growth)) + chance) * (1 + chance)
    )
    for _ in range(ROBUST_STEPS):  # A disaster in one region is not the nation's error.
        national += (share * (error - national).clip(-regional_limit, regional_limit)).sum(axis=1, keepdims=True)
    regional = (error - national).clip(-regional_limit, regional_limit)
    limit = rule.outlier * np.sqrt(prior[0] + prior[1] * national_growth(horizon, growth) + national_noise)
    return (
        PastErrors(national.clip(-limit, limit), national_noise, known.max(axis=1, keepdims=True)),
        PastErrors(regional * known, regional_noise * known, known),
    )


def _thinness(history: History, regional: PastErrors) -> Array:
    """Prefecture × age: one over the deaths around each age, or without counts the size of the one-year errors."""
    kernel, rule = _kernel(history), history.assumptions.error_fit
    if history.exposure is None:
        size = np.abs(regional.error).sum(axis=0) @ kernel / (regional.known.sum(axis=0) @ kernel + 1e-9)
        return np.pi / 2 * size**2 + 1e-8
    deaths = history.exposure[-1] * history.forecasts[0, -1]
    return 1 / (deaths @ (kernel / np.bincount(history.ages.by_year)[:, None]) + rule.thin_deaths)


def _gain(history: History) -> float:
    """How much of a year's chance deaths the model takes into a region's forecast, judged by its revisions."""
    rule = history.assumptions.error_fit
    if history.exposure is None or history.forecasts.shape[1] < 2:
        return rule.gain
    expected = (history.forecasts[0, -rule.years // 2 :].clip(1e-12, 10) * history.exposure[-1]).sum(axis=-1) + 1e-9
    revision = np.diff(np.log(expected / expected.sum(axis=1, keepdims=True)), axis=0)
    return float(min(rule.gain_scale * np.median(np.abs(revision) * np.sqrt(expected[1:])), 1))


def _lever(history: History) -> Array:
    """Each age's weight in life expectancy, which is about its deaths times the years that they lose."""
    typical = history.forecasts[0, -1].mean(axis=0).clip(max=1) * np.bincount(history.ages.by_year)
    lever = np.exp(-typical.cumsum() + typical / 2) * typical * np.maximum(95 - history.ages.midpoints, 5)
    return lever / lever.sum()


def _epidemic_excess(history: History) -> Array:
    """By year: what epidemics added to the nation's log rate, as the filter of `coherent` finds it for any model."""
    rule, usual = history.assumptions.error_fit, history.forecasts[0, -1].clip(max=1).astype(float)
    observed = history.observed[-rule.years - 1 :]
    people = np.ones(observed.shape) if history.exposure is None else history.exposure[-len(observed) :]
    people = np.where(np.isnan(observed), 0, np.nan_to_num(people))
    if history.exposure is None:  # Each age counts as in life expectancy, and chance is taken to be slight.
        people = people * _lever(history) / usual * 1e6
    deaths, expected = ((rate * people).sum(axis=-1) for rate in (np.nan_to_num(observed), usual))
    # A disaster in one region is no epidemic, so none counts for much more than the middle one.
    ratio = (deaths + 0.5) / (expected + 0.5)
    middle = expected * np.quantile(ratio, 0.5, axis=1, weights=expected + 1e-9, method="inverted_cdf", keepdims=True)
    deaths = np.minimum(deaths, middle * (1 + history.assumptions.gaps.crisis_sd) + rule.outlier * np.sqrt(middle + 1))
    deaths, expected = deaths.sum(axis=1), expected.sum(axis=1)
    epidemics = ExcessFilter(history.assumptions.epidemics, history.assumptions.shock_persistence)
    ratios = np.log((deaths + 0.5) / (expected + 0.5))
    return np.array([epidemics.add(ratio, 1 / max(died, 1)) for ratio, died in zip(ratios, deaths, strict=True)])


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
    lever, seen, evidence = _lever(history), rule.prior_weight * common, rule.prior_weight
    for past, past_variance, weight in zip(errors, fitted, weights, strict=True):
        sums = _common_share(past, past_variance, weight[..., 0], lever, history)
        seen, evidence = seen + sums[0], evidence + sums[1]
    return variance, float(np.clip(seen / evidence, *rule.common_limits))


def _beyond_gap(past: PastErrors, gap: GapError, horizon: int, history: History) -> PastErrors:
    """The regions' errors, with that of their last gaps counted as noise. Today's stands for the earlier origins'."""
    lever, rule = _lever(history), history.assumptions.gaps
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
    spread = _lever(history) * np.sqrt(trend)

    def in_expectancy(share: float) -> float:
        return float(np.linalg.norm(spread @ patterns(history.ages, share, history.assumptions.errors)))

    wanted = foretold * (in_expectancy(common) / foretold) ** rule.own_decade_share
    shares = np.linspace(*rule.common_limits, 13)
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
    assumptions, prior, gap = history.assumptions, _prior_variances(history), GapError.among(history.model_errors)
    rule, growth = assumptions.error_fit, assumptions.errors
    variance, common = np.array([*prior, np.full(len(ages), 0.0 if gap else _gain(history))]), np.array(rule.common)
    long_term_sd = float(history.model_errors.get("pace_spread", assumptions.long_run.typical_sd))
    known = (long_term_sd, _jump_off_sd(history), gap)
    if not len(horizons):
        return Process(assumptions, ages, variance, np.zeros((regions, len(ages))), common, 0.0, *known)
    national, regional = map(list, zip(*(_split(history, horizon) for horizon in horizons), strict=True))
    excess = _epidemic_excess(history)
    # An epidemic's errors, and those of the year after, say little of the calm years'.
    calm = 1 - assumptions.epidemics.activity(np.maximum(excess, np.r_[0, excess[:-1]]))
    weights = [_year_weights(history, h, len(past.error), calm) for h, past in zip(horizons, national, strict=True)]
    thinness = _thinness(history, regional[0])
    features = [np.ones(1), national_growth(horizons, growth)[:, None, None]]
    variance[:2], common[0] = _fit_scope(national, weights, features, variance[:2], common[0], history)
    variance[1], common[0] = _as_foretold(variance[1], common[0], history)
    if regions > 1:
        features = [np.ones(1), regional_growth(horizons, growth)[:, None, None], *([] if gap else [thinness])]
        if gap:
            regional = [_beyond_gap(past, gap, h, history) for h, past in zip(horizons, regional, strict=True)]
        terms = slice(2, 2 + len(features))
        variance[terms], common[1] = _fit_scope(regional, weights, features, variance[terms], common[1], history)
    else:
        variance[2:] = 0
    lately = (
        assumptions.post_shock_widening * excess[::-1] * growth.post_shock_persistence ** np.arange(1, len(excess) + 1)
    )
    return Process(assumptions, ages, variance, thinness, common, float(lately.max()), *known)
