"""The summary: the value and bounds of any quantity, for every area, from one loop over one set of paths."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.core.standards import STANDARDS, USUAL_STANDARD, Standard
from mortflow.indicators.indicator import Indicator, OwnIndicator, indicator_of
from mortflow.life.mortality import Mortality
from mortflow.life.period import table_attributes
from mortflow.outlook.outlook import Outlook, can_draw, checked_outlook, kind_of
from mortflow.simulation.quantiles import quantile_bounds
from mortflow.summary.samples import Nation, Sample, samples

KINDS = ("region", "group", "nation")
TIE = 2e-6  # the rounding error of single precision
NO_PATHS = "The outlook has no paths, so there are no bounds. Add paths to intervals.methods."


@dataclass(frozen=True)
class Measure:
    """A quantity to summarise. `of` gives it by year × path, after a first axis of `ages` if it has any."""

    of: Callable[[Sample], Array]
    long_name: str
    units: str
    ages: Sequence[int] | None = None
    kinds: Sequence[str] = KINDS
    for_both_sexes: bool = True
    against_nation: bool = False  # whether it needs the nation's paths, and gets `above_nation`
    has_bounds: bool = True
    contrast: Array | None = None  # prefecture × sex × year weights of a sum over regions, which gets bounds too
    attrs: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of_indicator(cls, indicator: Indicator, outlook: Outlook, standard: Standard) -> "Measure":
        """An indicator, for all areas. Where the data cannot give it, it is missing and a note says why."""
        ages = outlook.ages
        options, attrs = {}, {}
        if indicator.standardised:
            options, attrs = {"standard": standard}, {"standard": standard.title}
        if obstacle := indicator.obstacle(ages, standard, has_people=outlook.people is not None):
            attrs["obstacle"] = obstacle

        def of(sample: Sample) -> Array:
            if obstacle:
                return np.full(sample.mortality.factor.shape[1:], np.nan)
            return indicator.compute(sample.mortality, **options)

        reported = None if indicator.ages is None else indicator.ages(ages)
        return cls(of, indicator.long_name, indicator.units, reported, against_nation=True, attrs=attrs)


class _Tally:
    """One measure's values and bounds, as they come in."""

    def __init__(self, measure: Measure, outlook: Outlook) -> None:
        self.measure, self.outlook = measure, outlook
        wanted = [index for index, area in enumerate(outlook.areas) if area.kind in measure.kinds]
        self.rows = {index: row for row, index in enumerate(wanted)}
        self.sexes = outlook.all_sexes if measure.for_both_sexes else outlook.sexes
        shape = (len(wanted), len(self.sexes), len(outlook.years))
        self.value = np.full(shape if measure.ages is None else (*shape, len(measure.ages)), np.nan)
        self.levels = levels = outlook.levels if measure.has_bounds else []
        self.bounds = np.full((2, len(levels), *self.value.shape), np.nan, dtype=np.float32)
        self.above = np.full(self.value.shape, np.nan, dtype=np.float32)
        self._national: dict[tuple[str, int], Array] = {}
        self._contrasts: dict[tuple[int, int], Array] = {}  # by sex and first year

    def _of(self, sample: Sample) -> Array:
        values = self.measure.of(sample)
        return values if self.measure.ages is None else values.swapaxes(0, 1)

    def _share_above(self, sample: Sample, values: Array, nation: Mortality) -> Array:
        key = (nation.sex, sample.years.start)
        if key not in self._national:
            self._national = {seen: kept for seen, kept in self._national.items() if seen[1] == key[1]}
            self._national[key] = self._of(replace(sample, mortality=replace(nation, nation=nation)))
        difference = values - self._national[key]
        # An area that is the nation ties with it, and lies on neither side.
        margin = TIE * np.abs(values)
        above, below = ((side > margin).sum(axis=-1, dtype=np.int32) for side in (difference, -difference))
        return np.where(np.isnan(difference[..., 0]), np.nan, 0.5 + (above - below) / (2 * values.shape[-1]))

    def add(self, sample: Sample) -> None:
        if sample.area not in self.rows or sample.mortality.sex not in self.sexes:
            return
        if sample.is_drawn and not self.measure.has_bounds:
            return
        cell = (self.rows[sample.area], self.sexes.index(sample.mortality.sex), sample.years)
        values = self._of(sample)
        if sample.is_drawn:
            self.bounds[:, :, *cell] = quantile_bounds(values, self.levels)
            if self.measure.against_nation and sample.mortality.nation is not None:
                self.above[cell] = self._share_above(sample, values, sample.mortality.nation)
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
        if measure.ages is not None:
            coords["age"] = list(measure.ages)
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
    keep: Callable[[Sample], None] | None = None,
    kinds: Sequence[str] = KINDS,
    nation: Nation | None = None,
) -> dict[str, xr.Dataset]:
    """Each measure's `value` and bounds by area × sex × year. `keep` is shown every sample.

    A large study takes its `kinds` of area apart: first the totals, and then blocks of regions, given their `nation`.
    """
    narrowed = {
        name: replace(measure, kinds=[k for k in measure.kinds if k in kinds]) for name, measure in measures.items()
    }
    tallies = {name: _Tally(measure, outlook) for name, measure in narrowed.items() if measure.kinds}
    needed = {kind for measure in narrowed.values() for kind in measure.kinds} | (
        {"region"} & set(kinds) if keep else set()
    )
    wanted = [index for index, area in enumerate(outlook.areas) if area.kind in needed]
    with_nation = any(measure.against_nation for measure in measures.values())
    for sample in samples(outlook, wanted, with_nation=with_nation, nation=nation):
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
        attrs["weights"] = (
            f"The {'observed' if kind_of(outlook) == 'estimate' else 'forecast'} years are weighted by {about}."
        )
    if not can_draw(outlook):
        attrs["note"] = NO_PATHS
    return cube.assign_attrs(attrs)


