"""The paper's three models, from the curves of one window to their forecast (its section 4)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortflow.core.arguments import checked_count, checked_name
from mortflow.core.arrays import Array
from mortflow.functional.components import is_real
from mortflow.functional.factor_count import FACTOR_RULES, MAX_FACTORS, factor_count
from mortflow.functional.factor_model import common_factors, eigen_of_covariance, factor_loadings
from mortflow.functional.fanova import one_way_means, sum_of_effects, two_way_means
from mortflow.functional.forecasters import forecast_series
from mortflow.functional.row_components import row_components

ROUNDING = 1e-13  # Residuals this small, beside the largest value, are rounding error.
Rule = str | int


def checked_rule(factors: Rule) -> Rule:
    """The name of a rule that counts the factors, or a number of them."""
    if isinstance(factors, str):
        return checked_name(factors, FACTOR_RULES, "factor rule")
    return checked_count(factors, "factors", least=0)


def is_free_of_units(rule: Rule) -> bool:
    """Whether a rule gives the same count in any units. The paper's other rules hold eigenvalues against constants."""
    return rule == "ratio" or isinstance(rule, int)


@dataclass(frozen=True)
class Reduced:
    """One column's residuals as a few time series, each of which has a curve for every row."""

    series: Array  # factor × time if the rows share them, and otherwise row × factor × time; NaN where a row has fewer
    curves: Array  # row × factor × grid
    eigenvalues: Array | None = None


def _unit(residual: Array, rule: Rule) -> float:
    return (float(np.abs(residual).max()) or 1.0) if is_free_of_units(rule) else 1.0


def shared_factors(residual: Array, weights: Array, rule: Rule) -> Reduced:
    """The functional factor model of row × time × grid residuals."""
    rows, times, points = residual.shape
    unit = _unit(residual, rule)
    eigenvalues, eigenvectors = eigen_of_covariance(residual / unit * np.sqrt(weights))
    # Curves without noise have their sharpest drop at their rank, where the rule does not look. A point that never
    # varies, or a sum that is fixed, lowers the rank of noisy curves too, but not by half.
    rank = int(is_real(eigenvalues).sum())
    if rule == "ratio" and rank <= MAX_FACTORS and 2 * rank < min(times - 1, rows * points):
        rule = rank
    factors = common_factors(eigenvectors, factor_count(eigenvalues, rows, rule))
    return Reduced(factors, factor_loadings(residual, factors).swapaxes(0, 1), eigenvalues * unit * unit)


def separate_components(residual: Array, weights: Array, rule: Rule) -> Reduced:
    """Each row's own principal components. They have a rule of their own, which only a number of factors overrides."""
    unit = _unit(residual, rule)
    scores, basis = row_components(residual / unit * np.sqrt(weights), rule if isinstance(rule, int) else None)
    # The forecasters' searches depend a little on a series' size, so the scores get that of the factors.
    size = np.sqrt((scores**2).mean(axis=-1, keepdims=True)) if is_free_of_units(rule) else 1.0
    return Reduced(scores / size, basis * size * unit / np.sqrt(weights))


@dataclass(frozen=True)
class Model:
    """Whether the one-way effects are taken out, and what is done with the residuals."""

    has_interaction: bool
    reduce: Callable[[Array, Array, Rule], Reduced]


PROPOSED, NO_CHANGE = "twa-owa-ffm", "naive"
MODELS = {
    PROPOSED: Model(True, shared_factors),
    "twa-ffm": Model(False, shared_factors),
    "twa-mfts": Model(False, separate_components),
}


def fit(curves: Array, weights: Array, model: Model, rule: Rule) -> tuple[Array, list[Reduced]]:
    """The sum of a model's effects (row × column × grid), and each column's residuals reduced."""
    effects = sum_of_effects(*two_way_means(curves))
    # With one row or column it is zero, and a confidence set would tell two models apart by its rounding error.
    if model.has_interaction and min(curves.shape[:2]) > 1:
        effects = effects + one_way_means(curves - effects[:, :, None])
    residual = curves - effects[:, :, None]
    residual[np.abs(residual).max(axis=(2, 3)) <= ROUNDING * np.abs(curves).max()] = 0
    return effects, [model.reduce(of_column, weights, rule) for of_column in residual.swapaxes(0, 1)]


def forecast_residuals(reduced: Reduced, horizon: int, forecaster: str) -> tuple[Array, Array]:
    """Row × horizon × grid: each series' forecast times its curves. Also the time-series model chosen for each."""
    ahead = np.zeros((*reduced.series.shape[:-1], horizon))
    chosen = np.full(reduced.series.shape[:-1], "", dtype=object)
    for at in map(tuple, np.argwhere(~np.isnan(reduced.series[..., 0]))):
        ahead[at], chosen[at] = forecast_series(reduced.series[at], horizon, forecaster)
    return np.swapaxes(ahead, -1, -2) @ np.nan_to_num(reduced.curves), chosen


def forecast_window(
    curves: Array, weights: Array, horizon: int, model: str, forecaster: str, rule: Rule
) -> tuple[Array, list[Array]]:
    """Row × column × horizon × grid, and the time-series models chosen in each column."""
    if model == NO_CHANGE:
        return curves[:, :, -1:].repeat(horizon, axis=2), []
    effects, columns = fit(curves, weights, MODELS[model], rule)
    residuals, chosen = zip(*(forecast_residuals(reduced, horizon, forecaster) for reduced in columns), strict=True)
    return effects[:, :, None] + np.stack(residuals, axis=1), list(chosen)
