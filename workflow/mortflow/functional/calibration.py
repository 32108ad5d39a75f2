"""A model's forecasts from expanding windows, and the conformal bounds that their errors give.

An origin is the number of times in a window. Nothing after it touches its forecast or its bounds.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import DataWarning
from mortflow.core.registry import load
from mortflow.core.windows import SHORTEST_WINDOW, USUAL_SIZES
from mortflow.functional.conformal import CONFORMAL, MIN_ERRORS
from mortflow.functional.models import Rule, forecast_window
from mortflow.functional.panel import Panel
from mortflow.functional.scale import Scale

USUAL_METHOD = "sequential-constant"
SEQUENTIAL_PERIODS = 100  # Each costs a fit. The paper's panel has fewer, so all of its errors count.


@dataclass(frozen=True)
class Calibration:
    """Which past forecasts a conformal method learns from."""

    method: str
    periods: int  # the latest times whose errors count

    @classmethod
    def of(cls, method: str, periods: int | None, horizon: int) -> "Calibration":
        """By default a split method gets the paper's validation set, or the least that reaches the horizon."""
        split_periods = max(USUAL_SIZES["validation_years"], horizon + MIN_ERRORS - 1)
        return cls(method, periods or (split_periods if CONFORMAL[method].is_split else SEQUENTIAL_PERIODS))

    def origins(self, known: int, horizon: int) -> range:
        """Those whose errors count when so many times are known. A split method's start just before its periods."""
        first = known - self.periods - (0 if CONFORMAL[self.method].is_split else horizon - 1)
        return range(max(first, SHORTEST_WINDOW), known - horizon + 1)


@dataclass(frozen=True)
class Forecasts:
    """One model's forecasts of a panel from any origin. Each window is fitted once, when it is first needed."""

    panel: Panel
    modelled: Array
    scale: Scale
    horizon: int
    model: str
    forecaster: str
    rule: Rule
    _fitted: dict[int, tuple[Array, list[Array]]] = field(default_factory=dict)

    def _from(self, origin: int) -> tuple[Array, list[Array]]:
        if origin not in self._fitted:
            window = self.modelled[:, :, :origin]
            ahead, chosen = forecast_window(
                window, self.panel.weights, self.horizon, self.model, self.forecaster, self.rule
            )
            self._fitted[origin] = self.scale.restored(ahead), chosen
        return self._fitted[origin]

    def point(self, origin: int, horizon: int) -> Array:
        """Row × column × grid."""
        return self._from(origin)[0][:, :, horizon - 1]

    def specifications(self, origin: int) -> list[Array]:
        """For each column, the time-series model of each factor."""
        return self._from(origin)[1]

    def observed(self, origin: int, horizon: int) -> Array:
        """The curves that `point` forecasts, as they were given."""
        return self.panel.values[:, :, origin + horizon - 1]

    def bounds(self, origin: int, horizon: int, calibration: Calibration, levels: Array, known: int) -> Array:
        """Side × level × row × column × grid, from the errors of the first `known` times. NaN if they are too few."""
        point, origins = self.point(origin, horizon), calibration.origins(known, horizon)
        if len(origins) < MIN_ERRORS or not len(levels):
            return np.full((2, len(levels), *point.shape), np.nan)
        errors = np.array([self.observed(past, horizon) - self.point(past, horizon) for past in origins])
        method = load(CONFORMAL[calibration.method].half_width)
        half_width = method(errors.reshape(len(errors), -1, point.shape[-1]), levels).reshape(-1, *point.shape)
        # Errors that never vary leave split-sd with nothing to scale, and their size is then the half-width.
        half_width = np.where(np.isnan(half_width), np.abs(errors).max(axis=0), half_width)
        return self.scale.cut(np.array([point - half_width, point + half_width]))

    def warn_of_fallbacks(self, origins: Iterable[int]) -> None:
        """Say where the forecaster could not be used."""
        names = [name for origin in origins for column in self.specifications(origin) for name in column.flat if name]
        if fallbacks := [name for name in names if "fallback" in name]:
            warnings.warn(
                f"{self.forecaster} could not model {len(fallbacks):,} of the {len(names):,} series of {self.model}, "
                f"which got a random walk with drift: {fallbacks[0]}.",
                DataWarning,
                stacklevel=3,
            )
