"""The shocks, as a view of the fit: how hard each year struck the nation."""

from dataclasses import replace

import numpy as np
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.fit import fit_years


def shock_sizes(smoothed: xr.Dataset, assumptions: Assumptions) -> Array:
    """By year: what epidemics and crises, local ones too, added to the log of the nation's deaths."""
    with_shocks = []
    needed = replace(assumptions, borrowing=False)  # It has no bearing on a shock.
    for fit in fit_years(smoothed, needed):
        with_shocks.append((np.exp(fit.counts.log_rate + fit.regions.crisis) * fit.counts.weight).sum())
    by_year = zip(fit.nation.trends.excess, fit.nation.years, strict=True)
    return np.log(with_shocks) - np.log([(year.weight * np.exp(-excess)).sum() for excess, year in by_year])
