"""The workbook's sheets for a health analyst. They have the highest level's bounds alone, to stay small."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.indicators import INDICATORS
from mortflow.indicators.direct import NOTES
from mortflow.presentation.kinds import side_of_nation
from mortflow.presentation.meanings import GAP_METHOD, SLOPE_METHOD, definition, excess_method, obstacle, unit_of
from mortflow.presentation.results import LIFE, SHEET_ORDER, Results, in_order
from mortflow.presentation.sheets import ABOVE, SIDES, bound_heading
from mortflow.products.direct_figures import PARTIAL

MOST_ROWS = 15_000
MOST_AREAS = 5_000  # regions, and as many groups
NUMBER_FORMATS = {"per 100,000": "#,##0.0", "": "0.000", "years": "0.00"}
DIRECT_METHOD = (
    "From the counts alone, for single years and for pooled ones, by the methods of the UK's public health agency: "
    "Dobson's interval for rates, Byar's for ratios, and Chiang's with Silcocks's term for life expectancy. The bounds "
    "say how far chance deaths could have moved a figure. One that is too thin to publish is empty, with the reason "
    "in its note."
)


@dataclass(frozen=True)
class Sheet:
    """A table with its method, and what it leaves out. Without a table, `method` says why there is none."""

    name: str
    method: str
    table: pd.DataFrame | None = None
    formats: Mapping[str, str] = field(default_factory=dict)
    left_out: str = ""


def area_rows(results: Results, cube: xr.Dataset, *along: str) -> pd.DataFrame:
    """A row for each area, sex and step `along` that has a value: the nation, the groups, and then the regions."""
    cube = in_order(cube, SHEET_ORDER, MOST_AREAS)
    levels = np.where(cube.kind == "region", results.word, cube.grouping)
    table = cube.reset_coords(drop=True).to_dataframe(["area", "sex", *along]).dropna(how="all").reset_index()
    table.insert(0, "Level", table.area.map(dict(zip(cube.area.values, levels, strict=True))))
    return table.rename(columns={"area": "Name", "sex": "Sex", "year": "Year"})


def _room(cube: xr.Dataset) -> int:
    """How many years or periods a sheet has room for."""
    return max(MOST_ROWS // (cube.sizes["area"] * cube.sizes["sex"]), 1)


def _rest(kept: int, count: int, what: str, file: str) -> str:
    return f"The sheet has {kept} of the {count} {what}; indicators/{file} has them all." if kept < count else ""


def _name(value: xr.DataArray) -> str:
    """An indicator as the heading of a column."""
    name = value.long_name.removeprefix("slope index of the ").removeprefix("direct ").removeprefix("period ")
    return name.capitalize() + (f" at {int(value.age) or 'birth'}" if "age" in value.coords else "")


def heading(value: xr.DataArray) -> str:
    """The same with its unit."""
    return f"{_name(value)} ({unit})" if (unit := unit_of(value)) else _name(value)


def _by_age(cube: xr.Dataset) -> list[xr.Dataset]:
    return [cube.sel(age=age) for age in cube.age.values] if "age" in cube.dims else [cube]


def _kept_years(results: Results, cube: xr.Dataset) -> list[int]:
    """All years, or else the latest estimates, and the forecast's tenth and last years."""
    years, last, room = cube.year.values.tolist(), results.windows.last_year, _room(cube)
    if len(years) <= room:
        return years
    ahead = sorted({min(last + 10, years[-1]), years[-1]})[: room - 1]
    return years[: years.index(last) + 1][len(ahead) - room :] + ahead


def _indicator_table(results: Results, cube: xr.Dataset) -> pd.DataFrame:
    columns = {
        heading(cube.value): cube.value,
        bound_heading(results.level, "lower"): cube.underlying_lower,
        bound_heading(results.level, "upper"): cube.underlying_upper,
        ABOVE: cube.above_nation.where(cube.kind != "nation"),
        "Against nation": side_of_nation(cube.above_nation, results.level),
    }
    table = area_rows(results, xr.Dataset(columns), "year")
    table["Against nation"] = [SIDES.get(side, "") for side in table["Against nation"]]
    return table.assign(Kind=np.where(table.Year > results.windows.last_year, "forecast", "estimate"))


def _indicator_sheets(results: Results, name: str) -> Iterator[Sheet]:
    cube, title = results.indicator(name), name.replace("_", " ").capitalize()[:27]
    if why := obstacle(name, cube):
        yield Sheet(title, why)
        return
    years = _kept_years(results, cube)
    method = definition(name, cube.value, results.ages.firsts[0])
    method += " Estimates, and then the forecast. The bounds are for the underlying value."
    left_out = _rest(len(years), cube.sizes["year"], "years", f"{name}.csv")
    for at_age in _by_age(cube.sel(year=years, level=results.level).load()):
        table = _indicator_table(results, at_age)
        formats = dict.fromkeys(table, NUMBER_FORMATS.get(unit_of(at_age.value), "General"))
        yield Sheet(f"{title} {int(at_age.age)}" if "age" in at_age.coords else title, method, table, formats, left_out)


