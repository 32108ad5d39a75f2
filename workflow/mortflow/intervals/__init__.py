"""The registry of prediction interval methods."""

from dataclasses import dataclass

from mortflow.core.registry import look_up
from mortflow.core.windows import Windows
from mortflow.functional.conformal import CONFORMAL, MIN_ERRORS, Conformal


@dataclass(frozen=True)
class Method:
    """A method for death rates alone.

    `bounds` names a function from (`History`, levels) to lower and upper, each level × prefecture × age.
    """

    bounds: str
    reaches_any_horizon: bool = False


METHODS: dict[str, Conformal | Method] = CONFORMAL | {
    "adaptive": Method("intervals.adaptive:adaptive"),
    "paths": Method("simulation.rate_bounds:paths", reaches_any_horizon=True),
}

RECOMMENDED = ("paths", "adaptive")
ANY_HORIZON = 999

# Past the backtest's horizon nothing checks the bounds, so they need more past forecasts than `MIN_ERRORS`.
MIN_UNTESTED_ERRORS = 10


def is_split(method: str) -> bool:
    """Whether a method is calibrated once, on the validation years."""
    entry = look_up(METHODS, method, "interval method")
    return isinstance(entry, Conformal) and entry.is_split


def reach(method: str, windows: Windows, origin: int) -> int:
    """The longest horizon at which the years up to an origin can calibrate a method."""
    # A horizon h has `span` - h past errors.
    span = origin - windows.origins[0] + 1
    if is_split(method):
        return min(span, windows.validation_years + 1) - MIN_ERRORS
    if isinstance(entry := METHODS[method], Method) and entry.reaches_any_horizon:
        return ANY_HORIZON
    return max(min(span - MIN_ERRORS, windows.horizon), span - MIN_UNTESTED_ERRORS)
