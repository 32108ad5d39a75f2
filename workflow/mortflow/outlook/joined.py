"""The estimates and the forecast as one outlook, whose paths run through both."""

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS
from mortflow.core.errors import InputError
from mortflow.outlook.bounds import UNDERLYING
from mortflow.outlook.cautions import cautions_in, with_cautions
from mortflow.outlook.outlook import checked_outlook, origin_of
from mortflow.simulation.stored_process import has_paths

APART = (
    "A change between an observed year and a forecast one is withheld. The estimates are those of coherent and the "
    "forecast is another model's, so it would hold the step between the two models, and its bounds would be wrong. "
    "Make the forecast with coherent."
)


def carries_on(outlook: xr.Dataset) -> bool:
    """Whether a forecast carries on from the fit that gives the estimates."""
    return outlook.attrs.get("model") == "coherent" or "error_gap_leading" in outlook


def joined_outlook(ahead: xr.Dataset, past: xr.Dataset) -> xr.Dataset:
    """A forecast's outlook, which begins with the years of the estimates. Their rates stand under `forecast` too."""
    if not has_paths(ahead):
        raise InputError("with_estimates draws paths through all years. Add paths to methods.")
    if "population" in ahead and "population" not in past:
        raise InputError(
            "with_estimates needs people in the observed years, and the data hold rates alone. Leave out population."
        )
    ahead, past = checked_outlook(ahead), checked_outlook(past)
    years, of_both = np.r_[past.year, ahead.year], ["forecast", *UNDERLYING, "population"]
    growth = [part.open_group_growth.broadcast_like(part.year).transpose(*DIMS[:3]) for part in (past, ahead)]
    of_both += [str(name) for name in ahead if "cause" in ahead[name].dims and "year" in ahead[name].dims]
    cube = ahead.drop_vars(["open_group_growth", "horizon"]).reindex(year=years)
    for name in (name for name in of_both if name in ahead):
        parts = [past[name].transpose(*ahead[name].dims), ahead[name]]
        cube[name].values = np.concatenate(parts, axis=ahead[name].dims.index("year"))
    of_past = past[[name for name in past if str(name).startswith("doubt_")]].reset_coords(drop=True)
    cube = cube.assign(of_past.reindex(year=years).data_vars).assign_coords(
        open_group_growth=(DIMS[:3], np.concatenate(growth, axis=-1)),
        horizon=("year", years - origin_of(ahead)),
        basis_of_year=("year", ["estimate"] * past.sizes["year"] + ["forecast"] * ahead.sizes["year"]),
    )
    cube.attrs = past.attrs | ahead.attrs
    return with_cautions(cube, cautions_in(past))
