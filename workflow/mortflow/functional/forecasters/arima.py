"""Automatic non-seasonal ARIMA: the stepwise search of Hyndman & Khandakar (2008)."""

from dataclasses import dataclass
from functools import cache, lru_cache, reduce

import numpy as np

from mortflow.core.arrays import Array
from mortflow.functional.forecasters import FitError, arma

MIN_LENGTH = 5
MAX_ORDER = 5
MAX_DIFFERENCES = 2
KPSS_CRITICAL = 0.463  # 5%, level stationarity (Kwiatkowski et al. 1992)
MIN_ROOT = 1.01
NEIGHBOURS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


@dataclass(frozen=True)
class Fit:
    """One ARMA model of the differenced series. A rejected model has an infinite AICc."""

    p: int
    q: int
    constant: bool
    aicc: float = np.inf
    log_likelihood: float = -np.inf
    forecast: Array | None = None


def kpss(series: Array) -> float:
    """The KPSS statistic for level stationarity, with a Bartlett window of 3 √n / 13 lags."""
    n, errors = len(series), series - series.mean()
    lags = int(3 * np.sqrt(n) / 13)
    long_run = errors @ errors + sum(2 * (1 - k / (lags + 1)) * (errors[k:] @ errors[:-k]) for k in range(1, lags + 1))
    return float((np.cumsum(errors) ** 2).sum() / (n * long_run))


@cache
def _powers(radius: float, count: int) -> Array:
    return radius ** np.arange(1, count + 1)


@lru_cache(maxsize=1)
def _moments(values: bytes) -> tuple[float, float]:
    """A series' mean, and ten standard errors of it: a unit step in the mean then matters as one in a coefficient."""
    series = np.frombuffer(values)
    return series.mean(), float(10 * series.std(ddof=1) / np.sqrt(len(series)))


def _roots_beyond(coefficients: Array, radius: float) -> bool:
    """Whether every root of 1 - c₁z - c₂z² - … lies beyond `radius`."""
    return not len(coefficients) or arma.to_partials(coefficients * _powers(radius, len(coefficients)))


def _invertible(ma: Array) -> Array:
    """The MA coefficients with the same autocorrelations and no root inside the unit circle."""
    if _roots_beyond(-ma, 1.0):
        return ma
    if len(ma) == 1:
        return 1 / ma
    companion = np.eye(len(ma), k=-1)
    companion[0] = -ma
    inverse_roots = np.linalg.eigvals(companion)
    outside = np.abs(inverse_roots) > 1
    inverse_roots[outside] = 1 / inverse_roots[outside]
    return reduce(np.convolve, ([1, -root] for root in inverse_roots), np.ones(1))[1:].real


def fit_arma(series: Array, p: int, q: int, constant: bool, horizon: int) -> Fit:
    """Maximum likelihood from a conditional least-squares start. Roots near the unit circle are rejected."""
    n, count = len(series), p + q + constant + 1
    rejected = Fit(p, q, constant)
    if n <= count + 1:
        return rejected
    mean, unit = _moments(series.tobytes())
    work = np.zeros((arma.WORK_ROWS, n + horizon + p + q + 3))
    x = np.zeros(count - 1)
    x[p + q :] = mean / unit
    problem = (series, p, q, unit, True, work)
    if p + q:
        if not np.isfinite(arma.minimise(x, (series, p, q, unit, False, work))):
            return rejected
        if not arma.to_partials(x[:p]):
            return rejected
        x[:p] = np.arctanh(x[:p])
        x[p : p + q] = _invertible(x[p : p + q])
        if not np.isfinite(arma.minimise(x, problem)):
            return rejected
        x[p : p + q] = _invertible(x[p : p + q])
    log_likelihood = -n * (arma.exact(x, problem, horizon) + 0.5 + 0.5 * np.log(2 * np.pi))
    if not (_roots_beyond(work[0, :p], MIN_ROOT) and _roots_beyond(-x[p : p + q], MIN_ROOT)):
        return rejected
    aicc = -2 * log_likelihood + 2 * count * n / (n - count - 1)
    return Fit(p, q, constant, aicc, log_likelihood, work[4, n : n + horizon] + x[p + q :].sum() * unit)


def _stepwise(series: Array, differences: int, horizon: int) -> Fit:
    """Start from a few simple models, and move to the first better neighbour until there is none."""
    length = len(series) + differences
    top = min(MAX_ORDER, length // 3)
    start, constant = (1 if length < 10 else 2), differences < 2

    @cache
    def fit(p: int, q: int, constant: bool) -> Fit:
        return fit_arma(series, p, q, constant, horizon)

    first = [fit(p, q, constant) for p, q in ((start, start), (0, 0), (1, 0), (0, 1))]
    best = min([*first, fit(0, 0, False)], key=lambda model: model.aicc)
    while True:
        moves = [(best.p + dp, best.q + dq, constant) for dp, dq in NEIGHBOURS]
        if differences < 2:
            moves.append((best.p, best.q, not constant))
        fits = (fit(p, q, c) for p, q, c in moves if 0 <= p <= top and 0 <= q <= top)
        better = next((model for model in fits if model.aicc < best.aicc), None)
        if better is None:
            return best
        best, constant = better, better.constant


def arima(series: Array, horizon: int, *, max_differences: int = MAX_DIFFERENCES) -> tuple[Array, str]:
    """Forecast with the ARIMA model found by KPSS tests and a stepwise search on AICc."""
    if len(series) < MIN_LENGTH:
        raise FitError("too short")
    series = np.array(series, dtype=float)
    negligible = 1e-10 * np.abs(series).max()
    last_values: list[float] = []
    while np.ptp(series) > negligible and len(last_values) < max_differences and kpss(series) > KPSS_CRITICAL:
        last_values.append(series[-1])
        series = np.diff(series)
    if np.ptp(series) <= negligible:
        raise FitError("no noise to fit")
    d = len(last_values)
    best = _stepwise(series, d, horizon)
    if best.forecast is None or not np.isfinite(best.aicc):
        raise FitError("fit failed")
    forecast = best.forecast
    for last in reversed(last_values):
        forecast = last + np.cumsum(forecast)
    suffix = {(0, True): " with non-zero mean", (0, False): " with zero mean", (1, True): " with drift"}
    return forecast, f"ARIMA({best.p},{d},{best.q}){suffix.get((d, best.constant), '')}"


def stationary_arma(series: Array, horizon: int) -> tuple[Array, str]:
    """The same search with no differencing. A series that it cannot fit stays at its mean."""
    try:
        return arima(series, horizon, max_differences=0)
    except FitError as error:
        return np.full(horizon, series.mean()), f"mean (fallback: {error})"
