"""A model's forecasts from every origin, from which each origin's history and bounds are taken."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import effective
from mortflow.core.history import MODEL_ERRORS, Bounds, History
from mortflow.core.registry import load
from mortflow.core.windows import SHORTEST_WINDOW, Windows
from mortflow.functional.conformal import Conformal
from mortflow.intervals import METHODS, Method, reach
from mortflow.models.coherent.assumptions import Assumptions

if TYPE_CHECKING:
    import xarray as xr


def _bounds(method: Conformal | Method, history: History, levels: Array) -> Bounds:
    if isinstance(method, Method):
        return load(method.bounds)(history, levels)
    half_width = load(method.half_width)(history.validation_errors() if method.is_split else history.errors(), levels)
    return history.point - half_width, history.point + half_width


@dataclass(frozen=True)
class Record:
    """One sex's forecasts from every origin, and its data for every year."""

    forecasts: Array
    observed: Array
    exposure: Array | None
    ages: Ages
    windows: Windows
    assumptions: Assumptions = Assumptions()
    model_errors: dict[str, Array] = field(default_factory=dict)  # by origin first
    memos: dict[int, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        forecasts: "xr.Dataset",
        smoothed: "xr.Dataset",
        sex: str,
        windows: Windows,
        assumptions: Assumptions = Assumptions(),
    ) -> "Record":
        """One sex's part of a cube from `forecast_rates`, and of the cube that it was made from."""
        names = [name for name in ("observed_rate", "exposure", "dispersion") if name in smoothed]
        data = effective(smoothed[names].sel(sex=sex).compute()).transpose("year", "prefecture", "age")
        rates = forecasts.forecast.sel(sex=sex).compute().transpose("horizon", "origin", "prefecture", "age").values
        exposure = data.exposure.values if "exposure" in data else None
        errors = {
            name: forecasts[name].sel(sex=sex).transpose("origin", *dims).values
            for name, dims in MODEL_ERRORS.items()
            if name in forecasts
        }
        return cls(rates, data.observed_rate.values, exposure, Ages.of(data), windows, assumptions, errors)

    def history(self, origin: int, horizon: int, point: Array | None = None) -> History:
        """The part known at an origin. `point` takes the place of the record's own forecast."""
        known = origin - self.windows.first_year + 1
        end = self.windows.validation_end(origin) - self.windows.first_year + 1
        return History(
            horizon,
            self.forecasts[:, : known - SHORTEST_WINDOW + 1],
            self.observed[:known],
            None if self.exposure is None else self.exposure[:known],
            self.ages,
            slice(end - self.windows.validation_years, end),
            (self.forecasts[horizon - 1, known - SHORTEST_WINDOW] if point is None else point).astype(float),
            self.memos.setdefault(origin, {}),
            self.assumptions,
            {name: values[known - SHORTEST_WINDOW] for name, values in self.model_errors.items()},
        )

    def bounds(
        self,
        origin: int,
        horizon: int,
        methods: Sequence[str],
        levels: Sequence[float],
        point: Array | None = None,
    ) -> Bounds:
        """Lower and upper bounds, method × level × prefecture × age. NaN where history cannot calibrate them."""
        history = self.history(origin, horizon, point)
        bounds = np.full((2, len(methods), len(levels), *history.point.shape), np.nan)
        for i, method in enumerate(methods):
            if horizon <= reach(method, self.windows, origin):
                bounds[:, i] = _bounds(METHODS[method], history, np.asarray(levels))
        return bounds[0].clip(min=0), bounds[1]
