"""The summary: the value and bounds of any quantity, for every area, from one loop over one set of paths."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.standards import Standard
from mortflow.indicators.indicator import Indicator
from mortflow.life.mortality import Mortality
from mortflow.life.period import table_attributes
from mortflow.outlook.cautions import cautions_in, with_cautions
from mortflow.outlook.outlook import Outlook, can_draw, is_estimated, is_joined
from mortflow.simulation.quantiles import quantile_bounds, warn_of_few_paths
from mortflow.summary.samples import Keep, Nation, Sample, samples

KINDS = ("region", "group", "nation")
CHANGES = ("change", "change_lower", "change_upper", "share_rising")
TIE = 2e-6  # the rounding error of single precision
NO_PATHS = "The outlook has no paths, so there are no bounds. Add paths to intervals.methods."


@dataclass(frozen=True)
class Measure:
    """A quantity to summarise. `of` gives it by year × path, after a first axis of any `ages` or `causes`."""

    of: Callable[[Sample], Array]
    long_name: str
    units: str
    ages: Sequence[int] | None = None
    kinds: Sequence[str] = KINDS
    for_both_sexes: bool = True
    against_nation: bool = False  # whether it needs the nation's paths, and gets `above_nation`
    has_bounds: bool = True
    contrast: Array | None = None  # prefecture × sex × year weights of a sum over regions, which gets bounds too
    since_first: bool = False  # whether it gets its `CHANGES` since the first year, which needs all years at once
    attrs: Mapping[str, str] = field(default_factory=dict)
    causes: Sequence[str] | None = None
    needs_all_deaths: bool = False

    @property
    def inner(self) -> dict[str, list[Any]]:
        """The dimension that it has besides the area, the sex and the year, if any."""
        return {name: list(held) for name, held in (("age", self.ages), ("cause", self.causes)) if held is not None}

    def for_causes(self, causes: Sequence[str]) -> "Measure":
        """The same for an outlook that has a block of variants for each of some causes."""

        def of(sample: Sample) -> Array:
            with np.errstate(divide="ignore", invalid="ignore"):  # A cause that the nation lacks has no ratio.
                values = self.of(sample)
            return values.reshape(len(values), 1 + len(causes), -1).swapaxes(0, 1)[1:]

        return replace(self, of=of, causes=causes)

    @classmethod
    def of_indicator(cls, indicator: Indicator, outlook: Outlook, standard: Standard) -> "Measure":
        """An indicator, for all areas. Where the data cannot give it, it is missing and a note says why."""
        ages = outlook.ages
        options, attrs = {}, {}
        if indicator.standardised:
            options, attrs = {"standard": standard}, {"standard": standard.title}
        if obstacle := indicator.obstacle(ages, standard, has_people=outlook.people is not None):
            attrs["obstacle"] = obstacle
        if indicator.caution:
            attrs["caution"] = indicator.caution

        def of(sample: Sample) -> Array:
            if obstacle:
                return np.full(sample.mortality.factor.shape[1:], np.nan)
            return indicator.compute(sample.mortality, **options)

        reported = None if indicator.ages is None else indicator.ages(ages)
        measure = cls(of, indicator.long_name, indicator.units, reported, against_nation=True, attrs=attrs)
        return replace(measure, needs_all_deaths=indicator.needs_all_deaths)


def _share_above(values: Array, others: Array) -> Array:
    """The share of the paths on which values lie above others. A tie, as of the nation with itself, counts half."""
    difference, margin = values - others, TIE * np.abs(values)
    above, below = ((side > margin).sum(axis=-1, dtype=np.int32) for side in (difference, -difference))
    return np.where(np.isnan(difference[..., 0]), np.nan, 0.5 + (above - below) / (2 * values.shape[-1]))


class _Tally:
    """One measure's values and bounds, as they come in."""

    def __init__(self, measure: Measure, outlook: Outlook) -> None:
        self.is_withheld = measure.needs_all_deaths and bool(outlook.part_of_deaths)
        if self.is_withheld:
            measure = replace(measure, attrs={**measure.attrs, "obstacle": outlook.part_of_deaths})
        self.measure, self.outlook = measure, outlook
        wanted = [index for index, area in enumerate(outlook.areas) if area.kind in measure.kinds]
        self.rows = {index: row for row, index in enumerate(wanted)}
        self.sexes = outlook.all_sexes if measure.for_both_sexes else outlook.sexes
        shape = (len(wanted), len(self.sexes), len(outlook.years))
        self.value = np.full((*shape, *map(len, measure.inner.values())), np.nan)
        self.levels = levels = outlook.levels if measure.has_bounds else []
        self.bounds = np.full((2, len(levels), *self.value.shape), np.nan, dtype=np.float32)
        self.above = np.full(self.value.shape, np.nan, dtype=np.float32)
        if measure.since_first:
            self.change_bounds, self.rising = self.bounds.copy(), self.above.copy()
        self._national: dict[tuple[str, int], Array] = {}
        self._contrasts: dict[tuple[int, int], Array] = {}  # by sex and first year

    def _of(self, sample: Sample) -> Array:
        values = self.measure.of(sample)
        return values if values.ndim == 2 else values.swapaxes(0, 1)

    def _of_nation(self, sample: Sample, nation: Mortality) -> Array:
        key = (nation.sex, sample.years.start)
        if key not in self._national:
            self._national = {seen: kept for seen, kept in self._national.items() if seen[1] == key[1]}
            self._national[key] = self._of(replace(sample, mortality=replace(nation, nation=nation)))
        return self._national[key]

    def add(self, sample: Sample) -> None:
        if self.is_withheld or sample.area not in self.rows or sample.mortality.sex not in self.sexes:
            return
        if sample.is_drawn and not self.measure.has_bounds:
            return
        cell = (self.rows[sample.area], self.sexes.index(sample.mortality.sex), sample.years)
        values = self._of(sample)
        if sample.is_drawn:
            self.bounds[:, :, *cell] = quantile_bounds(values, self.levels)
            if self.measure.against_nation and sample.mortality.nation is not None:
                self.above[cell] = _share_above(values, self._of_nation(sample, sample.mortality.nation))
            if self.measure.since_first:
                self.change_bounds[:, :, *cell] = quantile_bounds(values - values[:1], self.levels)
                self.rising[cell] = _share_above(values, values[:1])
            if self.measure.contrast is not None and sample.area < len(self.measure.contrast):
                key, first = (cell[1], sample.years.start), values if self.measure.ages is None else values[:, 0]
                part = self.measure.contrast[sample.area, cell[1], sample.years, None] * first
                self._contrasts[key] = self._contrasts.get(key, 0) + part
        else:
            self.value[cell] = values[..., 0]

    def _contrast(self, weights: Array) -> dict[str, Any]:
        """The weighted sum of the regions' values at their first age, and that sum on each path."""
        first = self.value if self.measure.ages is None else self.value[..., 0]
        count = next((paths.shape[-1] for paths in self._contrasts.values()), 1)
        drawn = np.full((*first.shape[1:], count), np.nan)
        for (sex, year), paths in self._contrasts.items():
            drawn[sex, year : year + len(paths)] = paths
        about = {"long_name": f"slope index of the {self.measure.long_name}", "units": self.measure.units}
        return {
            "slope_index": (("sex", "year"), (weights * first[: len(weights)]).sum(axis=0), about),
            "slope_on_paths": (("sex", "year", "path"), drawn, about),
        }

    def cube(self) -> xr.Dataset:
        measure, areas = self.measure, [self.outlook.areas[index] for index in self.rows]
        coords = {"area": [area.name for area in areas], "sex": self.sexes, "year": self.outlook.years}
        coords |= measure.inner
        cube = xr.Dataset(coords={**coords, "level": list(self.levels)} if measure.has_bounds else coords)
        about = {"long_name": measure.long_name, "units": measure.units, **measure.attrs}
        cube["value"] = tuple(coords), self.value, about
        if measure.contrast is not None and "region" in measure.kinds:
            cube = cube.assign(self._contrast(measure.contrast))
        for side, bound in zip(("lower", "upper"), self.bounds, strict=True) if measure.has_bounds else ():
            described = {"long_name": f"{side} bound of the underlying {measure.long_name}", "units": measure.units}
            cube[f"underlying_{side}"] = ("level", *coords), bound, described
        if measure.against_nation:
            cube["above_nation"] = tuple(coords), self.above
        if measure.since_first:
            of_change = {"long_name": f"change in the {measure.long_name}", "units": measure.units}
            cube["change"] = tuple(coords), self.value - self.value[:, :, :1], of_change
            for side, bound in zip(("lower", "upper"), self.change_bounds, strict=True):
                named = {"long_name": f"{side} bound of the {of_change['long_name']}"}
                cube[f"change_{side}"] = ("level", *coords), bound, of_change | named
            cube["share_rising"] = tuple(coords), self.rising
        kinds, groupings = [area.kind for area in areas], [area.grouping for area in areas]
        return cube.assign_coords(kind=("area", kinds), grouping=("area", groupings))


