"""What a study publishes by cause of death, from the estimates and its first model's forecast."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.cause_sets import CauseSets
from mortflow.core.cubes import region_blocks
from mortflow.core.standards import Standard
from mortflow.indicators import BY_CAUSE
from mortflow.indicators.indicator import indicator_of
from mortflow.outlook.causes import by_cause, causes_of
from mortflow.outlook.outlook import Area, Outlook, checked_outlook
from mortflow.products.life_expectancy_gap import TABLE_MEASURES, Tables, gap_by_cause
from mortflow.products.study_summary import Summaries, joined, packed
from mortflow.summary.causes import cause_summary
from mortflow.summary.summary import Measure, described

EVERY_YEAR = slice(None)


def cause_indicators(outlook: xr.Dataset, standard: Standard, sets: CauseSets) -> xr.Dataset:
    """The `packed` summaries of all indicators by cause, from one pass over an outlook's paths."""
    outlook = checked_outlook(outlook)
    arrays = Outlook.of(outlook)
    measures = {name: Measure.of_indicator(indicator_of(name), arrays, standard) for name in BY_CAUSE}
    return described(packed(cause_summary(outlook, arrays, measures, sets)), outlook)


def _by_cause(outlook: xr.Dataset) -> Outlook:
    outlook = checked_outlook(outlook)
    shares = causes_of(outlook)
    return by_cause(Outlook.of(outlook), shares, np.eye(shares.sizes["cause"], dtype=bool))


def _rates(outlook: Outlook, areas: slice) -> Array:
    """Area × sex × year × age × cause."""

    def of(area: Area, sex: str) -> Array:
        return outlook.schedule(area, sex, EVERY_YEAR).rate * outlook.shares_in(area, sex, EVERY_YEAR)

    found = [[of(area, sex) for sex in outlook.all_sexes] for area in outlook.areas[areas]]
    return np.moveaxis(np.array(found), 2, -1)


def cause_gaps(outlooks: Sequence[xr.Dataset], past: Summaries, ahead: Summaries) -> Iterator[xr.Dataset]:
    """The gap and change in life expectancy by age and cause, some areas at a time.

    The `outlooks` are the estimates and the forecast, and the summaries are theirs for all causes.
    """
    arrays, causes = [_by_cause(outlook) for outlook in outlooks], outlooks[0].cause.values

    def parts(block: Mapping[str, slice]) -> tuple[Tables, Array]:
        tables = [joined(past[name].isel(block), ahead[name].isel(block)).value for name in TABLE_MEASURES]
        return tables, np.concatenate([_rates(outlook, block["area"]) for outlook in arrays], axis=2)

    whole, nation = ahead[TABLE_MEASURES[0]], parts({"area": slice(-1, None)})
    for block in region_blocks(whole, 2 * nation[1].size, "area"):
        yield gap_by_cause(*parts(block), *nation, arrays[0].ages).assign_coords(cause=causes).assign_attrs(whole.attrs)
