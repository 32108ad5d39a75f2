"""The error process as variables of a forecast's cube, from which paths can be drawn at any later time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.simulation.process import TERMS, Process

# Each variable's field of a `Process`, and its dimensions besides sex.
_VARIABLES = {
    "error_variance": ("variance", ("error_term", "age")),
    "error_thinness": ("thinness", ("prefecture", "age")),
    "error_common": ("common", ("error_scope",)),
    "error_unrest": ("post_shock_sd", ()),
    "error_pace_spread": ("long_term_sd", ()),
}


def process_cube(processes: Sequence[Process]) -> xr.Dataset:
    """The variables for a process of each sex."""
    stated = [replace(process, long_term_sd=process.applied_long_term_sd) for process in processes]
    return xr.Dataset(
        {
            name: (("sex", *dims), np.array([getattr(process, part) for process in stated]))
            for name, (part, dims) in _VARIABLES.items()
        },
        {"error_term": list(TERMS), "error_scope": ["national", "regional"]},
    )


def has_paths(outlook: xr.Dataset) -> bool:
    """Whether paths can be drawn around a forecast."""
    return "error_variance" in outlook


def stored_process(outlook: xr.Dataset, sex: str) -> Process:
    """The process of one sex. An outlook of 0.2.0 has no `long_term_sd`, and takes the typical one."""
    parts: dict[str, Any] = {
        part: outlook[name].sel(sex=sex).transpose(*dims).values[()]
        for name, (part, dims) in _VARIABLES.items()
        if name in outlook
    }
    return Process(Assumptions.stored(outlook.attrs), Ages.of(outlook), **parts)
