"""Sequential conformal intervals, from every error known at the origin."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mortflow.core.arrays import Array
from mortflow.functional.conformal.order_statistic import order_statistic
from mortflow.functional.conformal.quantile_regression import quantile_regression

ROWS_PER_COEFFICIENT = 5


def supported_order(length: int) -> int:
    """The most lags that leave a series enough rows for each coefficient."""
    return max((length - ROWS_PER_COEFFICIENT) // (ROWS_PER_COEFFICIENT + 1), 0)


def autoregressive_order(series: Array, highest: int) -> Array:
    """For each row, the order from 1 to `highest` whose Yule-Walker fit has the least AIC."""
    count, length = series.shape
    centred = series - series.mean(axis=1, keepdims=True)
    covariance = np.array([np.einsum("bt,bt->b", centred[:, k:], centred[:, : length - k]) for k in range(highest + 1)])
    variance, coefficients, aic = covariance[0] + 1e-300, np.zeros((0, count)), []
    for order in range(1, highest + 1):
        partial = (covariance[order] - (coefficients * covariance[order - 1 : 0 : -1]).sum(axis=0)) / variance
        coefficients = np.vstack([coefficients - partial * coefficients[::-1], partial])
        variance = variance * (1 - partial**2)
        aic.append(length * np.log(variance) + 2 * order)
    return np.argmin(aic, axis=0) + 1


def next_quantiles(series: Array, levels: Array) -> Array:
    """Level × row: the quantile of each row's next value, by regression on its own lags."""
    highest = supported_order(series.shape[1])
    if not highest:
        return order_statistic(series.T, levels)
    scale = series.mean(axis=1, keepdims=True) + 1e-300
    series = series / scale
    orders = autoregressive_order(series, highest)
    quantiles = np.empty((len(levels), len(series)))
    for order in range(1, highest + 1):
        if (rows := orders == order).any():
            problems = np.tile(series[rows].T, len(levels))  # one problem for each level and row
            lags = sliding_window_view(problems, order, axis=0).transpose(2, 0, 1)  # the last observation predicts
            design = np.concatenate([np.ones_like(lags[:1]), lags])
            coefficients = quantile_regression(design[:, :-1], problems[order:], levels.repeat(rows.sum()))
            quantiles[:, rows] = (coefficients * design[:, -1]).sum(axis=0).reshape(len(levels), -1)
    return (quantiles * scale.T).clip(min=0)


def sequential(errors: Array, levels: Array) -> Array:
    """Quantile regression of the absolute errors on their own lags. Missing errors are skipped."""
    errors = np.abs(errors)
    series = errors.reshape(len(errors), -1).T
    known = ~np.isnan(series)
    lengths = known.sum(axis=1)
    half_width = np.full((len(levels), len(series)), np.nan)
    for length in set(lengths.tolist()) - {0}:
        rows = lengths == length
        half_width[:, rows] = next_quantiles(series[rows][known[rows]].reshape(-1, length), levels)
    return half_width.reshape(len(levels), *errors.shape[1:])


def sequential_constant(errors: Array, levels: Array) -> Array:
    """The same regression with an intercept alone, which is what the paper's tables report."""
    return order_statistic(np.abs(errors), levels)
