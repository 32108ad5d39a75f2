"""An outlook as arrays: every area's rates and people, with the means to draw their paths."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Protocol

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import checked_cube, require_finite, with_labels, with_whole_ages
from mortflow.core.arrays import BOTH, DIMS, Array
from mortflow.core.errors import DataWarning, InputError
from mortflow.life.mortality import Schedule
from mortflow.outlook.areas import Groups, and_both, groups_table
from mortflow.simulation.estimate_draws import EstimateDraws, is_estimate
from mortflow.simulation.forecast_draws import Draws, Sampling, Step
from mortflow.simulation.stored_process import has_paths, stored_process

USUAL_LEVELS = (0.8, 0.95)  # for bare rates, which have no bounds


class Errors(Protocol):
    """The paths of one sex in some years."""

    def factor(self, region: int, name: str, part: slice = ...) -> Array:
        """Age × year × path: a region's rates over its central ones, in a part of those years."""


@dataclass(frozen=True)
class Area:
    """A region, a group or the nation."""

    name: str
    kind: str  # "region", "group" or "nation"
    grouping: str
    members: Array


@dataclass(frozen=True)
class Outlook:
    """Arrays are prefecture × sex × year × age. Without `people` there are no groups and no total of the sexes."""

    names: list[str]
    sexes: list[str]
    years: Array
    ages: Ages
    rate: Array
    growth: Array  # of the open group, without the age axis
    people: Array | None = None
    groups: Groups | None = None
    errors: Callable[[str, slice, Sampling], Errors] | None = None
    dispersion: float = 1.0  # of the counts, relative to Poisson's

    @classmethod
    def of(cls, outlook: xr.Dataset) -> "Outlook":
        """Those of an outlook, or of any selection of its regions, sexes and years."""
        outlook = checked_outlook(outlook)
        rate, names = outlook.forecast.transpose(*DIMS), outlook.prefecture.values.tolist()
        growth = growth_of(outlook).broadcast_like(rate.isel(age=0, drop=True)).transpose(*DIMS[:3]).values
        people = outlook.population.transpose(*DIMS).values if "population" in outlook else None
        horizons = (outlook.year.values - origin_of(outlook)).tolist() if has_paths(outlook) else []
        process_of = cache(partial(stored_process, outlook))

        def errors(sex: str, years: slice, sampling: Sampling) -> Errors:
            if is_estimate(outlook):
                return EstimateDraws(outlook.isel(year=years), sex, sampling)
            return Draws(
                [Step(process_of(sex), horizon) for horizon in horizons[years]],
                rate.sel(sex=sex).values[:, years],
                sex,
                sampling,
            )

        return cls(
            names,
            outlook.sex.values.tolist(),
            outlook.year.values,
            Ages.of(outlook),
            rate.values,
            growth,
            people,
            None if people is None else Groups.of(names, groups_table(outlook)),
            errors if can_draw(outlook) else None,
            float(outlook.attrs.get("dispersion", 1.0)),
        )

    @property
    def all_sexes(self) -> list[str]:
        """The sexes, and both together where they can be added up."""
        return self.sexes if self.people is None else and_both(self.sexes)

    @cached_property
    def areas(self) -> list[Area]:
        """The regions, then the groups, then the nation."""
        areas = [Area(name, "region", "region", np.array([i])) for i, name in enumerate(self.names)]
        if self.groups is None:
            return areas
        labelled = zip(self.groups.labels(self.names), self.groups.levels, self.groups.members, strict=True)
        nation, *groups = (Area(name, "group", level, members) for name, level, members in labelled)
        return [*areas, *groups, replace(nation, kind="nation")]

    def _summed(self, values: Array, area: Area, sex: str, years: slice) -> Array:
        """A prefecture × sex × year × … quantity of each person, summed over an area's people."""
        assert self.people is not None
        cells = (area.members, slice(None) if sex == BOTH else slice(i := self.sexes.index(sex), i + 1), years)
        people = self.people[cells] if values.ndim == 4 else self.people[cells][..., -1]
        return (people * values[cells]).sum(axis=(0, 1))

    def people_in(self, area: Area, sex: str, years: slice) -> Array | None:
        """Year × age."""
        if self.people is None:
            return None
        return self._summed(np.broadcast_to(1.0, self.rate.shape), area, sex, years)

    def schedule(self, area: Area, sex: str, years: slice) -> Schedule:
        """An area's central rates. Those of a total are its regions' deaths over their people."""
        people = self.people_in(area, sex, years)
        if people is None or (len(area.members) == 1 and sex in self.sexes):
            cell = (area.members[0], self.sexes.index(sex), years)
            return Schedule(self.rate[cell].astype(float), self.ages, self.growth[cell])
        rate = self._summed(self.rate, area, sex, years) / people
        return Schedule(rate, self.ages, self._summed(self.growth, area, sex, years) / people[:, -1])


def can_draw(outlook: xr.Dataset) -> bool:
    """Whether an outlook has paths."""
    return has_paths(outlook) or is_estimate(outlook)


def checked_outlook(outlook: xr.Dataset) -> xr.Dataset:
    """An outlook with all its dimensions, also where a single region, sex or year was selected."""
    if isinstance(outlook, xr.Dataset) and is_estimate(outlook) and "rate" in outlook:
        outlook = outlook.rename(rate="forecast")  # The code below has one name for an outlook's rates.
    outlook = checked_cube(outlook, "outlook", ["forecast"], made_by="forecast or prediction_intervals")
    if "level" not in outlook.coords:
        outlook = outlook.assign_coords(level=list(USUAL_LEVELS))
    outlook = with_whole_ages(with_labels(outlook, "outlook", ["level"]), "outlook")
    require_finite(outlook.forecast, "outlook.forecast")
    if outlook.sizes["age"] < 2 or (outlook.forecast < 0).any():
        raise InputError("outlook.forecast must hold death rates at all ages, not their logs and not one age alone.")
    return outlook


def origin_of(outlook: xr.Dataset) -> int:
    """The last year of the data that a forecast was made from."""
    if "horizon" in outlook.coords:
        return int((outlook.year - outlook.horizon).min())
    if "origin" not in outlook.attrs:
        raise InputError("the outlook has lost its attribute `origin`, the last year of its data. Set it again.")
    return int(outlook.attrs["origin"])


def growth_of(outlook: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """The growth of the open group, which an outlook of 0.2.0 lacks."""
    if "open_group_growth" in outlook.coords:
        return outlook.open_group_growth.reset_coords(drop=True)
    if Ages.of(outlook).is_open:
        warnings.warn(
            "the outlook does not say how fast its oldest group grows, so that is taken as 0, and life expectancy "
            "may be too high. Make the forecast again with this version of mortflow.",
            DataWarning,
            stacklevel=4,
        )
    return xr.DataArray(0.0)
