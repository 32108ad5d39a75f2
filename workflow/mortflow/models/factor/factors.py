"""What a factor model is given and returns, and what several of them share."""

from dataclasses import dataclass

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.functional.components import principal_components, project


@dataclass(frozen=True)
class Window:
    """One sex's training data."""

    log_rate: Array  # prefecture × year × age
    exposure: Array | None  # the same shape
    effects: Array | float  # prefecture × age: the sum of the model's FANOVA effects, or 0 if it has none
    factor_rule: str | int
    ages: Ages

    @property
    def residual(self) -> Array:
        """Log rates less the FANOVA effects."""
        return self.log_rate - np.expand_dims(np.atleast_1d(self.effects), -2)


@dataclass(frozen=True)
class Factors:
    """Log rates as mean + Σ factor × loading + Σ score × basis. A model may lack either sum."""

    mean_curve: Array  # prefecture × age
    factor: Array | None = None  # factor × year, common to all prefectures
    loading: Array | None = None  # factor × prefecture × age
    eigenvalue: Array | None = None
    score: Array | None = None  # prefecture × component × year; NaN for components that a prefecture lacks
    basis: Array | None = None  # prefecture × component × age


def common_components(
    centred: Array, count: int, prefectures: int, weights: Array | float = 1.0
) -> tuple[Array, Array]:
    """The `factor` and `loading` of a year × age surface that all prefectures share."""
    basis = principal_components(centred * weights, count)[1]
    basis = basis[~np.isnan(basis[:, 0])]
    return project(centred, basis), np.repeat(basis[:, None], prefectures, axis=1)


def pooled_log_rate(log_rate: Array, exposure: Array | None) -> Array:
    """The year × age log rate of all prefectures together. Without exposures they weigh the same."""
    if exposure is None:
        return log_rate.mean(axis=0)
    weights = exposure + 1e-9  # At an age that nobody has reached, the prefectures weigh the same.
    return np.log((np.exp(log_rate) * weights).sum(axis=0) / weights.sum(axis=0))
