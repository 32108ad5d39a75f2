"""Everything that a study summarises of one forecast, in a single pass over its paths, kept in one cube."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.cubes import filling
from mortflow.core.files import PathLike
from mortflow.core.standards import STANDARDS, Standard
from mortflow.core.variables import attributes
from mortflow.indicators.indicator import indicator_of
from mortflow.outlook.deaths import deaths_measure
from mortflow.outlook.expectancy import expectancy_measures, future_spread
from mortflow.outlook.further import Further
from mortflow.outlook.gap import table_measures
from mortflow.outlook.gradient import ranking_covariate, slope_weights
from mortflow.outlook.paths import spans
from mortflow.outlook.populations import Populations, checked_outlook
from mortflow.outlook.simulated import path_keeper, paths_layout
from mortflow.outlook.summary import Measure, described, sampling_of, summary
from mortflow.outlook.totals import total_measures

SEPARATOR = "__"
SHARED = ("year", "level")


def packed(summaries: dict[str, xr.Dataset]) -> xr.Dataset:
    """Several summaries in one cube, each with its name before its own variables and dimensions."""
    parts = []
    for name, cube in summaries.items():
        own = cube.copy()
        for key in own.variables:
            own[key].attrs = own[key].attrs if "long_name" in own[key].attrs else attributes(str(key))
        parts.append(own.rename({key: f"{name}{SEPARATOR}{key}" for key in own.variables if key not in SHARED}))
    return xr.merge(parts, combine_attrs="override")


def unpacked(cube: xr.Dataset) -> dict[str, xr.Dataset]:
    """The inverse of `packed`."""
    summaries = {}
    for name in dict.fromkeys(str(key).split(SEPARATOR)[0] for key in cube.data_vars):
        own = cube[[key for key in cube.data_vars if str(key).startswith(name + SEPARATOR)]]
        summaries[name] = own.rename({key: str(key).split(SEPARATOR)[-1] for key in own.variables if key not in SHARED})
    return summaries


@dataclass(frozen=True)
class Wanted:
    """A study's indicators, with their standard and the covariate that ranks the regions."""

    names: Sequence[str]
    standard: Standard
    ranking: pd.Series | None = None

    @classmethod
    def of(cls, names: Sequence[str], settings: Mapping[str, Any], further: Further) -> "Wanted":
        """From the config's section `indicators`."""
        gradient = settings["gradient"] if names else None
        ranking = ranking_covariate(further.covariates, gradient) if gradient else None
        return cls(names, further.standard or STANDARDS[settings["standard"]], ranking)

    def measures(self, populations: Populations) -> dict[str, Measure]:
        """One for each indicator, and those that split life expectancy by age."""
        contrast = None if self.ranking is None else slope_weights(populations, self.ranking)
        measures = {
            name: replace(Measure.of_indicator(indicator_of(name), populations, self.standard), contrast=contrast)
            for name in self.names
        }
        return measures | table_measures(populations.ages) if measures else {}


def summarise_estimates(estimates: xr.Dataset, wanted: Wanted) -> xr.Dataset:
    """The `packed` summaries of the observed years."""
    outlook = checked_outlook(estimates)
    populations = Populations.of(outlook)
    found = summary(populations, wanted.measures(populations), sampling_of(outlook), outlook.level.values.tolist())
    return described(packed(found), outlook)


def joined(past: xr.Dataset, ahead: xr.Dataset) -> xr.Dataset:
    """One indicator's estimates and then its forecast. With rates alone, only the forecast may have totals."""
    past, ahead = (own[[name for name in own if "area" in own[name].dims]] for own in (past, ahead))
    past = past.reset_coords(drop=True).reindex(area=ahead.area, sex=ahead.sex)
    cube = xr.concat([past, ahead.reset_coords(drop=True)], "year", combine_attrs="override")
    cube.value.attrs = past.value.attrs | ahead.value.attrs
    basis = ["estimate"] * past.sizes["year"] + ["forecast"] * ahead.sizes["year"]
    cube = cube.assign_coords(kind=ahead.kind, grouping=ahead.grouping, basis_of_year=("year", basis))
    return cube.drop_attrs(deep=False).assign_attrs(ahead.attrs)


def summarise_study(
    outlook: xr.Dataset,
    smoothed: xr.Dataset,
    *,
    wanted: Wanted,
    with_deaths: bool,
    paths_file: PathLike | None,
    keep_rates: bool,
) -> xr.Dataset:
    """The `packed` summaries behind a run's outputs. The paths go to their file as they are drawn."""
    populations, sampling = Populations.of(outlook), sampling_of(outlook)
    origins = np.full(len(populations.years), outlook.attrs["origin"])
    measures = expectancy_measures(populations, future_spread(populations, smoothed, origins), sampling)
    measures |= wanted.measures(populations)
    if populations.groups is not None:
        measures |= total_measures(populations.ages)
    if with_deaths:
        measures["deaths"] = deaths_measure(populations, sampling)
    with ExitStack() as stack:
        keep = None
        if paths_file:
            layout = paths_layout(outlook, populations, sampling, keep_rates=keep_rates)
            chunk = {
                "prefecture": 1,
                "sex": 1,
                "year": spans(len(origins), len(populations.ages), sampling.count)[0].stop,
            }
            title = "Simulated futures of the underlying mortality"
            keep = path_keeper(populations, stack.enter_context(filling(layout, paths_file, title, chunk)))
        found = summary(populations, measures, sampling, outlook.level.values.tolist(), keep)
    return described(packed(found), outlook)
