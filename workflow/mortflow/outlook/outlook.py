"""An outlook as arrays: every area's rates and people, with the means to draw their paths."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, Literal, Protocol

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import checked_cube, require_finite, with_labels, with_whole_ages
from mortflow.core.arrays import BOTH, DIMS, Array
from mortflow.core.errors import DataWarning, InputError
from mortflow.life.mortality import Schedule
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.outlook.areas import Groups, and_both, groups_table
from mortflow.simulation.estimate_draws import EstimateDraws
from mortflow.simulation.forecast_draws import Draws, Sampling, Step
from mortflow.simulation.stored_process import has_paths, stored_process

Kind = Literal["estimate", "forecast"]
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
    """Rates over a span of years, with all that closes their tables, adds up their regions and draws their paths.

    Arrays are prefecture × sex × year × age. Without `people` there are no groups and no total of the sexes.
    """

    kind: Kind
    sampling: Sampling
    levels: Sequence[float]
    names: list[str]
    sexes: list[str]
    years: Array
    ages: Ages
    rate: Array
    growth: Array  # of the open group, without the age axis
    people: Array | None = None
    groups: Groups | None = None
    errors: Callable[[str, slice], Errors] | None = None
    dispersion: float = 1.0  # of the counts, relative to Poisson's

    @classmethod
    def of(cls, outlook: xr.Dataset, count: int | None = None, seed: int | None = None) -> "Outlook":
        """From a cube, or any selection of its regions, sexes and years. It has its own paths unless told otherwise."""
        outlook = checked_outlook(outlook)
        kind, sampling = (
            kind_of(outlook),
            Sampling(
                int(outlook.attrs.get("path_count", Sampling.count)) if count is None else count,
                int(outlook.attrs.get("path_seed", Sampling.seed)) if seed is None else seed,
            ),
        )
        rate, names = outlook.forecast.transpose(*DIMS), outlook.prefecture.values.tolist()
        growth = growth_of(outlook).broadcast_like(rate.isel(age=0, drop=True)).transpose(*DIMS[:3]).values
        people = outlook.population.transpose(*DIMS).values if "population" in outlook else None
        horizons = (outlook.year.values - origin_of(outlook)).tolist() if has_paths(outlook) else []
        process_of = cache(partial(stored_process, outlook))

        def errors(sex: str, years: slice) -> Errors:
            if kind == "estimate":
                return EstimateDraws(outlook.isel(year=years), sex, sampling)
            return Draws(
                [Step(process_of(sex), horizon) for horizon in horizons[years]],
                rate.sel(sex=sex).values[:, years],
                sex,
                sampling,
            )

        return cls(
            kind,
            sampling,
            outlook.level.values.tolist(),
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
        labelled = zip(
            self.groups.labels(self.names), self.groups.kinds, self.groups.levels, self.groups.members, strict=True
        )
        return [*areas, *(Area(*total) for total in labelled)]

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


def kind_of(outlook: xr.Dataset) -> Kind:
    """What a cube says it is. One from before 0.4.0, or one that has lost its attributes, is told by its variables."""
    return outlook.attrs.get("outlook_kind", "estimate" if "doubt_leading" in outlook else "forecast")


def outlook_attrs(kind: Kind, sampling: Mapping[str, int] | None, assumptions: Assumptions) -> dict[str, Any]:
    """The attributes from which a stored outlook gets its kind and its paths."""
    paths = {"path_count": sampling["count"], "path_seed": str(sampling["seed"])} if sampling else {}
    return {"outlook_kind": kind} | paths | assumptions.attrs


def can_draw(outlook: xr.Dataset) -> bool:
    """Whether an outlook has paths."""
    return has_paths(outlook) or "doubt_leading" in outlook


def checked_outlook(outlook: xr.Dataset) -> xr.Dataset:
    """An outlook with all its dimensions, also where a single region, sex or year was selected."""
    if isinstance(outlook, xr.Dataset) and kind_of(outlook) == "estimate" and "rate" in outlook:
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
