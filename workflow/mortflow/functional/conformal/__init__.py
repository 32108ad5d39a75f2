"""Conformal intervals (the paper's section 4). Each method turns past errors into half-widths.

The errors are time × row × grid, oldest first and all at one horizon. The half-widths are level × row × grid.
"""

from dataclasses import dataclass

MIN_ERRORS = 2  # the fewest that bounds are made from


@dataclass(frozen=True)
class Conformal:
    """`half_width` names a function of (errors, levels). A split method is calibrated once, on a validation set."""

    half_width: str
    is_split: bool = False
    pools_points: bool = False  # whether its quantile is of the errors at all points of a curve together


CONFORMAL = {
    "split-sd": Conformal("functional.conformal.split:split_sd", is_split=True, pools_points=True),
    "split-quantile": Conformal("functional.conformal.split:split_quantile", is_split=True),
    "sequential": Conformal("functional.conformal.sequential:sequential"),
    "sequential-constant": Conformal("functional.conformal.sequential:sequential_constant"),
}
