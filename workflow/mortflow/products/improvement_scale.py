"""The nation's improvement by single age and year, which actuaries load as an improvement scale."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import DIMS
from mortflow.outlook.improvement import by_period, national_rates
from mortflow.outlook.outlook import Outlook
from mortflow.summary.summary import described


def improvement_scale(estimates: xr.Dataset, forecast: xr.Dataset, smoothed: xr.Dataset) -> xr.Dataset:
    """`improvement` by sex × year × age in the estimates' years and then the forecast's, and its means `by_period`."""
    past, ahead = Outlook.of(estimates), Outlook.of(forecast)
    if past.people is None and ahead.people is not None:  # Other weights would show as a step in the first year.
        past = replace(past, people=np.broadcast_to(ahead.people[:, :, :1], past.rate.shape))
    forecast_rate = national_rates(ahead)
    rate = xr.concat([national_rates(past), forecast_rate], "year")
    improvement = (1 - rate / rate.shift(year=1)).isel(year=slice(1, None))
    cube = by_period(forecast_rate, smoothed).assign(improvement=improvement)
    basis = np.where(cube.year < ahead.years[0], "estimate", "forecast")
    return described(cube.assign_coords(basis_of_year=("year", basis)), forecast)


def improvement_rows(scale: xr.Dataset) -> pd.DataFrame:
    """The rows of `improvement.csv`."""
    return scale.improvement.to_dataframe(dim_order=DIMS[1:])[["improvement", "basis_of_year"]].reset_index()
