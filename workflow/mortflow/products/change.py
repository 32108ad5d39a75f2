"""Each indicator's change from a base year to the last observed year and the last forecast one."""

import warnings
from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from mortflow.core.cause_sets import CauseSets
from mortflow.core.errors import DataWarning
from mortflow.core.standards import Standard
from mortflow.indicators.indicator import indicator_of
from mortflow.outlook.joined import joined_outlook
from mortflow.outlook.outlook import Outlook, checked_outlook
from mortflow.products.study_summary import Summaries
from mortflow.simulation.stored_process import has_paths
from mortflow.summary.causes import cause_summary
from mortflow.summary.change import with_change
from mortflow.summary.summary import CHANGES, Measure

COLUMNS = [
    "indicator",
    "area",
    "sex",
    "first_year",
    "last_year",
    "age",
    "level",
    "change",
    "lower",
    "upper",
    "share_rising",
]
USUAL_YEARS = 10
NO_PATHS = "The forecast has no paths, so its change is withheld. Add paths to intervals.methods."


def changes(
    past: xr.Dataset,
    ahead: xr.Dataset,
    names: Sequence[str],
    standard: Standard,
    since: int | None,
    cause_sets: CauseSets | None = None,
) -> Summaries:
    """Each indicator's `CHANGES`. A `note` says why that of the forecast is withheld, if it is.

    With `cause_sets`, even with none in it, they are by cause.
    """
    first = since or max(int(past.year[-1]) - USUAL_YEARS, int(past.year[0]))
    years = [int(part.year[-1]) for part in (past, ahead)]
    outlook, ahead = checked_outlook(past.sel(year=[first, years[0]]).compute()), ahead.sel(year=years[1:]).compute()
    if "population" not in outlook:  # Without people in the base year there are no totals to compare with.
        ahead = ahead.drop_vars("population", errors="ignore")
    if has_paths(ahead):
        outlook = joined_outlook(ahead, outlook)
    arrays = Outlook.of(outlook)
    measures = {name: Measure.of_indicator(indicator_of(name), arrays, standard) for name in names}
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # The table says it.
        if cause_sets is None:
            found = with_change(outlook, arrays, measures, first)
        else:
            found = cause_summary(outlook, arrays, measures, cause_sets, first)
    attrs = {"since": first} | ({} if has_paths(ahead) else {"note": NO_PATHS})
    return {name: cube[list(CHANGES)].reindex(year=years).assign_attrs(attrs) for name, cube in found.items()}


def change_tables(found: Summaries) -> Iterator[pd.DataFrame]:
    """The rows of `change.csv`, an indicator at a time."""
    for name, cube in found.items():
        rows = cube.to_dataframe([*map(str, cube.change.dims), "level"]).reset_index()
        rows = rows.rename(columns={"year": "last_year", "change_lower": "lower", "change_upper": "upper"})
        rows = rows.assign(indicator=name, first_year=cube.attrs["since"])
        rows = rows.reindex(columns=[*COLUMNS, "cause"] if "cause" in cube.dims else COLUMNS).astype({"age": "Int64"})
        if note := cube.attrs.get("note"):
            rows["note"] = rows.last_year.map({int(cube.year[-1]): note})
        yield rows