def with_slope(cube: xr.Dataset) -> xr.Dataset:
    """A summary of all regions, with the bounds of any slope index in place of its paths."""
    if "slope_on_paths" not in cube:
        return cube
    bounds = quantile_bounds(cube.slope_on_paths.values, cube.level.values.tolist())
    dims, about = ("level", "sex", "year"), cube.slope_index.attrs
    return cube.drop_vars("slope_on_paths").assign(
        slope_lower=(dims, bounds[0], about), slope_upper=(dims, bounds[1], about)
    )


def summary(
    outlook: Outlook,
    measures: Mapping[str, Measure],
    keep: Keep | None = None,
    kinds: Sequence[str] = KINDS,
    nation: Nation | None = None,
    *,
    at_once: bool = False,
) -> dict[str, xr.Dataset]:
    """Each measure's `value` and bounds by area × sex × year. `keep` is shown every sample.

    A large study takes its `kinds` of area apart: first the totals, and then blocks of regions, given their `nation`.
    With `at_once` each sample holds all years, for a measure that adds them up or compares them.
    """
    narrowed = {
        name: replace(measure, kinds=[k for k in measure.kinds if k in kinds]) for name, measure in measures.items()
    }
    tallies = {name: _Tally(measure, outlook) for name, measure in narrowed.items() if measure.kinds}
    if outlook.errors and any(measure.has_bounds for measure in measures.values()):
        warn_of_few_paths(outlook.sampling.count, outlook.levels)
    needed = {kind for measure in narrowed.values() for kind in measure.kinds} | (
        {"region"} & set(kinds) if keep else set()
    )
    wanted = [index for index, area in enumerate(outlook.areas) if area.kind in needed]
    with_nation = any(measure.against_nation for measure in measures.values())
    for sample in samples(outlook, wanted, with_nation=with_nation, nation=nation, at_once=at_once):
        for tally in tallies.values():
            tally.add(sample)
        if keep:
            keep(sample)
    cubes = {name: tally.cube() for name, tally in tallies.items()}
    return {name: with_slope(cube) for name, cube in cubes.items()} if kinds == KINDS else cubes


def described(cube: xr.Dataset, outlook: xr.Dataset) -> xr.Dataset:
    """A summary, with where it came from."""
    attrs = table_attributes(outlook.attrs)
    attrs |= {key: outlook.attrs[key] for key in ("model", "forecaster", "origin") if key in outlook.attrs}
    if "population" in outlook:
        about = outlook.population.attrs.get("long_name", "the outlook's population")
        is_past, sentences = is_estimated(outlook), []
        if is_past.any():
            sentences.append("The observed years are weighted by the exposures of each year.")
        if not is_past.all():
            sentences.append(f"The forecast years are weighted by {about}.")
        attrs["weights"] = " ".join(sentences)
    if is_joined(outlook):
        cube = cube.assign_coords(basis_of_year=("year", np.where(is_estimated(outlook), "estimate", "forecast")))
    if not can_draw(outlook):
        attrs["note"] = NO_PATHS
    return with_cautions(cube.assign_attrs(attrs), cautions_in(cube))
