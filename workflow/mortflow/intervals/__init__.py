"""The registry of prediction interval methods."""

from dataclasses import dataclass

from mortflow.core.registry import look_up
from mortflow.core.windows import Windows


@dataclass(frozen=True)
class Method:
    """`bounds` names a function from (`History`, levels) to lower and upper, each level × prefecture × age."""

    bounds: str
    uses_validation_years: bool = False
    reaches_any_horizon: bool = False


METHODS = {
    "split-sd": Method("functional.conformal.split:split_sd", uses_validation_years=True),
    "split-quantile": Method("functional.conformal.split:split_quantile", uses_validation_years=True),
    "sequential": Method("functional.conformal.sequential:sequential"),
    "sequential-constant": Method("functional.conformal.sequential:sequential_constant"),
    "adaptive": Method("intervals.adaptive:adaptive"),
    "paths": Method("simulation.rate_bounds:paths", reaches_any_horizon=True),
}

RECOMMENDED = ("paths", "adaptive")
ANY_HORIZON = 999

# The fewest past forecasts of a horizon that bounds are made from. Past the backtest's horizon nothing checks
# the bounds, so more are asked for.
MIN_ERRORS = 2
MIN_UNTESTED_ERRORS = 10


def reach(method: str, windows: Windows, origin: int) -> int:
    """The longest horizon at which the years up to an origin can calibrate a method."""
    # A horizon h has `span` - h past errors.
    span = origin - windows.origins[0] + 1
    if look_up(METHODS, method, "interval method").uses_validation_years:
        return min(span, windows.validation_years + 1) - MIN_ERRORS
    if METHODS[method].reaches_any_horizon:
        return ANY_HORIZON
    return max(min(span - MIN_ERRORS, windows.horizon), span - MIN_UNTESTED_ERRORS)
