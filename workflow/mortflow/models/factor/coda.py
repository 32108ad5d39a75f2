"""The paper's model on life-table deaths, which are a composition, through the centred log-ratio transform.

The last age group is split into the deaths of its first years and the survivors, so that the deaths fix its rate too.
The log-ratios add up to 0, so that of the survivors is not stored.
"""

from dataclasses import replace

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.factor.factors import Factors, Window
from mortflow.models.factor.paper import functional_factor_model


def _widths(ages: Ages) -> Array:
    return np.nan_to_num(ages.widths, nan=1)


def log_ratios(log_rate: Array, ages: Ages) -> Array:
    """Along the last axis: log d(x) less its mean, with one further part for the survivors."""
    hazard = np.exp(log_rate) * _widths(ages)
    passed = hazard.cumsum(axis=-1)
    log_deaths = np.concatenate([hazard - passed + np.log(-np.expm1(-hazard)), -passed[..., -1:]], axis=-1)
    return log_deaths - log_deaths.mean(axis=-1, keepdims=True)


def to_log_rate(stored: Array, ages: Ages) -> Array:
    """The inverse of `log_ratios`, from all but their last part."""
    log_deaths = np.concatenate([stored, -stored.sum(axis=-1, keepdims=True)], axis=-1)
    log_later = np.logaddexp.accumulate(log_deaths[..., :0:-1], axis=-1)[..., ::-1]
    hazard = np.logaddexp(0, stored - log_later)
    return np.log(hazard.clip(min=1e-300) / _widths(ages))


def coda_ffm(window: Window) -> Factors:
    """The two-way and one-way effects add up to each population's mean curve, and the factor model takes the rest."""
    ratios = log_ratios(window.log_rate, window.ages)
    factors = functional_factor_model(replace(window, log_rate=ratios, effects=ratios.mean(axis=1)))
    assert factors.loading is not None
    return replace(factors, mean_curve=factors.mean_curve[..., :-1], loading=factors.loading[..., :-1])