def summary_table(cube: xr.Dataset) -> pd.DataFrame:
    """A row for each area, sex, year, age if any, and level."""
    dims = [*map(str, cube.value.dims), "level"]
    return cube.to_dataframe(dims).reset_index()[
        [*dims, *map(str, cube.data_vars), *(str(name) for name in cube.coords if name not in dims)]
    ]


def standard_of(given: Any) -> Standard:
    """From a name, a path or a pandas table."""
    if isinstance(given, str) and given in STANDARDS:
        return STANDARDS[given]
    from mortflow.data.auxiliary.standard import read_standard  # The readers are slow to import.

    return read_standard(given)


def summarise(
    outlook: xr.Dataset,
    indicator: str | OwnIndicator = "life_expectancy",
    *,
    standard: Any = USUAL_STANDARD,
    count: int | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """An indicator's value and bounds for every region, every group and the nation.

    Parameters
    ----------
    outlook
        A cube from `forecast` or `estimate`, a study's `rates.nc`, or any selection of their regions, sexes and years.
    indicator
        "life_expectancy", "standardised_rate", "premature_rate", "mortality_ratio", "lifespan_disparity", or a
        function of your own. The function gets a DataArray of death rates whose last dimension is `age`, by single
        years to 110+. Its other dimension, `curve`, holds some years and paths of one area and sex.
        It returns one number for each curve.
    standard
        For standardised rates, which are per 100,000: "esp2013", "us2000", "who2000", "japan2015", or a path or a
        pandas table with age groups and their people.
    count, seed
        As under `paths` in a config. By default, those that the outlook was made with.

    Returns
    -------
    Dataset
        `value` over area × sex × year, and `underlying_lower` and `underlying_upper` by `level` too.
        `above_nation` is the share of the paths on which an area lies above the nation. `area` lists
        the regions, the groups and `all`, which `kind` tells apart, and two sexes get `both` too. Data without
        populations give only their own regions and sexes. A total covers the regions that the outlook holds.

    Examples
    --------
    >>> outlook = mortflow.forecast(mortflow.simulate(prefectures=3), horizon=5)
    >>> mortflow.summarise(outlook, "life_expectancy").value.dims
    ('area', 'sex', 'year', 'age')
    >>> def rate_at_80(rate):
    ...     return rate.sel(age=80)
    >>> mortflow.summarise(outlook, rate_at_80).sex.values.tolist()
    ['female', 'male', 'both']
    """
    outlook = checked_outlook(outlook)
    arrays = Outlook.of(outlook, count, seed)
    measure = Measure.of_indicator(indicator_of(indicator), arrays, standard_of(standard))
    if "obstacle" in measure.attrs:
        raise InputError(measure.attrs["obstacle"])
    return described(summary(arrays, {"indicator": measure})["indicator"], outlook)
