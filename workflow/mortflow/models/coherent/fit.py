"""The one fit of `coherent`. The forecast, the estimates and the shocks are views of it.

Years are read in order, so what the fit says at an origin cannot depend on a later year.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.nation.trend import Nation
from mortflow.models.coherent.regions.spatial import Surroundings
from mortflow.models.coherent.regions.state import Regions
from mortflow.models.coherent.yearly_counts import Counts, yearly_counts

# The patterns follow the ages at which people die. They are taken anew in these years of the record.
PATTERN_YEARS = (1, 8, 12, 18, 27, 40, 60, 90)


@dataclass(frozen=True)
class Fit:
    """The fit after one year. `nation` and `regions` move on with the next, so a view copies what it wants to keep."""

    year: int
    counts: Counts  # of that year, without the local crises
    nation: Nation
    regions: Regions


def _pattern_year(years: int, regions: int) -> int:
    """For a record of so many years. One region alone has no gap, and keeps its first patterns."""
    return max(year for year in PATTERN_YEARS if year <= years) if regions > 1 else 1


def fit_years(
    smoothed: xr.Dataset, assumptions: Assumptions, surroundings: Surroundings | None = None
) -> Iterator[Fit]:
    """The fit of a smoothed cube, as it grows by each year. All have the patterns of the whole record."""
    smoothed, ages = smoothed.transpose(*DIMS), Ages.of(smoothed)
    surroundings = surroundings or Surroundings.of(smoothed.prefecture.values.tolist(), None, None)
    known = _pattern_year(smoothed.sizes["year"], smoothed.sizes["prefecture"])
    typical = next(islice(yearly_counts(smoothed.isel(year=slice(known)), assumptions), known - 1, None))
    nation, regions = Nation(ages, assumptions), Regions(surroundings, typical, ages, assumptions)
    for year, observed in zip(smoothed.year.values.tolist(), yearly_counts(smoothed, assumptions), strict=True):
        yield Fit(year, regions.add(observed, nation), nation, regions)


def fit_origins(
    smoothed: xr.Dataset, origins: Sequence[int], assumptions: Assumptions, surroundings: Surroundings
) -> Iterator[Fit]:
    """The fit after each year. At an origin it is that of the record up to there, with its patterns."""
    years, done = smoothed.year.values.tolist(), 0
    lengths = sorted({len(years), *(years.index(origin) + 1 for origin in origins)})
    for length in {_pattern_year(length, smoothed.sizes["prefecture"]): length for length in lengths}.values():
        yield from islice(fit_years(smoothed.isel(year=slice(length)), assumptions, surroundings), done, None)
        done = length
