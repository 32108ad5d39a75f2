"""The indicators as the page holds them: a series for each indicator and age, by area × sex × year.

A series' arrays are called `KEY/SOURCE/PART`. The source is `direct`, `estimate`, the rank of the run that forecast,
`change-estimate` or `change-forecast` for the change since the base year, `slope` for the slope index, or
`observed` for life tables of rates that come without counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from mortflow.indicators import BY_CAUSE, INDICATORS
from mortflow.presentation.doubts import contradicted, has_odd_base
from mortflow.presentation.kinds import side_of_nation, smoothed_share
from mortflow.presentation.meanings import definition, meaning_of, obstacle, unit_of
from mortflow.presentation.packing import Figures, Packed, size_of
from mortflow.presentation.results import LIFE, Results, Run

BOUNDS = {"low": "underlying_lower", "high": "underlying_upper"}
MOST_DIGITS = 5
FLAGS = ("side", "smoothed", "note", "contradicted", "odd_base")


@dataclass(frozen=True)
class Series:
    """One indicator at one age, if it has ages, of all causes or of one. Its areas are those of a summary."""

    name: str
    age: int | None
    cube: xr.Dataset
    cause: int | None = None  # its position

    @property
    def measure(self) -> str:
        """What it shares with the same series of other causes."""
        return self.name if self.age is None else f"{self.name}-{self.age}"

    @property
    def key(self) -> str:
        """What the names of its arrays start with."""
        return self.measure if self.cause is None else f"{self.measure}-cause-{self.cause}"

    @property
    def label(self) -> str:
        """Its name within a sentence."""
        name = self.cube.value.long_name.removeprefix("period ")
        return name if self.age is None else f"{name} at {self.age or 'birth'}"

    @cached_property
    def digits(self) -> int:
        """The decimals that give its largest latest estimate three digits."""
        largest = float(abs(self.of_basis("estimate").value.isel(year=-1)).max())
        return min(max(2 - int(np.floor(np.log10(largest))), 0), MOST_DIGITS) if 0 < largest < np.inf else 1

    def of_basis(self, basis: str) -> xr.Dataset:
        """The years of the estimates, or those of the forecast."""
        return self.cube.isel(year=self.cube.basis_of_year.values == basis)


def all_series(results: Results) -> Iterator[Series]:
    """Every indicator of the registry that the data can give, life expectancy first."""
    for name in sorted(INDICATORS, key=lambda name: name != LIFE):
        cube = results.indicator(name)
        if obstacle(name, cube):
            continue
        if "age" in cube.dims:
            yield from (Series(name, age, cube.sel(age=age)) for age in cube.age.values.tolist())
        else:
            yield Series(name, None, cube)
    for name in BY_CAUSE if results.causes else ():
        if not obstacle(name, cube := results.by_cause(name)):
            cube = cube.compute().drop_vars("is_set")
            yield from (Series(name, None, cube.isel(cause=cause), cause) for cause in range(cube.sizes["cause"]))


def _by_area(series: Series, regions: xr.Dataset, totals: xr.Dataset | None) -> xr.Dataset:
    """Values of the regions and of the totals, on the series' own areas and sexes."""
    parts = [regions.rename(prefecture="area")]
    if totals is not None:
        parts.append(totals.rename(group="area").reindex(year=regions.year.values))
    parts = [part.reset_coords(drop=True).drop_vars("area").reindex(sex=series.cube.sex.values) for part in parts]
    joined = xr.concat(parts, "area", data_vars="all", join="outer")
    return joined.assign_coords(area=series.cube.area.values)


def _cause(results: Results, series: Series) -> str | None:
    return None if series.cause is None else results.causes[series.cause]


def _direct(results: Results, series: Series) -> xr.Dataset | None:
    """The direct figures of single years, with the reasons why some are withheld."""
    direct = results.direct(series.name, _cause(results, series))
    if direct is None:
        return None
    if series.age is not None:
        direct = direct.reindex(age=[series.age]).squeeze("age")
    estimates = series.of_basis("estimate")
    return direct[["value", "note"]].reindex({dim: estimates[dim].values for dim in ("area", "sex", "year")})


def _observed(results: Results, series: Series) -> xr.Dataset | None:
    """Life expectancy of each year's own rates."""
    table, totals = results.cube("life_table"), results.totals(results.study.first_run)
    if series.name != LIFE or series.age is None or series.age not in table.age:
        return None
    regions = xr.Dataset({"value": table.life_expectancy.sel(age=series.age, drop=True)})
    regions["smoothed"] = smoothed_share(table, series.age) > 0
    whole = None if totals is None else totals.life_expectancy.sel(age=series.age).to_dataset(name="value")
    return _by_area(series, regions, whole)


def _life_forecast(results: Results, series: Series, run: Run) -> xr.Dataset | None:
    """Life expectancy as any run has it, which is by single sexes in the regions."""
    if series.name != LIFE or run not in results.forecast_runs or series.age not in results.cube(LIFE, run).age:
        return None
    life, totals, whole = results.life_outlook(run).sel(age=series.age), results.totals(run), None
    regions = life[["forecast", "low", "high"]].rename(forecast="value")
    if "underlying_lower" in life:
        widest = life.sel(level=results.level, drop=True)
        regions = regions.assign(observed_low=widest.lower, observed_high=widest.upper)
    if totals is not None:
        names = {LIFE: "value"} | {f"{LIFE}_{bound}": side for side, bound in BOUNDS.items()}
        names = {name: part for name, part in names.items() if name in totals}
        whole = totals[list(names)].sel(age=series.age).rename(names)
    return _by_area(series, regions, whole)