def _direct_figures(cube: xr.Dataset) -> Iterator[xr.Dataset]:
    """Each indicator's `value`, `lower`, `upper` and `note`, at each of its ages."""
    for name in INDICATORS:
        if name in cube:
            parts = {name: "value"} | {f"{name}_{part}": part for part in ("lower", "upper", "note")}
            yield from _by_age(cube[list(parts)].rename(parts))


def _direct_sheet(results: Results) -> Sheet:
    cube = results.cube("direct")
    if "note" in cube.attrs:
        return Sheet("Direct figures", cube.attrs["note"])
    latest = np.sort(np.argsort(-cube.last_year.values, kind="stable")[: _room(cube)])
    kept = cube.isel(period=latest).sel(level=results.level).load()
    columns = {"First year": kept.first_year, "Last year": kept.last_year}
    formats, notes = dict[str, str](), np.array(NOTES, dtype=object)
    for figure in _direct_figures(kept):
        name = _name(figure.value)
        numbers = {heading(figure.value): figure.value}
        numbers |= {f"{name}, {bound_heading(results.level, side)}": figure[side] for side in ("lower", "upper")}
        formats |= dict.fromkeys(numbers, NUMBER_FORMATS.get(unit_of(figure.value), "General"))
        columns |= numbers | {f"{name}, note": figure.note.copy(data=notes[figure.note.values])}
    columns["Note"] = xr.where(kept.is_partial == 1, PARTIAL, "")
    wide = xr.Dataset({title: column.reset_coords(drop=True) for title, column in columns.items()})
    table = area_rows(results, wide.assign_coords(kind=kept.kind, grouping=kept.grouping), "period").drop(
        columns="period"
    )
    method = f"{DIRECT_METHOD} Standard: {cube.standardised_rate.standard}."
    left_out = _rest(len(latest), cube.sizes["period"], "periods", "direct.csv")
    return Sheet("Direct figures", method, table.assign(Kind="direct"), formats, left_out)


def _excess_sheet(results: Results) -> Sheet:
    cube = results.cube("excess")
    if "note" in cube.attrs:
        return Sheet("Excess deaths", cube.attrs["note"])
    kept = cube.isel(year=slice(-_room(cube), None)).sel(level=results.level).load()
    headings = {name: name.capitalize() for name in ("observed", "expected", "excess")}
    headings |= {side: bound_heading(results.level, side) for side in ("lower", "upper")}
    table = area_rows(results, kept[list(headings)].rename(headings), "year").assign(Kind="direct less forecast")
    method = f"{excess_method(results.study.first_run)} {cube.attrs['baseline']}"
    left_out = _rest(kept.sizes["year"], cube.sizes["year"], "years", "excess_deaths.csv")
    return Sheet("Excess deaths", method, table, dict.fromkeys(headings.values(), "#,##0.0"), left_out)


def _gap_sheet(results: Results) -> Sheet:
    """The last observed year, with a column for each age."""
    if results.part_of_deaths:
        return Sheet("Gap by age", results.part_of_deaths)
    last, ages = results.windows.last_year, results.ages.labels
    cube = results.cube("gap").sel(year=last).load()
    differences = {f"change since {results.windows.first_year}": cube.change}
    if results.smoothed.sizes["prefecture"] > 1:
        differences = {"gap to nation": cube.contribution.where(cube.kind != "nation")} | differences
    by_age = xr.Dataset(differences).to_dataarray("Difference").drop_vars("age_width", errors="ignore")
    table = area_rows(results, by_age.assign_coords(age=ages).to_dataset("age"), "Difference")
    table.insert(3, "Year", last)
    method = "In years, with a column for each age. " + GAP_METHOD.format(age=results.ages.firsts[0] or "birth")
    left_out = f"The sheet has {last} alone; indicators/life_expectancy_gap.nc has all years."
    return Sheet("Gap by age", method, table.assign(Kind="estimate"), dict.fromkeys(ages, "0.000"), left_out)


def _slope_sheet(results: Results) -> Sheet:
    from mortflow.products.study_summary import unpacked  # which brings much of SciPy with it

    cube, tables = results.cube("gradient").load(), {}
    headings = {"slope_index": "Slope index"} | {
        side: bound_heading(results.level, side) for side in ("lower", "upper")
    }
    for name, slopes in unpacked(cube).items():
        indicator = results.indicator(name)
        if not obstacle(name, indicator):
            rows = slopes.sel(level=results.level).rename(headings).to_dataframe(["sex", "year"])
            tables[heading(_by_age(indicator)[0].value)] = rows[list(headings.values())]
    table = pd.concat(tables).rename_axis(["Indicator", "Sex", "Year"]).reset_index()
    table["Kind"] = np.where(table.Year > results.windows.last_year, "forecast", "estimate")
    method = SLOPE_METHOD.format(covariate=cube.attrs["covariate"])
    return Sheet("Slope index", method, table, dict.fromkeys(headings.values(), "0.000"))


def indicator_sheets(results: Results) -> Iterator[Sheet]:
    """All but life expectancy, whose estimates and forecast have sheets of their own."""
    for name in INDICATORS:
        if name != LIFE:
            yield from _indicator_sheets(results, name)
    yield from (_direct_sheet(results), _excess_sheet(results), _gap_sheet(results))
    if results.files.get("gradient"):
        yield _slope_sheet(results)
