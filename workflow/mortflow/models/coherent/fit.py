"""The one fit of `coherent`. The forecast, the estimates and the shocks are views of it.

Years are read once, in order, so what the fit says after a year cannot depend on a later one.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.nation.trend import Nation
from mortflow.models.coherent.regions.spatial import Surroundings
from mortflow.models.coherent.regions.state import Regions
from mortflow.models.coherent.yearly_counts import Counts, yearly_counts


@dataclass(frozen=True)
class Fit:
    """The fit after one year. `nation` and `regions` move on with the next, so a view copies what it wants to keep."""

    year: int
    counts: Counts  # of that year, without the local crises
    nation: Nation
    regions: Regions


def fit_years(
    smoothed: xr.Dataset, assumptions: Assumptions, surroundings: Surroundings | None = None
) -> Iterator[Fit]:
    """The fit after each year of a smoothed cube."""
    smoothed, ages = smoothed.transpose(*DIMS), Ages.of(smoothed)
    surroundings = surroundings or Surroundings.of(smoothed.prefecture.values.tolist(), None, None)
    nation, regions = Nation(ages, assumptions), None
    for year, observed in zip(smoothed.year.values.tolist(), yearly_counts(smoothed, assumptions), strict=True):
        regions = regions or Regions(surroundings, observed, ages, assumptions)
        yield Fit(year, regions.add(observed, nation), nation, regions)
