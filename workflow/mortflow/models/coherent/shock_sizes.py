"""The years in which a shock struck the nation, as `coherent` judges them."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models import SHOCK_HALF_LIFE
from mortflow.models.coherent.nation.trend import Nation, Year
from mortflow.models.coherent.yearly_counts import yearly_counts


def shock_sizes(smoothed: xr.Dataset) -> Array:
    """By year: what epidemics and calamities added to the log of the nation's deaths."""
    nation = Nation(Ages.of(smoothed), 0.5 ** (1 / SHOCK_HALF_LIFE))
    for year in yearly_counts(smoothed):
        deaths = (np.exp(year.log_rate) * year.weight).sum(axis=0)
        nation.add(Year(np.log(deaths / year.weight.sum(axis=0)), deaths, year.deaths.sum(axis=0)))
    by_year = zip(nation.trends.excess, nation.years, strict=True)
    return np.array([-np.log(np.average(np.exp(-excess), weights=year.weight)) for excess, year in by_year])
