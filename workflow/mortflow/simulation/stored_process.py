"""The error process as variables of a forecast's cube, from which paths can be drawn at any later time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.simulation.process import TERMS, Process

_DIMS = {
    "variance": ("error_term", "age"),
    "thinness": ("prefecture", "age"),
    "common": ("error_scope",),
    "unrest": (),
    "pace_spread": (),
}


def process_cube(processes: Sequence[Process]) -> xr.Dataset:
    """The variables for a process of each sex."""
    return xr.Dataset(
        {
            f"error_{name}": (("sex", *dims), np.array([getattr(p, name) for p in processes]))
            for name, dims in _DIMS.items()
        },
        {"error_term": list(TERMS), "error_scope": ["national", "regional"]},
    )


def has_paths(outlook: xr.Dataset) -> bool:
    """Whether paths can be drawn around a forecast."""
    return "error_variance" in outlook


def stored_process(outlook: xr.Dataset, sex: str) -> Process:
    """The process of one sex."""
    # An outlook of 0.2.0 has no spread of the pace, and takes the typical one.
    held = {name: dims for name, dims in _DIMS.items() if f"error_{name}" in outlook}
    parts: dict[str, Any] = {
        name: outlook[f"error_{name}"].sel(sex=sex).transpose(*dims).values[()] for name, dims in held.items()
    }
    return Process(Ages.of(outlook), **parts)
