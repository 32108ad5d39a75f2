"""What a model's record shows at an origin: its errors in the nation and the regions, and the epidemics among them."""

from dataclasses import dataclass

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.core.history import History
from mortflow.models.coherent.shocks.epidemics import ExcessFilter
from mortflow.simulation.process import national_growth, regional_growth

ROBUST_STEPS = 3


@dataclass(frozen=True)
class PastErrors:
    """Year × prefecture × age errors in the log rate at one horizon. The nation's have one prefecture."""

    error: Array
    noise: Array  # the variance of chance deaths, and of any error that the model itself accounts for
    known: Array
    coherent_noise: Array | float = 0.0  # what that error's likeness over age adds to its variance in life expectancy


def prior_variances(history: History) -> Array:
    """Term × age, for the first four terms."""
    rule = history.assumptions.error_fit
    sds = np.ravel([rule.level_sd, rule.trend_sd], order="F")
    return np.outer(sds, history.assumptions.gaps.amplitude(history.ages.midpoints)) ** 2


def age_kernel(history: History) -> Array:
    """Age × age: the weights with which neighbouring ages are pooled."""
    ages, rule = history.ages, history.assumptions.error_fit
    near = np.exp(-0.5 * ((ages.midpoints[:, None] - ages.midpoints) / rule.bandwidth) ** 2)
    return near * np.bincount(ages.by_year)[:, None]


def split_errors(history: History, horizon: int) -> tuple[PastErrors, PastErrors]:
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
    prior = prior_variances(history).astype(np.float32)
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


def thinness_of(history: History, regional: PastErrors) -> Array:
    """Prefecture × age: one over the deaths around each age, or without counts the size of the one-year errors."""
    kernel, rule = age_kernel(history), history.assumptions.error_fit
    if history.exposure is None:
        size = np.abs(regional.error).sum(axis=0) @ kernel / (regional.known.sum(axis=0) @ kernel + 1e-9)
        return np.pi / 2 * size**2 + 1e-8
    deaths = history.exposure[-1] * history.forecasts[0, -1]
    return 1 / (deaths @ (kernel / np.bincount(history.ages.by_year)[:, None]) + rule.thin_deaths)


def sampling_gain(history: History) -> float:
    """How much of a year's chance deaths the model takes into a region's forecast, judged by its revisions."""
    rule = history.assumptions.error_fit
    if history.exposure is None or history.forecasts.shape[1] < 2:
        return rule.gain
    expected = (history.forecasts[0, -rule.years // 2 :].clip(1e-12, 10) * history.exposure[-1]).sum(axis=-1) + 1e-9
    revision = np.diff(np.log(expected / expected.sum(axis=1, keepdims=True)), axis=0)
    return float(min(rule.gain_scale * np.median(np.abs(revision) * np.sqrt(expected[1:])), 1))


def lever_of(history: History) -> Array:
    """Each age's weight in life expectancy, which is about its deaths times the years that they lose."""
    typical = history.forecasts[0, -1].mean(axis=0).clip(max=1) * np.bincount(history.ages.by_year)
    lever = np.exp(-typical.cumsum() + typical / 2) * typical * np.maximum(95 - history.ages.midpoints, 5)
    return lever / lever.sum()


def epidemic_excess(history: History) -> Array:
    """By year: what epidemics added to the nation's log rate, as the filter of `coherent` finds it for any model."""
    rule, usual = history.assumptions.error_fit, history.forecasts[0, -1].clip(max=1).astype(float)
    observed = history.observed[-rule.years - 1 :]
    people = np.ones(observed.shape) if history.exposure is None else history.exposure[-len(observed) :]
    people = np.where(np.isnan(observed), 0, np.nan_to_num(people))
    if history.exposure is None:  # Each age counts as in life expectancy, and chance is taken to be slight.
        people = people * lever_of(history) / usual * 1e6
    deaths, expected = ((rate * people).sum(axis=-1) for rate in (np.nan_to_num(observed), usual))
    # A disaster in one region is no epidemic, so one that lies far above the middle one is left out.
    highest = (deaths + rule.outlier * np.sqrt(deaths + 1)) / (expected + 1e-9)  # that its true ratio can be
    middle = expected * np.quantile(highest, 0.5, axis=1, method="lower", keepdims=True)
    is_usual = deaths <= middle * (1 + history.assumptions.gaps.crisis_sd) + rule.outlier * np.sqrt(middle + 1)
    deaths, expected = deaths.sum(axis=1, where=is_usual), expected.sum(axis=1, where=is_usual)
    epidemics = ExcessFilter(history.assumptions.epidemics, history.assumptions.shock_persistence)
    ratios, excess = np.log((deaths + 0.5) / (expected + 0.5)), np.zeros(len(deaths))
    # The end of a crisis in the first years would pass for a steep trend, and all later years for an epidemic.
    early = ratios[: history.assumptions.crises.longest + 1]
    for year in range(int(np.argmax(early < early.min() + 3 * epidemics.prior.size)), len(deaths)):
        excess[year] = epidemics.add(ratios[year], 1 / max(deaths[year], 1))
    return excess
