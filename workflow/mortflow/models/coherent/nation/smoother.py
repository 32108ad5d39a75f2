"""The nation's underlying curve in each year: a smooth trend, plus as much of the year's own as its deaths carry."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.models.coherent.nation.trend import Nation
from mortflow.models.coherent.regions.gap_filter import GapFilter
from mortflow.models.coherent.yearly_counts import Counts

STIFFNESS = 200.0  # of the trend over years, in a Whittaker smoother
# Standard deviations of what a year adds to the trend: at all ages, in a smooth curve, and in one cell.
YEAR_LEVEL, YEAR_CURVE, YEAR_CELL = 0.02, 0.025, 0.03
# The width of the window in which a bias is measured, and the deaths at which it is half believed.
BIAS_YEARS, BIAS_DEATHS = 4.0, 100.0
SHOCK_DEATHS = 10.0  # in a cell, at which its shock is half believed


def _against_counts(years: list[Counts]) -> tuple[Array, Array, Array]:
    """Year × (sex, age): the lasting bias of the regions' smoothed curves, each year's further error, and its deaths.

    Curves that were smoothed one small area at a time do not add up to the nation's deaths at every age.
    """
    deaths = np.array([year.deaths.sum(axis=0).ravel() for year in years])
    smoothed = np.array([(np.exp(year.log_rate) * year.exposure).sum(axis=0).ravel() for year in years])
    apart = np.subtract.outer(np.arange(len(years)), np.arange(len(years)))
    near = np.exp(-0.5 * (apart / BIAS_YEARS) ** 2)
    bias = np.log((near @ deaths + BIAS_DEATHS) / (near @ smoothed + BIAS_DEATHS))
    expected = smoothed * np.exp(bias)
    return bias, working_error(deaths, expected), expected


def national_years(nation: Nation, years: list[Counts], gaps: GapFilter) -> tuple[Array, Array, Array, Array]:
    """Year × sex × age log rates, their covariance on the gaps' basis, and each cell's prior variance and deaths."""
    curves, count = np.array([year.curves for year in nation.years]), len(years)
    bias, residual, all_deaths = _against_counts(years)
    died = np.array([year.deaths.sum(axis=0).ravel() for year in years])
    # Where hardly anyone died, what passed for a shock is chance.
    shocks = np.array(nation.trends.excess).reshape(count, -1) * died / (died + SHOCK_DEATHS)
    bend, has_data = np.diff(np.eye(count), 2, axis=0), all_deaths.any(axis=1)
    hat = np.linalg.solve(np.diag(has_data + 1e-9) + STIFFNESS * bend.T @ bend, np.diag(has_data + 1e-9))
    flat = curves.reshape(count, -1) + bias
    trend = hat @ (flat - shocks) + shocks
    usual_deaths = all_deaths[has_data].mean(axis=0)
    usual_weight = usual_deaths / (1 + YEAR_CELL**2 * usual_deaths)
    one_year = np.linalg.inv(
        (usual_weight @ gaps.products).reshape(gaps.correlation.shape) + np.linalg.inv(gaps.correlation)
    )
    fitted, covariances, variances = [], [], []
    by_year = zip(all_deaths, flat + residual, trend, shocks, (hat**2).sum(axis=1), strict=True)
    for deaths, own, usual, shock, share in by_year:
        expected = np.maximum(deaths, 1e-6)
        cell = YEAR_CELL**2 + shock**2
        weight, error = expected / (1 + cell * expected), own - usual
        # A year that is clearly out of line is believed, in either direction.
        level = max(YEAR_LEVEL**2, np.average(error, weights=weight) ** 2 - 4 / weight.sum())
        curve = max(YEAR_CURVE**2, np.average(error**2 - (1 + 3 / len(error) ** 0.5) / weight, weights=weight))
        prior = level + curve * gaps.correlation
        information = (weight @ gaps.products).reshape(prior.shape)
        kept = np.linalg.inv(np.eye(len(prior)) + prior @ information)
        passing = gaps.basis @ kept @ prior @ (gaps.basis.T @ (weight * error))
        fitted.append(usual + passing + cell * weight * (error - passing))
        covariances.append(kept @ prior + share * kept @ one_year @ kept.T)
        variances.append(cell)
    shape = curves.shape
    return np.reshape(fitted, shape), np.array(covariances), np.reshape(variances, shape), all_deaths.reshape(shape)
