"""An indicator's change since a base year. It is taken on each path, so its bounds allow for what years share."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from mortflow.core.errors import DataWarning, InputError
from mortflow.outlook.joined import APART, carries_on
from mortflow.outlook.outlook import Outlook, is_estimated
from mortflow.simulation.estimate_draws import NOT_JOINED, joins_years
from mortflow.summary.samples import spans
from mortflow.summary.summary import CHANGES, Measure, summary


def base_of(outlook: xr.Dataset, since: int) -> int:
    """The position of the base year."""
    years = outlook.year.values.tolist()
    if isinstance(since, bool) or since not in years:
        fix = "Choose one of them."
        if isinstance(since, int) and since < years[0] and not is_estimated(outlook).any():
            fix = "For an observed year, make the outlook with with_estimates=True."
        raise InputError(f"since is {since!r}, which is not among the outlook's years, {years[0]} … {years[-1]}. {fix}")
    if is_estimated(outlook).any() and not joins_years(outlook):
        raise InputError(NOT_JOINED)
    return years.index(since)


def with_change(
    outlook: xr.Dataset, arrays: Outlook, measures: Mapping[str, Measure], since: int
) -> dict[str, xr.Dataset]:
    """`summary`, with each measure's change since a year. That year is drawn again beside each span of the others."""
    base, positions = base_of(outlook, since), np.arange(len(arrays.years))
    measures = {name: replace(measure, since_first=True) for name, measure in measures.items()}
    parts = [
        summary(arrays.in_years(np.r_[base, positions[span]]), measures, at_once=True)
        for span in spans(len(positions), arrays.cells, arrays.sampling.count)
    ]
    cubes = {
        name: xr.concat([part[name].isel(year=slice(1, None)) for part in parts], "year").assign_attrs(since=since)
        for name in measures
    }
    is_across = is_estimated(outlook) != is_estimated(outlook)[base]
    if is_across.any() and not carries_on(outlook):
        warnings.warn(APART, DataWarning, stacklevel=3)
        for cube in cubes.values():
            cube.update(cube[list(CHANGES)].where(xr.DataArray(~is_across, dims="year")))
            cube.attrs["note"] = APART
    return cubes
