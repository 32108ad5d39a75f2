"""Everything that a study summarises of one forecast, in a single pass over its paths, kept in one cube."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.standards import STANDARDS, Standard
from mortflow.core.variables import attributes
from mortflow.indicators.indicator import indicator_of
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.outlook.cautions import cautions_in, with_cautions
from mortflow.outlook.outlook import Outlook, checked_outlook
from mortflow.products.deaths import deaths_measure
from mortflow.products.life_expectancy import expectancy_measures, future_spread
from mortflow.products.life_expectancy_gap import table_measures
from mortflow.products.slope_index import ranking_covariate, slope_weights
from mortflow.products.totals import TOTALS, total_measures
from mortflow.simulation.stored_process import stored_assumptions
from mortflow.summary.samples import Sample
from mortflow.summary.stored_nation import for_blocks, stored_contrast, stored_nation
from mortflow.summary.summary import KINDS, Measure, described, summary, with_slope

SEPARATOR = "__"
SHARED = ("year", "level")
Summaries = dict[str, xr.Dataset]


def packed(summaries: Summaries) -> xr.Dataset:
    """Several summaries in one cube, each with its name before its own variables and dimensions."""
    parts = []
    for name, cube in summaries.items():
        part = cube.copy()
        for key in part.variables:
            part[key].attrs = part[key].attrs if "long_name" in part[key].attrs else attributes(str(key))
        parts.append(part.rename({key: f"{name}{SEPARATOR}{key}" for key in part.variables if key not in SHARED}))
    return xr.merge(parts, combine_attrs="override")


def unpacked(cube: xr.Dataset) -> Summaries:
    """The inverse of `packed`."""
    summaries = {}
    for name in dict.fromkeys(str(key).split(SEPARATOR)[0] for key in cube.data_vars if SEPARATOR in str(key)):
        part = cube[[key for key in cube.data_vars if str(key).startswith(name + SEPARATOR)]]
        summaries[name] = part.rename(
            {key: str(key).split(SEPARATOR)[-1] for key in part.variables if key not in SHARED}
        )
    return summaries


@dataclass(frozen=True)
class Wanted:
    """A study's indicators, with their standard and the covariate that ranks the regions."""

    names: Sequence[str]
    standard: Standard
    ranking: pd.Series | None = None

    @classmethod
    def of(cls, names: Sequence[str], settings: Mapping[str, Any], auxiliary: AuxiliaryInputs) -> "Wanted":
        """From the config's section `indicators`."""
        gradient = settings["gradient"] if names else None
        ranking = ranking_covariate(auxiliary.covariates, gradient) if gradient else None
        return cls(names, auxiliary.standard or STANDARDS[settings["standard"]], ranking)

    def contrast(self, outlook: Outlook) -> Array | None:
        """The regions' weights in the slope index, if there is one."""
        return None if self.ranking is None else slope_weights(outlook, self.ranking)

    def measures(self, outlook: Outlook, contrast: Array | None) -> dict[str, Measure]:
        """One for each indicator, and those that split life expectancy by age."""
        measures = {
            name: replace(Measure.of_indicator(indicator_of(name), outlook, self.standard), contrast=contrast)
            for name in self.names
        }
        return measures | table_measures(outlook.ages) if measures else {}


