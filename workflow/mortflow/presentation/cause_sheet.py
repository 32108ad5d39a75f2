"""The workbook's sheet of causes of death."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mortflow.indicators import BY_CAUSE
from mortflow.outlook.cautions import cautions_in
from mortflow.presentation.indicator_sheets import MOST_ROWS, NUMBER_FORMATS, Sheet, area_rows, heading
from mortflow.presentation.kinds import side_of_nation
from mortflow.presentation.meanings import CAUSE_METHOD, definition, meaning_of, obstacle, unit_of
from mortflow.presentation.results import RATE, Results
from mortflow.presentation.sheets import SIDES, bound_heading
from mortflow.products.direct_figures import ILL_DEFINED

GAP, UNCLEAR = "Contribution to the gap in life expectancy (years)", "Share of deaths that are ill-defined"


def _columns(results: Results, years: list[int]) -> Iterator[tuple[str, xr.DataArray, str]]:
    """Each heading, with its values and its number format."""
    for name in BY_CAUSE:
        if obstacle(name, cube := results.by_cause(name)):
            continue
        cube = cube.sel(year=years, level=results.level).load()
        style = NUMBER_FORMATS.get(unit_of(cube.value), "General")
        yield heading(cube.value), cube.value, style
        if name == RATE:
            for side in ("lower", "upper"):
                yield bound_heading(results.level, side), cube[f"underlying_{side}"], style
            yield "Against nation", side_of_nation(cube.above_nation, results.level), "General"
    if results.smoothed.sizes["prefecture"] > 1:
        gap = results.cube("cause_gap").contribution_of_cause.sel(year=years).reindex(cause=results.causes)
        yield GAP, gap.where(gap.kind != "nation"), "0.000"
    if ILL_DEFINED in (direct := results.cube("cause_direct")):
        single = direct[ILL_DEFINED].isel(period=(direct.first_year == direct.last_year).values)
        yield UNCLEAR, single.swap_dims(period="last_year").rename(last_year="year").reindex(year=years), "0.0%"


def cause_sheets(results: Results) -> Iterator[Sheet]:
    """The last observed year, and where there is room the forecast's tenth, ten years before, and the last."""
    if not results.causes:
        return
    rate, last = results.by_cause(RATE), results.windows.last_year
    wanted = np.clip([last, last + 10, last - 10, last + results.horizon], rate.year.values[0], rate.year.values[-1])
    years = np.unique(wanted[: max(MOST_ROWS // rate.value.isel(year=0).size, 1)]).tolist()
    columns = list(_columns(results, years))
    cube = xr.Dataset({title: values.reset_coords(drop=True) for title, values, _ in columns})
    table = area_rows(results, cube.assign_coords(kind=rate.kind, grouping=rate.grouping), "year", "cause")
    if "Against nation" in table:
        table["Against nation"] = [SIDES.get(side, "") for side in table["Against nation"]]
    table = table.rename(columns={"cause": "Cause"}).assign(Kind=np.where(table.Year > last, "forecast", "estimate"))
    sentences = [
        CAUSE_METHOD,
        definition(RATE, rate.value, results.ages.firsts[0]),
        *(meaning_of(name).definition for name in ("risk_30_to_70", "years_gained")),
        *(f"'{name}' is the sum of {', '.join(held)}." for name, held in results.study.indicators.cause_sets.items()),
        rate.attrs.get("new_causes", ""),
        *(f"Caution: {text}." for text in cautions_in(rate)),
    ]
    formats = {title: style for title, _, style in columns}
    left_out = f"The sheet has {', '.join(map(str, years))}; indicators/causes has all years and all bounds."
    yield Sheet("Causes", " ".join(filter(None, sentences)), table, formats, left_out)
