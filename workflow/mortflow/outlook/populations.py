"""Giving an outlook its people and its groups."""

import xarray as xr

from mortflow.core.arrays import DIMS
from mortflow.core.errors import InputError
from mortflow.life.complete import with_growth
from mortflow.outlook.areas import with_groups
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.outlook.weights import forecast_weights


def with_populations(outlook: xr.Dataset, smoothed: xr.Dataset, auxiliary: AuxiliaryInputs) -> xr.Dataset:
    """An outlook with what closes its tables and adds up its regions. What it has already stays, unless given."""
    outlook = with_growth(outlook, smoothed).copy()
    if "dispersion" in smoothed:
        outlook.attrs["dispersion"] = float(smoothed.dispersion.sel(year=smoothed.year.max()))
    if auxiliary.population is not None or ("exposure" in smoothed and "population" not in outlook):
        weight = forecast_weights(smoothed, outlook.forecast, auxiliary.population)
        outlook["population"] = DIMS, weight.values, weight.attrs
    if auxiliary.groups is not None and "population" not in outlook:
        raise InputError(
            "groups need populations to add the regions up with, and the data hold only rates. Give a population."
        )
    return with_groups(outlook, auxiliary.groups)
