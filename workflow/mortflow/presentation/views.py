"""Excess deaths and the gaps by age, as the page holds them. page/views.js draws them.

Their arrays are called `excess/PART`, by area × sex × year, and `gap/PART`, by area × sex × age.
"""

from typing import Any

import xarray as xr

from mortflow.presentation.meanings import GAP_METHOD, excess_method
from mortflow.presentation.packing import Packed, pack_decimals, size_of
from mortflow.presentation.results import LIFE, PAGE_ORDER, Results, in_order

GAP_DIGITS = 3
View = tuple[dict[str, Any], Packed]


def _packed(results: Results, view: str, cube: xr.Dataset, digits: int) -> Packed:
    """The variables that hold any value, on the page's areas and sexes."""
    life = in_order(results.indicator(LIFE), PAGE_ORDER)
    cube = cube.load().reindex(area=life.area.values, sex=life.sex.values).transpose("area", "sex", ...)
    return {f"{view}/{name}": pack_decimals(own.values, digits) for name, own in cube.items() if own.notnull().any()}


def _excess(results: Results) -> View:
    cube = results.cube("excess")
    if "note" in cube.attrs:
        return {"note": cube.attrs["note"]}, {}
    method = excess_method(results.study.runs[0])
    described = {"years": cube.year.values.tolist(), "baseline": cube.attrs["baseline"], "method": method}
    return described, _packed(results, "excess", cube.sel(level=results.level), 0)


def _gap(results: Results) -> View:
    cube = results.cube("gap").sel(year=results.windows.last_year)
    if results.smoothed.sizes["prefecture"] == 1:
        cube = cube.drop_vars("contribution")
    method = GAP_METHOD.format(age=results.ages.firsts[0] or "birth")
    return {"method": method, "digits": GAP_DIGITS}, _packed(results, "gap", cube, GAP_DIGITS)


def views_data(results: Results, room: int) -> tuple[dict[str, Any], Packed]:
    """What describes the views, and their arrays within `room` bytes. A view that is not drawn has only a `note`."""
    views = {"excess": (_excess, "excess_deaths.csv"), "gap": (_gap, "life_expectancy_gap.nc")}
    described, arrays = dict[str, Any](), Packed()
    for name, (view, file) in views.items():
        described[name], own = view(results)
        if own and size_of(arrays) + size_of(own) > room:
            described[name] = {"note": f"Left out to keep the page small. See {file} in the folder indicators."}
        else:
            arrays |= own
    return described, arrays
