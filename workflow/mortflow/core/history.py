"""What is known at an origin. An interval method sees nothing else, so it cannot look ahead."""

from dataclasses import dataclass, field
from typing import Any

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.windows import SHORTEST_WINDOW

FITTED_HORIZON = 10  # the longest horizon whose errors `paths` learns from
# What a model may say of its own errors: variables of its forecasts, with their dimensions after sex and origin.
MODEL_ERRORS = {
    "pace_spread": (),
    "decade_spread": (),
    "gap_leading": ("prefecture", "age"),
    "gap_rest": ("prefecture", "age"),
    "gap_weight": ("prefecture", "age"),
    "gap_between_sexes": ("prefecture",),
    "gap_slope_with": ("prefecture",),
    "gap_slope_apart": ("prefecture",),
}
Bounds = tuple[Array, Array]


@dataclass(frozen=True)
class History:
    """One sex's forecasts and data, from the first year up to an origin."""

    horizon: int
    forecasts: Array  # horizon × origin × prefecture × age; the first origin is the second year
    observed: Array  # year × prefecture × age
    exposure: Array | None  # effective: over the dispersion
    ages: Ages
    validation: slice  # of `observed`
    point: Array  # the forecast that needs bounds
    memo: dict[str, Any]  # for what a method can share between the horizons of an origin
    assumptions: Any  # the `Assumptions` of a later layer, which only `paths` reads
    model_errors: dict[str, Array] = field(default_factory=dict)  # those of `MODEL_ERRORS` that the model gives

    def past(self, horizon: int) -> Array:
        """Earlier forecasts at a horizon, one for each of the last years of `observed`."""
        return self.forecasts[horizon - 1, :-horizon].astype(float)

    def errors(self) -> Array:
        """Observed less forecast rates at this horizon, oldest first."""
        return self.observed[SHORTEST_WINDOW - 1 + self.horizon :] - self.past(self.horizon)

    def validation_errors(self) -> Array:
        """The errors of forecasts that were made no earlier than the year before the validation years."""
        first_origin = max(self.validation.start - SHORTEST_WINDOW, 0)
        origins = slice(first_origin, max(self.validation.stop - SHORTEST_WINDOW + 1 - self.horizon, 0))
        return self.errors()[origins]
