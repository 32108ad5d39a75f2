"""Poisson maximum likelihood for year × age counts, with the log rate as a sum of age, period and cohort terms.

A backtest fits hundreds of these. The tests compare them with statsmodels, and docs/performance.md with R.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solve
from scipy.optimize import minimize_scalar

from mortflow.core.arrays import Array

CLIPPED_COHORTS = 3  # at each end, which are seen too few times to be estimated
# A prior worth this many deaths fixes what the data leave free, and keeps a term with no deaths finite.
RIDGE = 1e-3
TOLERANCE, MAX_ITERATIONS, MAX_STEP = 1e-5, 200, 2.0


@dataclass(frozen=True)
class Fit:
    """log rate = age term + Σ pattern × period term + cohort term."""

    age_term: Array
    patterns: Array  # term × age
    periods: Array  # term × year
    cohorts: Array | None = None  # the oldest first; NaN where not estimated

    def log_rate(self) -> Array:
        """Year × age."""
        total = self.age_term + self.periods.T @ self.patterns
        return total if self.cohorts is None else total + self.cohorts[_cohort_of(*total.shape)]

    def forecast(self, horizon: int) -> Array:
        """Horizon × age. Period terms are random walks with drift, and the cohort term an ARIMA(1,1,0) with drift."""
        years = self.periods.shape[1]
        drift = (self.periods[:, -1:] - self.periods[:, :1]) / (years - 1)
        periods = np.hstack([self.periods, self.periods[:, -1:] + drift * np.arange(1, horizon + 1)])
        cohorts = None
        if self.cohorts is not None:
            known = np.flatnonzero(~np.isnan(self.cohorts))
            later = _continue(self.cohorts[known], len(self.cohorts) - 1 - known[-1] + horizon)
            cohorts = np.r_[np.full(known[0], self.cohorts[known[0]]), self.cohorts[known], later]
        return Fit(self.age_term, self.patterns, periods, cohorts).log_rate()[years:]


def _cohort_of(years: int, ages: int) -> Array:
    return np.arange(years)[:, None] + np.arange(ages)[::-1]


def _continue(series: Array, steps: int) -> Array:
    """The forecast of a series whose changes are AR(1) about a mean, by exact maximum likelihood."""
    change = np.diff(series)

    def profile(slope: float) -> tuple[float, float]:
        first = np.sqrt(1 - slope**2)
        response = np.r_[first * change[0], change[1:] - slope * change[:-1]]
        regressor = np.r_[first, np.full(len(change) - 1, 1 - slope)]
        mean = regressor @ response / (regressor @ regressor)
        return len(change) * np.log(np.sum((response - mean * regressor) ** 2) + 1e-300) - 2 * np.log(first), mean

    slope = minimize_scalar(lambda slope: profile(slope)[0], bounds=(-0.99, 0.99), method="bounded").x
    mean = profile(slope)[1]
    return series[-1] + np.cumsum(mean + (change[-1] - mean) * slope ** np.arange(1, steps + 1))


def _mean_log_rate(deaths: Array, exposure: Array) -> Array:
    return np.log((deaths.sum(axis=0) + 0.5) / (exposure.sum(axis=0) + 0.5))


def fit_linear(deaths: Array, exposure: Array, patterns: Array, *, free_ages: bool, cohort_degree: int | None) -> Fit:
    """Newton's method for fixed age patterns. The cohort term's trend of `cohort_degree` goes to the other terms."""
    years, ages = deaths.shape
    year, age = (index.ravel() for index in np.indices(deaths.shape))
    cohort, cells = _cohort_of(years, ages).ravel(), np.arange(deaths.size)
    clipped = min(CLIPPED_COHORTS, years - 1, (years + ages - 5) // 2) * (cohort_degree is not None)
    used = (cohort >= clipped) & (cohort < years + ages - 1 - clipped)
    terms = [(year, pattern[age]) for pattern in patterns] + [(age, np.full(deaths.size, float(free_ages)))]
    terms += [(cohort, np.full(deaths.size, float(cohort_degree is not None)))]
    design = sparse.hstack([sparse.csr_array((values, (cells, index))) for index, values in terms], format="csr")
    base = _mean_log_rate(deaths, exposure)
    level = np.linalg.lstsq(patterns.T, base)[0] * (not free_ages)
    start = np.r_[np.repeat(level, years), base * free_ages, np.zeros(years + ages - 1)]
    theta, observed, people = start.copy(), deaths.ravel() * used, exposure.ravel() * used
    for _ in range(MAX_ITERATIONS):
        mean = people * np.exp(design @ theta)
        hessian = (design.T @ design.multiply(mean[:, None]).tocsr()).toarray() + RIDGE * np.eye(len(theta))
        step = solve(
            hessian, design.T @ (observed - mean) - RIDGE * (theta - start), assume_a="pos", check_finite=False
        )
        largest = np.abs(design @ step)[used].max()
        theta += step * MAX_STEP / max(largest, MAX_STEP)
        if largest < TOLERANCE:
            break
    periods, age_term, cohorts = np.split(theta, [len(patterns) * years, len(patterns) * years + ages])
    fit = Fit(age_term, patterns, periods.reshape(-1, years))
    return fit if cohort_degree is None else _detrended(fit, cohorts, np.unique(cohort[used]), cohort_degree, free_ages)


def _detrended(fit: Fit, cohorts: Array, estimated: Array, degree: int, free_ages: bool) -> Fit:
    trend = np.polynomial.Polynomial.fit(estimated, cohorts[estimated], degree)(np.arange(len(cohorts)))
    moved = trend[_cohort_of(fit.periods.shape[1], len(fit.age_term))]
    by_age = moved.mean(axis=0) * free_ages
    rest = np.full(len(cohorts), np.nan)
    rest[estimated] = (cohorts - trend)[estimated]
    by_year = np.linalg.lstsq(fit.patterns.T, (moved - by_age).T)[0]
    return Fit(fit.age_term + by_age, fit.patterns, fit.periods + by_year, rest)


def fit_bilinear(deaths: Array, exposure: Array) -> Fit:
    """a(x) + b(x) k(t), by Newton steps for the years and for the ages in turn (Brouhns, Denuit & Vermunt 2002)."""
    start = _mean_log_rate(deaths, exposure)
    a, b, k = start.copy(), np.ones(len(start)), np.zeros(len(deaths))
    before = np.zeros(deaths.shape)
    for _ in range(MAX_ITERATIONS):
        mean = exposure * np.exp(a + k[:, None] * b)
        k += (((deaths - mean) @ b - RIDGE * k) / (mean @ b**2 + RIDGE)).clip(-MAX_STEP / 4, MAX_STEP / 4)
        mean = exposure * np.exp(a + k[:, None] * b)
        by_a, by_b = (deaths - mean).sum(axis=0) - RIDGE * (a - start), k @ (deaths - mean) - RIDGE * (b - 1)
        aa, ab, bb = mean.sum(axis=0) + RIDGE, k @ mean, k**2 @ mean + RIDGE
        step = np.array([bb * by_a - ab * by_b, aa * by_b - ab * by_a]) / (aa * bb - ab**2)
        step /= np.maximum(np.abs(step[0] + k[:, None] * step[1]).max(axis=0) / MAX_STEP, 1)
        a, b = a + step[0], b + step[1]
        fitted = a + k[:, None] * b
        if np.abs(fitted - before).max() < TOLERANCE:
            break
        before = fitted
    return Fit(a, b[None], k[None])