@dataclass(frozen=True)
class Pass:
    """What one pass over an outlook's paths is for. A forecast has its `smoothed` data, and the estimates do not."""

    outlook: xr.Dataset
    wanted: Wanted
    smoothed: xr.Dataset | None = None
    with_deaths: bool = False

    def of_regions(self, regions: slice) -> "Pass":
        """The same for a block of the regions."""
        smoothed = None if self.smoothed is None else self.smoothed.isel(prefecture=regions)
        return replace(self, outlook=self.outlook.isel(prefecture=regions), smoothed=smoothed)

    def _measures(self, arrays: Outlook, kinds: Sequence[str], contrast: Array | None) -> dict[str, Measure]:
        measures = self.wanted.measures(arrays, contrast)
        if self.smoothed is None:
            return measures
        if "region" in kinds:
            origins = np.full(len(arrays.years), self.outlook.attrs["origin"])
            spread = future_spread(arrays, self.smoothed, origins, stored_assumptions(self.outlook))
            measures = expectancy_measures(arrays, spread) | measures
        if arrays.groups is not None:
            measures |= total_measures(arrays.ages)
        if self.with_deaths:
            measures["deaths"] = deaths_measure(arrays)
        return measures

    def run(self, totals: xr.Dataset | None = None) -> xr.Dataset:
        """The `packed` summaries of all areas. Given the whole study's `totals`, they are of the regions alone."""
        outlook = checked_outlook(self.outlook)
        arrays, kinds = Outlook.of(outlook), KINDS if totals is None else ["region"]
        if totals is None:
            contrast, nation = self.wanted.contrast(arrays), None
        else:
            contrast, nation = stored_contrast(totals, arrays), stored_nation(totals, arrays)
        measures = self._measures(arrays, kinds, contrast)
        return described(packed(summary(arrays, measures, kinds=kinds, nation=nation)), outlook)

    def totals(self) -> xr.Dataset:
        """The `packed` summaries of the groups and the nation, with what the blocks of regions need of them."""
        outlook = checked_outlook(self.outlook)
        arrays, national = Outlook.of(outlook), list[Sample]()
        if arrays.groups is None:
            return xr.Dataset()

        def keep(sample: Sample) -> None:
            if arrays.areas[sample.area].kind == "nation" and self.wanted.names:
                national.append(sample)

        measures = self._measures(arrays, TOTALS, None)
        found = summary(arrays, measures, keep, TOTALS)
        return packed(found).assign(for_blocks(arrays, national, self.wanted.contrast(arrays)))


def _whole(cubes: Sequence[xr.Dataset]) -> xr.Dataset:
    """One summary from its parts. The slope index is the sum of theirs."""
    slopes = [key for key in cubes[0] if "area" not in cubes[0][key].dims]
    whole = xr.concat([cube.drop_vars(slopes, errors="ignore") for cube in cubes], "area", combine_attrs="override")
    for key in slopes:
        whole[key] = cubes[0][key].copy(data=sum(cube[key].values for cube in cubes if key in cube))
    return with_slope(whole)


def gathered(blocks: Sequence[xr.Dataset], totals: xr.Dataset) -> Iterator[xr.Dataset]:
    """What one `Pass.run` would give, a summary at a time, from those of its blocks and its totals."""
    parts = [unpacked(cube) for cube in (*blocks, totals)]
    for name in dict.fromkeys(name for part in parts for name in part):
        yield packed({name: _whole([part[name] for part in parts if name in part])})
        for block in blocks:
            block.close()  # An open file keeps much of what was read from it, and xarray opens it again as needed.


def joined(past: xr.Dataset, ahead: xr.Dataset) -> xr.Dataset:
    """One indicator's estimates and then its forecast. With rates alone, only the forecast may have totals."""
    past, ahead = (part[[name for name in part if "area" in part[name].dims]] for part in (past, ahead))
    past = past.reset_coords(drop=True).reindex(area=ahead.area, sex=ahead.sex)
    cube = xr.concat([past, ahead.reset_coords(drop=True)], "year", combine_attrs="override")
    cube.value.attrs = past.value.attrs | ahead.value.attrs
    basis = ["estimate"] * past.sizes["year"] + ["forecast"] * ahead.sizes["year"]
    labels = {name: ahead[name] for name in ("kind", "grouping", "is_set") if name in ahead.coords}
    cube = cube.assign_coords(labels | {"basis_of_year": ("year", basis)})
    return with_cautions(cube.drop_attrs(deep=False).assign_attrs(ahead.attrs), cautions_in(past))