def _summarised(results: Results, series: Series, basis: str) -> xr.Dataset:
    years = series.of_basis(basis).reset_coords(drop=True)
    parts = {"value": years.value, "side": side_of_nation(years.above_nation, results.level)}
    return xr.Dataset(parts | {side: years[bound] for side, bound in BOUNDS.items()})


def _estimates(results: Results, series: Series) -> xr.Dataset:
    estimates, doubted = _summarised(results, series, "estimate"), contradicted(results, _cause(results, series))
    return estimates if doubted is None else estimates.assign(contradicted=doubted.reindex_like(estimates.value))


def _changes(results: Results, series: Series, estimates: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each holds one year. Its `side` is that of zero."""
    if (cube := results.change(series.name, _cause(results, series))) is None:
        return
    since = cube.attrs["since"]
    cube = (cube if series.age is None else cube.sel(age=series.age)).reset_coords(drop=True)
    parts = {"value": cube.change, "low": cube.change_lower, "high": cube.change_upper}
    change = xr.Dataset(parts | {"side": side_of_nation(cube.share_rising, results.level)})
    change = change.reindex(area=series.cube.area.values, sex=series.cube.sex.values).sel(level=[results.level])
    change["odd_base"] = has_odd_base(estimates.value, change.value, since) & (abs(change.side) == 1)
    if "contradicted" in estimates:
        at_the_end = estimates.contradicted.reindex(year=change.year) == 1
        change["contradicted"] = at_the_end | (estimates.contradicted.sel(year=since, drop=True) == 1)
    yield "change-estimate", change.isel(year=[0])
    yield "change-forecast", change.isel(year=[1])


def _slope(results: Results, series: Series) -> xr.Dataset | None:
    """The slope index, as if of one area. An indicator with ages has it at the first."""
    if series.cause is not None:
        return None
    if not results.files.get("gradient") or (series.age and series.age > results.indicator(series.name).age[0]):
        return None
    from mortflow.products.study_summary import unpacked  # which brings much of SciPy with it

    slopes = unpacked(results.cube("gradient")).get(series.name)
    return None if slopes is None else slopes.load().reindex(sex=series.cube.sex.values).expand_dims("area")


def _filled(cube: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    return cube.assign({name: cube[name].fillna(values) if name in cube else values for name, values in other.items()})


def _sources(results: Results, series: Series, runs: list[Run]) -> Iterator[tuple[str, xr.Dataset | None]]:
    series = replace(series, cube=series.cube.compute())
    direct = _direct(results, series)
    yield ("observed", _observed(results, series)) if direct is None else ("direct", direct)
    estimates = _estimates(results, series)
    yield "estimate", estimates
    yield from _changes(results, series, estimates)
    for rank, run in enumerate(runs):
        forecast = _life_forecast(results, series, run)
        if run == results.study.first_run:
            # Without paths the indicator has no bounds, and the run's calibrated ones fill in.
            summarised = _summarised(results, series, "forecast")
            forecast = summarised if forecast is None else _filled(summarised, forecast)
        yield str(rank), forecast


def _parts(cube: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    for name, values in cube.items():
        if "level" in values.dims:
            yield from ((f"{name}/{level}", values.sel(level=level)) for level in values.level.values)
        else:
            yield str(name), values


def _figures(prefix: str, cube: xr.Dataset | None, digits: int) -> Iterator[tuple[str, Figures]]:
    for part, variable in () if cube is None else _parts(cube):
        values = variable.transpose("area", "sex", "year").values
        if not np.isnan(values.astype(float, copy=False)).all():
            yield f"{prefix}/{part}", Figures(values, None if part in FLAGS else digits)


def area_arrays(results: Results, series: Series, runs: list[Run]) -> Iterator[tuple[str, Figures]]:
    """A series' arrays by name, but for the slope's."""
    for source, cube in _sources(results, series, runs):
        yield from _figures(f"{series.key}/{source}", cube, series.digits)


def _slope_arrays(results: Results, series: Series) -> Packed:
    named = _figures(f"{series.key}/slope", _slope(results, series), series.digits + 1)
    return {name: figures.packed() for name, figures in named}


def _described(results: Results, series: Series) -> dict[str, Any]:
    return {
        "name": series.name,
        "key": series.key,
        "measure": series.measure,
        "cause": series.cause,
        "label": series.label,
        "unit": unit_of(series.cube.value),
        "digits": series.digits,
        "higherIs": meaning_of(series.name).higher_is,
        "definition": definition(series.name, series.cube.value, results.ages.firsts[0]),
    }


def described_series(results: Results) -> tuple[dict[str, Any], Packed]:
    """What describes all series, and the arrays of their slopes alone."""
    held, arrays = list[dict[str, Any]](), Packed()
    for series in all_series(results):
        held.append(_described(results, series))
        arrays |= _slope_arrays(results, series)
    return {"indicators": held, "leftOut": []}, arrays


def series_data(results: Results, runs: list[Run], room: int) -> tuple[dict[str, Any], Packed]:
    """What describes the series, and their arrays. The first is always there, and the others within `room` bytes."""
    held, left_out, arrays = list[dict[str, Any]](), list[str](), Packed()
    for (_, is_of_all), group in groupby(all_series(results), lambda series: (series.measure, series.cause is None)):
        alike, packed = list(group), Packed()
        for series in alike:
            packed |= {name: figures.packed() for name, figures in area_arrays(results, series, runs)}
            packed |= _slope_arrays(results, series)
            if held and size_of(arrays) + size_of(packed) > room:
                left_out.append(series.label if is_of_all else f"{series.label} by cause")
                break
        else:
            held += [_described(results, series) for series in alike]
            arrays |= packed
    return {"indicators": held, "leftOut": left_out}, arrays
