"""The nation's underlying curve in each year: a smooth trend, plus as much of the year's own as its deaths carry."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.gaps import GapFilter
from mortflow.models.nation import Nation

STIFFNESS = 200.0  # of the trend over years, in a Whittaker smoother
# Standard deviations of what a year adds to the trend: at all ages, in a smooth curve, and in one cell.
YEAR_LEVEL, YEAR_CURVE, YEAR_CELL = 0.02, 0.025, 0.03


def national_years(nation: Nation, gaps: GapFilter) -> tuple[Array, Array, Array]:
    """Year × sex × age log rates, their covariance on the gaps' basis by year, and each cell's further variance."""
    curves, count = np.array([year.curves for year in nation.years]), len(nation.years)
    shocks = np.array(nation.trends.excess).reshape(count, -1)
    bend = np.diff(np.eye(count), 2, axis=0)
    hat = np.linalg.inv(np.eye(count) + STIFFNESS * bend.T @ bend)
    flat = curves.reshape(count, -1)
    trend = hat @ (flat - shocks) + shocks
    fitted, covariances, variances = [], [], []
    for year, own, usual, shock, share in zip(nation.years, flat, trend, shocks, (hat**2).sum(axis=1), strict=True):
        rate, deaths = np.exp(own), year.weight.ravel() * year.deaths.sum() / year.weight.sum()
        expected = np.maximum(deaths * np.exp(usual) / rate, 1e-6)
        cell = YEAR_CELL**2 + shock**2
        weight, error = expected / (1 + cell * expected), own - usual
        # A year that is clearly out of line is believed, in either direction.
        level = max(YEAR_LEVEL**2, np.average(error, weights=weight) ** 2 - 4 / weight.sum())
        prior = level + YEAR_CURVE**2 * gaps.correlation
        information = (weight @ gaps.products).reshape(prior.shape)
        kept = np.linalg.inv(np.eye(len(prior)) + prior @ information)
        passing = gaps.basis @ kept @ prior @ (gaps.basis.T @ (weight * error))
        fitted.append(usual + passing + cell * weight * (error - passing))
        trend_doubt = share * np.linalg.inv(information + np.linalg.inv(gaps.correlation))
        covariances.append(kept @ prior + kept @ trend_doubt @ kept.T)
        variances.append(cell / (1 + cell * expected))
    return np.reshape(fitted, curves.shape), np.array(covariances), np.reshape(variances, curves.shape)
