"""An outlook as arrays: every area's rates and people, with the means to draw their paths."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any, Literal, Protocol

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import checked_cube, require_finite, with_labels, with_whole_ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import DataWarning, InputError
from mortflow.core.part_of_deaths import reason
from mortflow.life.mortality import Schedule
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.outlook.areas import Groups, and_both, groups_table
from mortflow.simulation.estimate_draws import EstimateDraws, ReleasedEstimateDraws, joins_years, shared_probes
from mortflow.simulation.forecast_draws import Draws, Step
from mortflow.simulation.sampling import Sampling
from mortflow.simulation.stored_process import has_paths, stored_process

Kind = Literal["estimate", "forecast"]
Years = slice | Array  # positions among an outlook's years
USUAL_LEVELS = (0.8, 0.95)  # for bare rates, which have no bounds


class Errors(Protocol):
    """The paths of one sex in some years."""

    def factor(self, region: int, name: str, part: slice = ...) -> Array:
        """Age × year × path: a region's rates over its central ones, in a part of those years."""


@dataclass(frozen=True)
class _JoinedErrors:
    """Those of some observed years, and of some forecast ones."""

    past: Errors
    ahead: Errors
    is_past: Array  # by year

    def factor(self, region: int, name: str, part: slice = slice(None)) -> Array:
        past, ahead = self.past.factor(region, name), self.ahead.factor(region, name)
        factor = np.empty((len(self.is_past), len(past), past.shape[-1]), past.dtype).swapaxes(0, 1)
        factor[:, self.is_past], factor[:, ~self.is_past] = past, ahead
        return factor[:, part]


def _errors_of(outlook: xr.Dataset, sampling: Sampling) -> Callable[[str, Years], Errors]:
    """What draws a cube's paths, for a sex and some of its years."""
    is_past, rate = is_estimated(outlook), outlook.forecast.transpose(*DIMS)
    process_of, draws = (
        cache(partial(stored_process, outlook)),
        EstimateDraws if joins_years(outlook) else ReleasedEstimateDraws,
    )

    def past(sex: str, chosen: Array) -> Errors:
        return draws(outlook.isel(year=chosen), sex, sampling)

    def ahead(sex: str, chosen: Array) -> Errors:
        steps = [
            Step(process_of(sex), horizon) for horizon in (outlook.year.values[chosen] - origin_of(outlook)).tolist()
        ]
        return Draws(steps, rate.sel(sex=sex).values[:, chosen], sex, sampling, shared_probes(outlook))

    def errors(sex: str, years: Years) -> Errors:
        chosen = np.arange(len(is_past))[years]
        early, late = chosen[is_past[chosen]], chosen[~is_past[chosen]]
        if len(early) and len(late):
            return _JoinedErrors(past(sex, early), ahead(sex, late), is_past[chosen])
        return past(sex, early) if len(early) else ahead(sex, late)

    return errors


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
    errors: Callable[[str, Years], Errors] | None = None
    dispersion: float = 1.0  # of the counts, relative to Poisson's
    part_of_deaths: str = ""  # why it has no life tables, if its deaths are of only some causes
    share: Array | None = None  # of some causes, by prefecture × sex × year × age × cause

    @classmethod
    def of(cls, outlook: xr.Dataset, count: int | None = None, seed: int | None = None) -> "Outlook":
        """From a cube, or any selection of its regions, sexes and years. It has its own paths unless told otherwise."""
        outlook = checked_outlook(outlook, with_estimates=True)
        sampling = Sampling(
            int(outlook.attrs.get("path_count", Sampling.count)) if count is None else count,
            int(outlook.attrs.get("path_seed", Sampling.seed)) if seed is None else seed,
        )
        rate, names = outlook.forecast.transpose(*DIMS), outlook.prefecture.values.tolist()
        growth = growth_of(outlook).broadcast_like(rate.isel(age=0, drop=True)).transpose(*DIMS[:3]).values
        people = outlook.population.transpose(*DIMS).values if "population" in outlook else None
        return cls(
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
            _errors_of(outlook, sampling) if can_draw(outlook) else None,
            float(outlook.attrs.get("dispersion", 1.0)),
            reason(outlook.attrs),
        )

    def in_years(self, chosen: Array) -> "Outlook":
        """Some of its years, by their positions and in any order, on the same paths."""
        errors = self.errors
        return replace(
            self,
            years=self.years[chosen],
            rate=self.rate[:, :, chosen],
            growth=self.growth[:, :, chosen],
            people=None if self.people is None else self.people[:, :, chosen],
            share=None if self.share is None else self.share[:, :, chosen],
            errors=None if errors is None else lambda sex, years: errors(sex, chosen[years]),
        )

    @property
    def all_sexes(self) -> list[str]:
        """The sexes, and both together where they can be added up."""
        return self.sexes if self.people is None else and_both(self.sexes)

    @property
    def cells(self) -> int:
        """How many numbers a path has for one area, sex and year."""
        return len(self.ages) * (1 if self.share is None else 1 + self.share.shape[-1])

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

    def _cells(self, area: Area, sex: str, years: slice) -> tuple[Array, slice, slice]:
        if sex not in self.sexes:
            return area.members, slice(None), years
        return area.members, slice(self.sexes.index(sex), self.sexes.index(sex) + 1), years

    def _summed(self, values: Array, area: Area, sex: str, years: slice) -> Array:
        """A prefecture × sex × year × … quantity of each person, summed over an area's people."""
        assert self.people is not None
        cells = self._cells(area, sex, years)
        people = self.people[cells] if values.ndim == 4 else self.people[cells][..., -1]
        return (people * values[cells]).sum(axis=(0, 1))

    def people_in(self, area: Area, sex: str, years: slice) -> Array | None:
        """Year × age."""
        if self.people is None:
            return None
        return self._summed(np.broadcast_to(1.0, self.rate.shape), area, sex, years)

    def shares_in(self, area: Area, sex: str, years: slice) -> Array | None:
        """Cause × year × age: the causes' shares of an area's deaths."""
        if self.share is None:
            return None
        cells = self._cells(area, sex, years)
        deaths = self.rate[cells].astype(float) * (1 if self.people is None else self.people[cells]) + 1e-300
        return np.einsum("psya,psyac->cya", deaths / deaths.sum(axis=(0, 1)), self.share[cells])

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
    return outlook.attrs.get(
        "outlook_kind", "estimate" if "doubt_leading" in outlook and not has_paths(outlook) else "forecast"
    )


