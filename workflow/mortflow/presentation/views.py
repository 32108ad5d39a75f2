"""Excess deaths, the gaps by age and the causes, as the page holds them. page/views.js and causes.js draw them.

Their arrays are called `VIEW/PART`, and are by area × sex × year, age or cause.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from mortflow.presentation.kinds import side_of_nation
from mortflow.presentation.meanings import CAUSE_METHOD, GAP_METHOD, excess_method
from mortflow.presentation.packing import Figures, Packed, size_of
from mortflow.presentation.results import LIFE, RATE, Results
from mortflow.products.direct_figures import ILL_DEFINED

GAP_DIGITS = 3
PROBED = 100  # areas in which to look for a gap. Without populations there is none in any.


@dataclass(frozen=True)
class View:
    """A view that is not drawn has no `cube`, and is described by a `note` alone. `file` holds all its numbers."""

    name: str
    file: str
    described: dict[str, Any]
    cube: xr.Dataset | None = None
    digits: int = 0


def _excess(results: Results) -> View:
    cube, names = results.cube("excess"), ("excess", "excess_deaths.csv")
    if "note" in cube.attrs:
        return View(*names, {"note": cube.attrs["note"]})
    method = excess_method(results.study.first_run)
    described = {"years": cube.year.values.tolist(), "baseline": cube.attrs["baseline"], "method": method}
    return View(*names, described, cube.sel(level=results.level), 1)


def _gap(results: Results) -> View:
    if results.part_of_deaths:
        return View("gap", "life_expectancy_gap.nc", {"note": results.part_of_deaths})
    cube = results.cube("gap").sel(year=results.windows.last_year)
    has_gap = results.smoothed.sizes["prefecture"] > 1 and cube.contribution.isel(area=slice(PROBED)).notnull().any()
    method = GAP_METHOD.format(age=results.ages.firsts[0] or "birth")
    described = {"method": method, "digits": GAP_DIGITS, "hasGap": bool(has_gap)}
    return View("gap", "life_expectancy_gap.nc", described, cube if has_gap else cube[["change"]], GAP_DIGITS)


def _causes(results: Results) -> Iterator[View]:
    """The last observed year, by area × sex × cause. The sets of causes are left out."""
    if not results.causes:
        return
    last = results.windows.last_year
    gap = results.cube("cause_gap")[["contribution_of_cause", "change_of_cause"]].sel(year=last, drop=True)
    rate = results.by_cause(RATE).sel(year=last, level=results.level, cause=gap.cause.values).reset_coords(drop=True)
    figures = {"value": rate.value, "low": rate.underlying_lower, "high": rate.underlying_upper}
    figures["side"] = side_of_nation(rate.above_nation, results.level)
    described = {"method": CAUSE_METHOD, "remark": results.by_cause(RATE).attrs.get("new_causes", "")}
    yield View("causes", "causes/standardised_rate.csv", described, xr.Dataset(figures), 1)
    yield View("causeGap", "causes/life_expectancy_gap.nc", {"digits": GAP_DIGITS}, gap, GAP_DIGITS)
    if ILL_DEFINED in (direct := results.cube("cause_direct")):
        latest = direct[[ILL_DEFINED]].isel(period=[-1])
        years = sorted({latest.first_year.item(), latest.last_year.item()})
        yield View("illDefined", "causes/direct.csv", {"years": "–".join(map(str, years))}, latest, 3)


def _views(results: Results) -> list[View]:
    return [_excess(results), _gap(results), *_causes(results)]


def _arrays(results: Results, view: View) -> Iterator[tuple[str, Figures]]:
    """The variables that hold any value, on the page's areas and sexes."""
    if view.cube is None:
        return
    life = results.indicator(LIFE)
    cube = view.cube.load().reindex(area=life.area.values, sex=life.sex.values).transpose("area", "sex", ...)
    for name, variable in cube.items():
        if variable.notnull().any():
            yield f"{view.name}/{name}", Figures(variable.values, view.digits)


def view_arrays(results: Results) -> Iterator[tuple[str, Figures]]:
    """The arrays of all views, by name."""
    for view in _views(results):
        yield from _arrays(results, view)


def described_views(results: Results) -> dict[str, Any]:
    """What the page says of each view."""
    return {view.name: view.described for view in _views(results)}


def views_data(results: Results, room: int) -> tuple[dict[str, Any], Packed]:
    """What describes the views, and their arrays within `room` bytes."""
    described, arrays = dict[str, Any](), Packed()
    for view in _views(results):
        packed = {name: figures.packed() for name, figures in _arrays(results, view)}
        if packed and size_of(arrays) + size_of(packed) > room:
            described[view.name] = {
                "note": f"Left out to keep the page small. See {view.file} in the folder indicators."
            }
        else:
            described[view.name] = view.described
            arrays |= packed
    return described, arrays
