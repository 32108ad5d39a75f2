"""The error process as variables of a forecast's cube, from which paths can be drawn at any later time."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.history import MODEL_ERRORS
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.simulation.process import TERMS, GapError, Process

# Each variable's field of a `Process`, and its dimensions besides sex.
_VARIABLES = {
    "error_variance": ("variance", ("error_term", "age")),
    "error_thinness": ("thinness", ("prefecture", "age")),
    "error_common": ("common", ("error_scope",)),
    "error_unrest": ("post_shock_sd", ()),
    "error_pace_spread": ("long_term_sd", ()),
    "error_jump_off": ("jump_off_sd", ()),
}
_OF_GAPS = {name: dims for name, dims in MODEL_ERRORS.items() if name.startswith("gap_")}
# An outlook from before 0.4.0 does not store its assumptions. These are those of its paths that have changed since.
_RELEASED = {"errors": {"later_power": 0.5}, "shocks": {"median": 0.14, "log_sd": 0.8}}


def process_cube(processes: Sequence[Process]) -> xr.Dataset:
    """The variables for a process of each sex."""
    variables = {
        name: (("sex", *dims), np.array([getattr(process, part) for process in processes]))
        for name, (part, dims) in _VARIABLES.items()
    }
    for name, dims in _OF_GAPS.items() if processes[0].gap else ():
        values = [getattr(process.gap, name.removeprefix("gap_")) for process in processes]
        variables[f"error_{name}"] = ("sex", *dims), np.array(values)
    return xr.Dataset(variables, {"error_term": list(TERMS), "error_scope": ["national", "regional"]})


def stored_assumptions(outlook: xr.Dataset) -> Assumptions:
    """Those that an outlook's paths were made with. One that has lost its attributes takes its version's defaults."""
    if "assumed_values" in outlook.attrs:
        return Assumptions.of(json.loads(outlook.attrs["assumed_values"]))
    return Assumptions.of(None if "error_jump_off" in outlook else _RELEASED)


def has_paths(outlook: xr.Dataset) -> bool:
    """Whether paths can be drawn around a forecast."""
    return "error_variance" in outlook


def stored_process(outlook: xr.Dataset, sex: str) -> Process:
    """The process of one sex. An outlook of 0.2.0 has no `long_term_sd`, and takes the typical one."""
    assumptions, of_sex = stored_assumptions(outlook), outlook.sel(sex=sex)
    parts: dict[str, Any] = {"long_term_sd": assumptions.long_run.typical_sd}
    for name, (part, dims) in _VARIABLES.items():
        if name in outlook:
            parts[part] = of_sex[name].transpose(*dims).values[()]
    held = {name: dims for name, dims in _OF_GAPS.items() if f"error_{name}" in outlook}
    gap = GapError.among({name: of_sex[f"error_{name}"].transpose(*dims).values for name, dims in held.items()})
    return Process(assumptions, Ages.of(outlook), gap=gap, **parts)