def is_joined(outlook: xr.Dataset) -> bool:
    """Whether an outlook was made of both estimates and a forecast."""
    return has_paths(outlook) and "doubt_leading" in outlook


def is_estimated(outlook: xr.Dataset) -> Array:
    """By year: whether it holds an estimate, and not a forecast."""
    if is_joined(outlook):
        return np.atleast_1d(outlook.year.values <= origin_of(outlook))
    return np.full(outlook.year.size, kind_of(outlook) == "estimate")


def outlook_attrs(kind: Kind, sampling: Mapping[str, int] | None, assumptions: Assumptions) -> dict[str, Any]:
    """The attributes from which a stored outlook gets its kind and its paths."""
    paths = {"path_count": sampling["count"], "path_seed": str(sampling["seed"])} if sampling else {}
    return {"outlook_kind": kind} | paths | assumptions.attrs


def can_draw(outlook: xr.Dataset) -> bool:
    """Whether an outlook has paths."""
    return has_paths(outlook) or "doubt_leading" in outlook


def checked_outlook(outlook: xr.Dataset, *, with_estimates: bool = False) -> xr.Dataset:
    """An outlook with all its dimensions, also where a single region, sex or year was selected.

    A forecast that was joined to its estimates loses them, unless they are wanted.
    """
    if isinstance(outlook, xr.Dataset) and kind_of(outlook) == "estimate" and "rate" in outlook:
        outlook = outlook.rename(rate="forecast")  # The code below has one name for an outlook's rates.
    outlook = checked_cube(outlook, "outlook", ["forecast"], made_by="forecast or prediction_intervals")
    if "level" not in outlook.coords:
        outlook = outlook.assign_coords(level=list(USUAL_LEVELS))
    outlook = with_whole_ages(with_labels(outlook, "outlook", ["level"]), "outlook")
    require_finite(outlook.forecast, "outlook.forecast")
    if outlook.sizes["age"] < 2 or (outlook.forecast < 0).any():
        raise InputError("outlook.forecast must hold death rates at all ages, not their logs and not one age alone.")
    if with_estimates or not is_joined(outlook):
        return outlook
    if is_estimated(outlook).all():
        raise InputError(
            "this needs years of the forecast, and the selection holds only estimates. Select later years."
        )
    ahead = outlook.isel(year=~is_estimated(outlook))
    growth = ahead.open_group_growth.isel(year=0, drop=True).variable
    of_past = ["basis_of_year", *(name for name in outlook if str(name).startswith("doubt_"))]
    return ahead.drop_vars(of_past, errors="ignore").assign_coords(open_group_growth=growth)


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
