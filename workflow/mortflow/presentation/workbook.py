"""The workbook of life tables that gets sent to a colleague."""

from collections.abc import Iterator, Sequence
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import DIMS
from mortflow.core.files import PathLike
from mortflow.core.release import __version__
from mortflow.outlook.areas import EVERYONE
from mortflow.outlook.cautions import cautions_in
from mortflow.presentation.assumption_tables import assumption_sheets, variant_statements
from mortflow.presentation.cause_sheet import cause_sheets
from mortflow.presentation.indicator_sheets import MOST_AREAS, indicator_sheets
from mortflow.presentation.kinds import KINDS, mark_meaning, side_of_nation, smoothed_share
from mortflow.presentation.results import LIFE, SHEET_ORDER, Results, in_order, label
from mortflow.presentation.sheets import ABOVE, SIDES, bound_heading, write_sheet
from mortflow.presentation.xlsx import new_book

# Far inside Excel's 1,048,576 rows a sheet, so that the file still opens and can be sent.
MOST_LIFE_ROWS, MOST_TABLE_ROWS = 100_000, 100_000
MOST_LIFE_AREAS = 40_000  # regions, and as many groups, on the two sheets that most readers come for
RADIX = 100_000
OF_RATES = "observed rates"


def _spread(values: Sequence[Any], most: int) -> list[Any]:
    """At most so many, evenly spaced, with both ends."""
    return [
        values[i]
        for i in np.unique(np.linspace(0, len(values) - 1, min(len(values), max(most, 2))).round().astype(int))
    ]


def _frame(cube: xr.Dataset, levels: Sequence[str] | str) -> pd.DataFrame:
    """A row for each place, sex, year and age, headed by the level that the place belongs to."""
    cube = cube.rename(group="prefecture") if "group" in cube.dims else cube
    cube = cube.reset_coords(drop=True).assign(Level=("prefecture", np.broadcast_to(levels, cube.sizes["prefecture"])))
    table = (
        cube.to_dataframe(DIMS).reset_index().rename(columns={"prefecture": "Name"} | {d: d.title() for d in DIMS[1:]})
    )
    return table[["Level", *table.columns.drop("Level")]]


def _with_bounds(central: xr.DataArray, low: xr.DataArray | None, high: xr.DataArray | None) -> xr.Dataset:
    cube = central.reset_coords(drop=True).to_dataset(name="Life expectancy")
    if low is not None and high is not None:
        for level, (side, bound) in product(low.level.values, (("lower", low), ("upper", high))):
            cube[bound_heading(level, side)] = bound.sel(level=level).reset_coords(drop=True)
    return cube


def _observed_kinds(table: xr.Dataset, observed: xr.DataArray) -> xr.DataArray:
    """Whether each life table has the observed rates, or smoothed ones at some or all of its ages."""
    share = xr.concat([smoothed_share(table, age) for age in observed.age.values], observed.age)
    return xr.where(share == 0, OF_RATES, xr.where(share < 1, "partly smoothed", "smoothed")).astype(object)


def _with_direct(direct: xr.Dataset | None, cube: xr.Dataset, dim: str, kinds: Sequence[str]) -> xr.Dataset:
    """The direct figures, where there are any, in place of the life tables' values. `dim` lists areas of `kinds`."""
    if direct is None:
        return cube
    value = in_order(direct, kinds, MOST_LIFE_AREAS).value.reset_coords(drop=True).rename(area=dim)
    # By position, since a group that is called like a region has a longer name among the areas.
    value = value.assign_coords({dim: cube[dim].values}).reindex_like(cube)
    kind = cube.Kind.where(value.isnull(), "direct")
    return cube.assign({"Life expectancy": value.fillna(cube["Life expectancy"]), "Kind": kind})


