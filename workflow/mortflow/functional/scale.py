"""The scale on which curves are modelled. They are logged, smoothed or cut off only on request."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.functional.panel import Panel, first_cell, grid_positions
from mortflow.functional.smoothing_spline import FEWEST_POINTS, smoothing_spline


@dataclass(frozen=True)
class Scale:
    """The keywords `log`, `smooth` and `floor` of the public functions."""

    log: bool = False
    smooth: bool = False
    floor: float | None = None

    def __post_init__(self) -> None:
        if not all(isinstance(switch, bool | np.bool_) for switch in (self.log, self.smooth)):
            raise InputError(f"log and smooth must be True or False, but are {self.log!r} and {self.smooth!r}.")
        if self.floor is not None and not (isinstance(self.floor, Real) and np.isfinite(self.floor)):
            raise InputError(f"floor must be the least possible value, such as 0, but is {self.floor!r}.")

    def modelled(self, panel: Panel) -> Array:
        """The curves that a model is fitted to. Each is made from its own values alone."""
        curves, given = panel.values, panel.given
        if self.floor is not None and (below := given.values < self.floor).any():
            raise InputError(f"floor is {self.floor}, and the value at {first_cell(given, below)} is less. Lower it.")
        if self.log:
            if (unusable := given.values <= 0).any():
                raise InputError(
                    f"log=True needs positive values, and {unusable.sum():,} are not, the first at "
                    f"{first_cell(given, unusable)}. Leave out log, and give floor=0 to keep the forecast from "
                    "falling below zero."
                )
            curves = np.log(curves)
        if self.smooth:
            positions = grid_positions(panel.labels("grid"))
            if positions is None or len(positions) < FEWEST_POINTS:
                raise InputError(f"smooth=True needs at least {FEWEST_POINTS} numbers as the labels of the grid.")
            curves = smoothing_spline(positions, curves)
        return curves

    def cut(self, values: Array) -> Array:
        """Forecasts or bounds, kept from falling below the floor, or below zero where logs were modelled."""
        least = max(-np.inf if self.floor is None else self.floor, 0 if self.log else -np.inf)
        return values.clip(min=least)

    def restored(self, forecast: Array) -> Array:
        """A model's forecast on the scale of the data."""
        return self.cut(np.exp(forecast.clip(max=300)) if self.log else forecast)  # The clip only prevents overflow.
