"""The interval method `paths`. A single rate's bounds follow from the process itself, with no error of simulation."""

from collections.abc import Sequence
from functools import lru_cache
from math import erf
from statistics import NormalDist

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.history import Bounds, History
from mortflow.models.coherent.assumptions import Errors, Shocks
from mortflow.simulation.process import Process
from mortflow.simulation.process_fit import fit_process

SHOCK_RATIOS = np.r_[0, np.geomspace(0.5, 500, 40)]  # of a shock's share to the other errors' standard deviation
_SHIFT = 1 / 3  # of a death, with which the 2/3 power of a count is nearly normal


def normal_quantiles(shares: Sequence[float] | Array) -> Array:
    """Those of the standard normal distribution."""
    return np.array(list(map(NormalDist().inv_cdf, np.asarray(shares).tolist())))


@lru_cache(maxsize=6)
def _shocked_distribution(years: int, prior: Shocks) -> tuple[Array, Array]:
    """Ratio × point: values of a normal error plus so many times the recent shocks, and their normal scores."""
    nodes = normal_quantiles((np.arange(24) + 0.5) / 24)
    sizes = prior.median * np.exp(np.hypot(prior.log_sd, prior.regional_log_sd) * nodes)
    shocks = np.r_[0, np.outer(prior.course[:years], sizes).ravel()]
    # The latest shock stands for all, since two rarely overlap.
    latest = np.repeat(prior.chance * (1 - prior.chance) ** np.arange(years) / len(nodes), len(nodes))
    chance, grid = np.r_[1 - latest.sum(), latest], np.linspace(-7, 7, 561)
    normal = np.array([(1 + erf(x / 2**0.5)) / 2 for x in grid])
    values = np.sinh(np.linspace(np.arcsinh(-6), np.arcsinh(6 + SHOCK_RATIOS * shocks.max()), 240).T)
    shares = np.interp(values[:, None] - SHOCK_RATIOS[:, None, None] * shocks[:, None], grid, normal)
    return values, np.interp(chance @ shares, normal, grid)


def shocked_quantiles(years: int, shares: Array, prior: Shocks) -> Array:
    """Share × ratio: quantiles of a normal error plus so many times the shock of the last `years`."""
    wanted = normal_quantiles(shares)
    return np.array([np.interp(wanted, *row[::-1]) for row in zip(*_shocked_distribution(years, prior), strict=True)]).T


def future_exposure(exposure: Array, rate: Array, ages: Ages, horizon: int, rule: Errors) -> Array:
    """Prefecture × age: a rough population so many years on, which sizes the chance in a year's deaths."""
    group, hazard = ages.by_year, rate.astype(float).clip(max=1)
    single, cumulative = (exposure / np.bincount(group))[:, group], np.cumsum(hazard[:, group], axis=1)
    source, last = np.maximum(np.arange(len(group)) - horizon, 0), ages.firsts[-1] - ages.firsts[0]
    aged = ages.average(single[:, source] * np.exp(cumulative[:, source] - cumulative)) * np.bincount(group)
    if ages.is_open:
        entering, oldest = np.arange(max(last - horizon, 0), last), hazard[:, -1]
        since = oldest[:, None] * (horizon - last + entering + 0.5)
        surviving = np.exp(cumulative[:, entering] - cumulative[:, [last - 1]] - since)
        stayed = exposure[:, -1] * np.exp(-oldest * horizon) + (single[:, entering] * surviving).sum(axis=1)
        aged[:, -1] = stayed if horizon <= last else aged[:, -2] / np.bincount(group)[-2] / oldest
    return exposure + np.interp(ages.midpoints, rule.cohort_ages, (0, 1)) * (aged - exposure)


def rate_bounds(process: Process, rate: Array, horizon: int, levels: Array, exposure: Array | None = None) -> Bounds:
    """Level × prefecture × age bounds of the underlying rate, or with `exposure` of the observed one."""
    variance = process.total_variance(horizon)
    shift = 0.0 if exposure is None else _SHIFT / exposure.clip(min=1)
    chance = 0.0 if exposure is None else rate / exposure.clip(min=1) / (rate + shift) ** 2
    spread = np.sqrt(variance * (rate / (rate + shift)) ** 2 + chance)
    shocks = process.assumptions.shocks
    table = [shocked_quantiles(min(horizon, len(shocks.course)), (1 + side * levels) / 2, shocks) for side in (-1, 1)]
    ratio = process.shock_share * rate / (rate + shift) / spread
    errors = spread * np.array([[np.interp(ratio, SHOCK_RATIOS, row) for row in side] for side in table])
    # Errors of the model are normal in the log of the rate, and chance deaths in its 2/3 power.
    power = np.maximum(2 / 3 * chance / spread**2, 1e-6)
    lower, upper = (rate + shift) * (1 + power * errors).clip(min=0) ** (1 / power) - shift
    return np.minimum(lower, rate), np.maximum(upper, rate)


def process_of(history: History) -> Process:
    """The process at the history's origin, fitted once for all its horizons."""
    if "paths" not in history.memo:
        history.memo["paths"] = fit_process(history)
    return history.memo["paths"]


def paths(history: History, levels: Array) -> Bounds:
    """Bounds of the observed rate."""
    exposure = None
    if history.exposure is not None:
        today = history.exposure[-1], history.forecasts[0, -1]
        exposure = future_exposure(*today, history.ages, history.horizon, history.assumptions.errors)
    return rate_bounds(process_of(history), history.point, history.horizon, levels, exposure)