def _life_sheet(results: Results, totals: xr.Dataset | None, left_out: list[str]) -> pd.DataFrame:
    outlook, tables = (results.cube(name).isel(prefecture=slice(MOST_LIFE_AREAS)) for name in (LIFE, "life_table"))
    outlook, direct = outlook.load(), results.direct(LIFE)
    observed = tables.life_expectancy.sel(age=outlook.age.values).reset_coords(drop=True).load()
    bounds = (outlook.get(f"underlying_{side}", outlook[side]) for side in ("lower", "upper"))
    cube = _with_bounds(outlook.forecast, *bounds).reindex(year=np.r_[observed.year, outlook.year])
    cube["Life expectancy"] = xr.concat([observed, outlook.forecast], "year")
    cube["Kind"] = _observed_kinds(tables, observed).reindex(year=cube.year, fill_value="forecast")
    years = cube.year.values.tolist()
    if len(years) > (room := MOST_LIFE_ROWS // (cube["Life expectancy"].size // len(years))):
        years = _spread(years[observed.sizes["year"] - 1 :], room)
        left_out.append(
            f"Life expectancy is given for {len(years)} of the {cube.sizes['year']} years. "
            "life_tables/life_expectancy.csv and forecast/life_expectancy.csv have all years, and "
            "indicators/direct.csv has the direct figures."
        )
    parts = [_frame(_with_direct(direct, cube.sel(year=years), "prefecture", ["region"]), results.word)]
    if totals is not None:
        groups = (
            totals.sel(age=outlook.age.values).drop_dims("prefecture").isel(group=slice(1 + MOST_LIFE_AREAS)).load()
        )
        summed = _with_bounds(
            groups.life_expectancy, *(groups.get(f"life_expectancy_underlying_{s}") for s in ("lower", "upper"))
        )
        summed = summed.reindex(year=years)
        summed["Kind"] = xr.where(summed.year > results.windows.last_year, "forecast", OF_RATES)
        summed = _with_direct(direct, summed, "group", ["nation", "group"])
        parts.insert(0, _frame(summed, groups.grouping.values.tolist()))
    table = pd.concat(parts)
    table.insert(5, "Basis", np.where(table.Year > results.windows.last_year, "forecast", "observed"))
    table["Kind"] = table.pop("Kind")
    return table


def _estimate_sheet(results: Results, years: Sequence[int], most: int) -> pd.DataFrame:
    """The estimates of some years: the nation, the groups, and then the regions."""
    estimates = in_order(results.indicator(LIFE).sel(year=years).load(), SHEET_ORDER, most).rename(area="prefecture")
    cube = _with_bounds(estimates.value, estimates.underlying_lower, estimates.underlying_upper)
    cube[ABOVE] = estimates.above_nation.where(estimates.kind != "nation")
    cube["Against nation"] = side_of_nation(estimates.above_nation, results.level)
    table = _frame(cube, np.where(estimates.kind == "region", results.word, estimates.grouping).tolist())
    table["Against nation"] = [SIDES.get(side, "") for side in table["Against nation"]]
    return table.dropna(subset="Life expectancy").assign(Kind="estimate")


def _estimate_sheets(results: Results, left_out: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    cube, observed = in_order(results.indicator(LIFE), SHEET_ORDER, MOST_AREAS), results.smoothed.year.values.tolist()
    years = _spread(observed, MOST_LIFE_ROWS // (cube.value.size // cube.sizes["year"]))
    if len(years) < len(observed):
        left_out.append(
            f"Estimates are given for {len(years)} of the {len(observed)} observed years. "
            "indicators/life_expectancy.csv has them all."
        )
    yield "Latest estimates", _estimate_sheet(results, observed[-1:], MOST_LIFE_AREAS)
    yield "Estimates", _estimate_sheet(results, years, MOST_AREAS)


def _columns(table: xr.Dataset) -> xr.Dataset:
    living, lived = RADIX * table.survivors, RADIX * table.person_years
    columns = {"mx": table.rate, "qx": table.death_probability, "lx": living, "dx": living * table.death_probability}
    return xr.Dataset(columns | {"Lx": lived, "Tx": living * table.life_expectancy, "ex": table.life_expectancy})


def _complete_sheets(results: Results, left_out: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    past, ahead, last = results.cube("complete"), results.cube("complete_forecast"), results.windows.last_year
    room, totals = MOST_TABLE_ROWS, None
    rest = f"life_tables/complete.nc and forecast/{'/'.join(results.study.first_run)}/complete_life_table.nc"
    if results.files.get("complete_totals"):
        totals = results.cube("complete_totals", results.study.first_run)
        rows_each, count = totals.sizes["sex"] * totals.sizes["age"], totals.sizes["group"]
        totals = totals.isel(group=slice(room // 2 // rows_each))
        room -= totals.sizes["group"] * rows_each
        if totals.sizes["group"] < count:
            left_out.append(
                f"Complete tables are given for the first {totals.sizes['group']:,} of the {count:,} groups. "
                "life_tables/complete_totals.nc has them all."
            )
    regions = room // (past.sizes["sex"] * past.sizes["age"])
    if regions < past.sizes["prefecture"]:
        kept = f"{regions:,} of the {past.sizes['prefecture']:,}"
        left_out.append(results.worded(f"Complete tables are given for the first {kept} prefectures. {rest} have all."))
    years = sorted({last, last + min(10, results.horizon), *_spread(ahead.year.values.tolist(), 2)})
    left_out.append(f"Complete tables are given for the years {', '.join(map(str, years))} alone. See {rest}.")
    for year in years:
        tables = (past if year == last else ahead).sel(year=[year]).isel(prefecture=slice(regions)).load()
        parts = [_frame(_columns(tables), results.word)]
        if totals is not None and year in totals.year:
            parts.insert(0, _frame(_columns(totals.sel(year=[year]).load()), totals.grouping.values.tolist()))
        yield f"Table {year}", pd.concat(parts).assign(Kind="smoothed" if year == last else "forecast")


def _areas_left_out(results: Results) -> Iterator[str]:
    kinds = results.indicator(LIFE).kind.values
    limits = {"Life expectancy and Latest estimates": MOST_LIFE_AREAS, "The sheets from Estimates on": MOST_AREAS}
    for (sheets, most), kind in product(limits.items(), ("region", "group")):
        if (count := int((kinds == kind).sum())) > most:
            areas = results.worded("prefectures") if kind == "region" else "groups"
            yield f"{sheets} have the first {most:,} of the {count:,} {areas}. The folder indicators has them all."


def _notes(
    results: Results, totals: xr.Dataset | None, methods: list[tuple[str, str]], left_out: list[str]
) -> list[tuple[str, str]]:
    outlook, ages = results.cube("life_expectancy"), results.ages
    kind = "the underlying value, without the chance of who dies in one year"
    kind = kind if "underlying_lower" in outlook else "the value that will be observed"
    notes = [
        ("Study", f"{results.study.name}, made with mortflow {__version__}"),
        ("Source", results.mark.removeprefix("Source: ") + f" {outlook.attrs.get('citation', '')}"),
        ("Data", f"{results.windows.first_year}–{results.windows.last_year}, ages {ages.span}"),
        ("Model", label(results.study.first_run)),
        *(("Assumptions", outlook.attrs[key]) for key in ("assumptions", "stand_in") if outlook.attrs.get(key)),
        *((f"Variant {name}", text) for name, text in variant_statements(results)),
        ("Kinds", "The column Kind of each sheet says which kind of number a row holds."),
        *(("", f"{name.capitalize()}: {meaning}.") for name, meaning in KINDS.items()),
        (
            "",
            "Observed rates: from the life table of that year's rates, whose oldest ages are closed with a curve. "
            "Smoothed: the same with the rates smoothed over age, and leaning on the other regions where deaths are "
            "few. Partly smoothed: so only at ages whose rate is missing or rests on too few deaths. "
            "Totals are treated alike, but are never called smoothed.",
        ),
        (
            "Estimates",
            f"Period life expectancy of the observed years, and on the sheet Latest estimates of "
            f"{results.windows.last_year} alone. These are the figures to compare small areas by. The bounds are for "
            f"the underlying value. {mark_meaning(results.level)}",
        ),
        (
            "Life expectancy",
            "Period values, direct and then forecast. Where there is no direct figure, the life table's value stands "
            f"in, and Kind says so. The bounds are for {kind}.",
        ),
        (
            "Tables",
            f"Period tables by single ages to 110+, for {RADIX:,} births. Those of {results.windows.last_year} are "
            "smoothed, so their ex can differ from both the direct value and the estimate. "
            "mx: death rate. qx: probability of dying. lx: survivors. dx: deaths. Lx: years lived at the "
            "age. Tx: years lived from it. ex: life expectancy.",
        ),
        *methods,
        (
            "Totals",
            "None, since the data hold no populations."
            if totals is None
            else f"'{EVERYONE}' is the whole. {totals.attrs['weights']}",
        ),
        *(("Caution", text) for text in [*results.cautions, *cautions_in(results.indicator(LIFE))]),
    ]
    return notes + [("Left out", text) for text in (*left_out, *_areas_left_out(results))]


def write_workbook(results: Results, path: PathLike) -> None:
    """Notes, life expectancy and complete tables of the study's first model, the estimates, and the indicators."""
    totals = results.cube("totals", results.study.first_run) if results.files.get("totals") else None
    left_out, methods = list[str](), list[tuple[str, str]]()
    with new_book(path) as book:
        notes = book.layout.add_worksheet("Notes")
        write_sheet(book, "Life expectancy", _life_sheet(results, totals, left_out))
        # The newer sheets come last, so that programs find the released sheets at their positions.
        for name, table in chain(_complete_sheets(results, left_out), _estimate_sheets(results, left_out)):
            write_sheet(book, name, table)
        for sheet in chain(indicator_sheets(results), assumption_sheets(results), cause_sheets(results)):
            methods.append((sheet.name, f"{sheet.method} {sheet.left_out}"))
            if sheet.table is not None:
                write_sheet(book, sheet.name, sheet.table, sheet.formats)
        notes.set_column(0, 0, 20, book.layout.add_format({"bold": True, "valign": "top"}))
        notes.set_column(1, 1, 100, book.layout.add_format({"text_wrap": True, "valign": "top"}))
        notes.fit_to_pages(1, 0)
        for row, (title, text) in enumerate(_notes(results, totals, methods, left_out)):
            notes.set_row(row, 15 * (1 + len(text) // 105) + 4)
            notes.write_string(row, 0, title)
            notes.write_string(row, 1, text.strip())
