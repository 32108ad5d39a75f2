"""What the report and the workbook say of a number: its kind, and whether it is marked against the nation."""

import numpy as np
import xarray as xr

from mortflow.presentation.results import percent

KINDS = {
    "direct": "from the deaths and population alone, and so mostly chance in a small place",
    "estimate": "the model's underlying value for an observed year, drawing on all years and on other regions",
    "forecast": "the model's value for a year beyond the data",
}
ROUNDING = 1e-6  # A share that is stored in single precision must not pass a tail that it only meets.


def _tail(level: float) -> float:
    return (1 - level) / 2


def side_of_nation(above_nation: xr.DataArray, level: float) -> xr.DataArray:
    """1 or -1 where the share of paths above the nation lies beyond the level's upper or lower tail, and else 0."""
    beyond = abs(above_nation - 0.5) > 0.5 - _tail(level) + ROUNDING
    return (np.sign(above_nation - 0.5) * beyond).astype(float) + 0


def mark_meaning(level: float) -> str:
    """When an area counts as above or below the nation."""
    return (
        f"An area is marked as above or below the nation where it lies on that side on more than "
        f"{percent(1 - _tail(level))} of the model's simulated paths. No mark means that the data cannot tell, not "
        "that the area is like the nation."
    )


def smoothed_share(observed: xr.Dataset, age: int) -> xr.DataArray:
    """The share of the rates behind an observed life expectancy at `age` for which a smoothed rate stands in."""
    return observed.rate_is_smoothed.sel(age=slice(age, None)).mean("age")
