"""The years beyond an outlook's own, which its cohorts live through.

An outlook keeps its model's long run in a few years, as variables such as `projection_2060`. They need no dimension of
their own, which would multiply the rows of `to_dataframe()`.
"""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import require_consecutive
from mortflow.core.arrays import DIMS, Array
from mortflow.outlook.outlook import origin_of

PREFIX = "projection_"
EARLY_HORIZONS, SPACING = (1, 3, 6), 10
BY_YEAR = ("year", "prefecture", "sex", "age")
TREND_YEARS = 10


def years_needed(horizon: int, ages: Ages) -> int:
    """How many years of rates take the youngest of a forecast's last year to the last age."""
    return horizon + max(ages.firsts[-1], 110) - ages.firsts[0]


def carried_on(rate: Array, years: int) -> Array:
    """Year × … rates, continued at the pace of their last ten years, or level where those rose."""
    span = min(TREND_YEARS, len(rate) - 1)
    yearly_ratio = np.minimum(rate[-1] / rate[-1 - span], 1) ** (1 / max(span, 1))
    steps = np.arange(1, years - len(rate) + 1).reshape(-1, *[1] * (rate.ndim - 1))
    return np.concatenate([rate, rate[-1] * yearly_ratio**steps])


def with_projection(outlook: xr.Dataset, whole: xr.DataArray) -> xr.Dataset:
    """The outlook, with some years of a forecast that goes on beyond it."""
    count = whole.sizes["year"]
    if count == outlook.sizes["year"]:
        return outlook
    variables = {}
    for horizon in sorted({*EARLY_HORIZONS, *range(SPACING, count, SPACING), count} & set(range(count + 1))):
        rate = whole.isel(year=horizon - 1).transpose(*BY_YEAR[1:])
        about = {"long_name": f"death rate in {int(rate.year)}, in the model's long run", "units": "year-1"}
        variables[f"{PREFIX}{int(rate.year)}"] = rate.dims, rate.values, about
    return outlook.assign(variables)


def extended(outlook: xr.Dataset, years: int) -> xr.Dataset:
    """An outlook over so many years. Beyond its own it follows its model's long run, or else its last years' pace."""
    require_consecutive(outlook, "outlook")
    rate = outlook.forecast.isel(year=slice(years)).transpose(*BY_YEAR)
    wanted, last = int(rate.year[0]) + np.arange(years), int(rate.year[-1])
    attrs = {key: value for key, value in outlook.attrs.items() if key != "note"}
    if "horizon" in outlook.coords:
        attrs["origin"] = origin_of(outlook)
    known = sorted(int(str(name).removeprefix(PREFIX)) for name in outlook if str(name).startswith(PREFIX))
    if known and known[0] <= last and wanted[-1] <= known[-1]:
        logs = np.log([outlook[f"{PREFIX}{year}"].transpose(*BY_YEAR[1:]).values for year in known])
        from scipy.interpolate import PchipInterpolator  # It would add half a second to the start of most jobs.

        later = PchipInterpolator(known, logs)(wanted[wanted >= last])
        values = np.concatenate([rate.values, rate.values[-1] * np.exp(later[1:] - later[0])])
    else:
        values, span = carried_on(rate.values, years), min(TREND_YEARS, len(rate) - 1)
        if last < wanted[-1]:
            how = f"go on at the pace of the last {span} years" if span else "stay as they are"
            attrs["note"] = f"The outlook has no long run, so after {last} rates {how}."
    cube = outlook[[name for name in outlook if str(name).startswith("error_")]]
    cube = cube.assign_coords({**rate.isel(year=0, drop=True).coords, "year": wanted, "level": outlook.level})
    cube = cube.assign(forecast=(rate.dims, values))
    return cube.transpose(..., *DIMS).drop_attrs(deep=False).assign_attrs(attrs)
