"""The nation's underlying curve in each year: a smooth trend, plus as much of the year's own as its deaths carry."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.nation.trend import Nation
from mortflow.models.coherent.posterior_error import PosteriorError, split_error, time_modes
from mortflow.models.coherent.regions.patterns import Patterns
from mortflow.models.coherent.yearly_counts import Counts


def _against_counts(years: list[Counts], assumptions: Assumptions) -> tuple[Array, Array, Array]:
    """Year × (sex, age): the lasting bias of the regions' smoothed curves, each year's further error, and its deaths.

    Curves that were smoothed one small area at a time do not add up to the nation's deaths at every age.
    """
    deaths = np.array([year.deaths.sum(axis=0).ravel() for year in years])
    smoothed = np.array([(np.exp(year.log_rate) * year.exposure).sum(axis=0).ravel() for year in years])
    rule = assumptions.national_years
    apart = np.subtract.outer(np.arange(len(years)), np.arange(len(years)))
    near = np.exp(-0.5 * (apart / rule.bias_years) ** 2)
    bias = assumptions.bias_correction * np.log(
        (near @ deaths + rule.bias_deaths) / (near @ smoothed + rule.bias_deaths)
    )
    expected = smoothed * np.exp(bias)
    return bias, working_error(deaths, expected), expected


def _beyond_chance(error: Array, weight: Array, telling: Array, score: float) -> float:
    """The variance of a year's errors in the `telling` cells, less what chance could give up to a standard `score`."""
    if not telling.any():
        return 0.0
    error, weight = error[telling], weight[telling]
    return float(np.average(error**2 - (1 + score / len(error) ** 0.5) / weight, weights=weight))


def _shape_correction(deaths: Array, expected: Array, variance: float, patterns: Patterns) -> Array:
    """By (sex, age): what the deaths of all years together say of a borrowed age pattern of that `variance`."""
    score = (expected * working_error(deaths, expected)) @ patterns.basis
    system = np.eye(len(patterns)) + variance * patterns.information(expected)
    return patterns.curves(np.linalg.solve(system, variance * score))


def national_years(nation: Nation, years: list[Counts], patterns: Patterns) -> tuple[Array, PosteriorError, Array]:
    """Year × sex × age log rates, their error, and its `time_modes`, of which the first is the last year's trend."""
    curves, count = np.array([year.curves for year in nation.years]), len(years)
    rule = nation.assumptions.national_years
    bias, residual, all_deaths = _against_counts(years, nation.assumptions)
    died = np.array([year.deaths.sum(axis=0).ravel() for year in years])
    # Where hardly anyone died, what passed for a shock is chance.
    shocks = np.array(nation.trends.excess).reshape(count, -1) * died / (died + rule.shock_deaths)
    bend, has_data = np.diff(np.eye(count), 2, axis=0), all_deaths.any(axis=1)
    # The trend's posterior covariance, in units of the variance of a year around it.
    doubt = np.linalg.inv(np.diag(has_data + 1e-6) + rule.stiffness * bend.T @ bend)
    hat = doubt * (has_data + 1e-6)
    flat = curves.reshape(count, -1) + bias
    trend = hat @ (flat - shocks) + shocks
    usual_deaths = all_deaths[has_data].mean(axis=0)
    usual_weight = usual_deaths / (1 + patterns.cell_variance * usual_deaths)
    usual_information = patterns.information(usual_weight)
    unit, even = np.eye(len(patterns)), np.outer(patterns.level, patterns.level)
    usual_prior = rule.passing_sd**2 * (even + unit)
    # In a small study the curves borrow their shape, whose error more years do not average out.
    smallness = 1 - min(np.sqrt(usual_deaths.sum() / curves.shape[1] / nation.assumptions.trend.thin_deaths), 1)
    borrowed, stricter = smallness * rule.borrowed_sd**2, 1 + smallness
    on_trend = (all_deaths * np.exp(trend - flat)).sum(axis=0)
    trend += _shape_correction(died.sum(axis=0), on_trend, nation.assumptions.bias_correction * borrowed, patterns)
    fitted, of_years, of_trends, variances = [], [], [], []
    by_year = zip(all_deaths, flat + residual, trend, shocks, np.diag(doubt), strict=True)
    for deaths, observed, usual, shock, share in by_year:
        expected = np.maximum(deaths, 1e-6)
        cell = patterns.cell_variance + shock**2
        weight, error = expected / (1 + cell * expected), observed - usual
        # A year that is clearly out of line is believed, in either direction. A small study needs more to show it.
        level = max(
            rule.passing_sd**2, np.average(error, weights=weight) ** 2 - (stricter * rule.score) ** 2 / weight.sum()
        )
        curve = max(
            rule.passing_sd**2,
            _beyond_chance(error, weight, expected >= rule.telling_deaths, stricter * rule.score),
        )
        prior = level * even + curve * unit
        kept = np.linalg.inv(unit + prior @ patterns.information(weight))
        passing = patterns.curves(kept @ prior @ ((weight * error) @ patterns.basis))
        fitted.append(usual + passing + cell * weight * (error - passing))
        of_trend = np.linalg.inv(usual_information / share + unit / (share + borrowed))
        of_years.append(kept @ prior)
        of_trends.append(kept @ (of_trend + share * usual_prior) @ kept.T)
        variances.append(cell)
    log_rate, cells, expected = (np.reshape(values, curves.shape) for values in (fitted, variances, all_deaths))
    found, direction = split_error(
        patterns, np.add(of_years, of_trends), cells, expected, np.exp(log_rate), nation.ages
    )
    lasting = np.sqrt(np.einsum("ysp,ypq,ysq->ys", direction, of_trends, direction).mean(axis=1))
    order, scale = np.r_[-1, :count], np.r_[1, lasting / np.sqrt(np.diag(doubt))]
    return log_rate, found, time_modes(doubt[np.ix_(order, order)] * np.outer(scale, scale), pivots=1)
