"""The nation's underlying curve in each year: a smooth trend, plus as much of the year's own as its deaths carry."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.nation.trend import Nation
from mortflow.models.coherent.regions.gap_filter import GapFilter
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


def _shape_correction(deaths: Array, expected: Array, variance: float, gaps: GapFilter) -> Array:
    """By (sex, age): what the deaths of all years together say of a borrowed age pattern of that `variance`."""
    prior = variance * gaps.correlation
    information = (expected @ gaps.products).reshape(prior.shape)
    score = gaps.basis.T @ (expected * working_error(deaths, expected))
    return gaps.basis @ np.linalg.solve(np.eye(len(prior)) + prior @ information, prior @ score)


def national_years(nation: Nation, years: list[Counts], gaps: GapFilter) -> tuple[Array, Array, Array, Array]:
    """Year × sex × age log rates, their covariance on the gaps' basis, and each cell's prior variance and deaths."""
    curves, count = np.array([year.curves for year in nation.years]), len(years)
    rule = nation.assumptions.national_years
    bias, residual, all_deaths = _against_counts(years, nation.assumptions)
    died = np.array([year.deaths.sum(axis=0).ravel() for year in years])
    # Where hardly anyone died, what passed for a shock is chance.
    shocks = np.array(nation.trends.excess).reshape(count, -1) * died / (died + rule.shock_deaths)
    bend, has_data = np.diff(np.eye(count), 2, axis=0), all_deaths.any(axis=1)
    hat = np.linalg.solve(np.diag(has_data + 1e-9) + rule.stiffness * bend.T @ bend, np.diag(has_data + 1e-9))
    flat = curves.reshape(count, -1) + bias
    trend = hat @ (flat - shocks) + shocks
    usual_deaths = all_deaths[has_data].mean(axis=0)
    usual_weight = usual_deaths / (1 + rule.cell_sd**2 * usual_deaths)
    usual_information = (usual_weight @ gaps.products).reshape(gaps.correlation.shape)
    # In a small study the curves borrow their shape, whose error more years do not average out.
    smallness = 1 - min(np.sqrt(usual_deaths.sum() / curves.shape[1] / nation.assumptions.trend.thin_deaths), 1)
    borrowed, stricter = smallness * rule.borrowed_sd**2, 1 + smallness
    on_trend = (all_deaths * np.exp(trend - flat)).sum(axis=0)
    trend += _shape_correction(died.sum(axis=0), on_trend, nation.assumptions.bias_correction * borrowed, gaps)
    fitted, covariances, variances = [], [], []
    by_year = zip(all_deaths, flat + residual, trend, shocks, (hat**2).sum(axis=1), strict=True)
    for deaths, observed, usual, shock, share in by_year:
        expected = np.maximum(deaths, 1e-6)
        cell = rule.cell_sd**2 + shock**2
        weight, error = expected / (1 + cell * expected), observed - usual
        # A year that is clearly out of line is believed, in either direction. A small study needs more to show it.
        level = max(
            rule.level_sd**2, np.average(error, weights=weight) ** 2 - (stricter * rule.level_score) ** 2 / weight.sum()
        )
        curve = max(
            rule.curve_sd**2,
            _beyond_chance(error, weight, expected >= rule.telling_deaths, stricter * rule.curve_score),
        )
        prior = level + curve * gaps.correlation
        information = (weight @ gaps.products).reshape(prior.shape)
        kept = np.linalg.inv(np.eye(len(prior)) + prior @ information)
        passing = gaps.basis @ kept @ prior @ (gaps.basis.T @ (weight * error))
        fitted.append(usual + passing + cell * weight * (error - passing))
        of_trend = np.linalg.inv(usual_information / share + np.linalg.inv((share + borrowed) * gaps.correlation))
        covariances.append(kept @ prior + (1 + smallness * rule.small_inflation) * kept @ of_trend @ kept.T)
        variances.append(cell)
    shape = curves.shape
    return np.reshape(fitted, shape), np.array(covariances), np.reshape(variances, shape), all_deaths.reshape(shape)
