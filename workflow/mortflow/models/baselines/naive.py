"""No change."""

from collections.abc import Sequence

import xarray as xr


def naive(smoothed: xr.Dataset, origins: Sequence[int], horizon: int) -> xr.Dataset:
    """The origin's smoothed curve, repeated."""
    last = smoothed.log_rate.sel(year=list(origins)).rename(year="origin")
    return last.expand_dims(horizon=range(1, horizon + 1)).to_dataset(name="log_forecast")
