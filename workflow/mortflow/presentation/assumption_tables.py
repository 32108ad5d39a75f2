"""What the first model's forecast assumes, and its variants: as the report's tables and the workbook's sheets."""

import json
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.config_sections import CENTRAL
from mortflow.core.arrays import BOTH
from mortflow.presentation.indicator_sheets import MOST_AREAS, MOST_ROWS, Sheet, area_rows
from mortflow.presentation.markup import Table
from mortflow.presentation.results import LIFE, SHEET_ORDER, Results, in_order

IMPROVEMENT = (
    "The yearly fall in the nation's death rates, measured on its complete life tables. A negative fall is a rise. "
    "The population's own is the median slope of its smoothed rates, which a pandemic hardly moves. The forecast's "
    "first years include the fading of any shock."
)
VARIANTS = "Variants are other assumptions, not bounds, and have no probability."


def _sex_name(sex: str) -> str:
    return "Both sexes" if sex == BOTH else sex.title()


def _improvement(results: Results) -> pd.DataFrame:
    """A row for each sex and period, and a column for each stated age."""
    falls = results.cube("improvement").by_period.load()
    table = falls.to_dataset("stated_age").to_dataframe(["sex", "period"])
    table = table.rename(columns=lambda age: f"Age {age}").rename_axis(["Sex", "Years"]).reset_index()
    return table.assign(Kind=np.where(table.Years == falls.period.values[0], "smoothed", "forecast"))


def improvement_table(results: Results) -> Table:
    """That of both sexes together, or of each where they cannot be added up."""
    table = _improvement(results)
    table = table[table.Sex == BOTH] if (table.Sex == BOTH).any() else table
    ages = [name for name in table if name.startswith("Age")]
    rows = [
        [
            _sex_name(row.Sex),
            f"{row.Years}, {'as forecast' if row.Kind == 'forecast' else 'its own'}",
            *("–" if np.isnan(fall) else f"{fall:z.2%}".replace("-", "−") for fall in row[ages]),
        ]
        for _, row in table.iterrows()
    ]
    return Table(IMPROVEMENT, [(heading,) for heading in ("Sex", "Years", *ages)], rows, 2)


def _changes(results: Results, name: str) -> str:
    """A variant's settings, as its config has them."""
    if name == CENTRAL:
        return "none"
    stated = results.study.forecast.variants[name].model_dump(mode="json", exclude_unset=True)
    values = {key: value["path"] if isinstance(value, dict) else value for key, value in stated.items()}
    return ", ".join(
        f"{key}: {value if isinstance(value, str) else json.dumps(value)}" for key, value in values.items()
    )


def _span(values: xr.DataArray) -> str:
    low, high = (f"{float(end):.1f}" for end in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def variants_table(results: Results) -> Table | None:
    """The nation's life expectancy in the last forecast year, or the span of the regions where there is no nation."""
    if "variants" not in results.files or results.part_of_deaths:
        return None
    life = results.cube("variants")[LIFE].isel(age=0, year=-1).load()
    has_nation = life.kind.values[-1] == "nation"
    life, sexes = life.isel(area=[-1]) if has_nation else life, life.sex.values.tolist()
    rows = [
        [name, _changes(results, name), *(_span(life.sel(variant=name, sex=sex)) for sex in sexes)]
        for name in life.variant.values.tolist()
    ]
    whose = "The nation's" if has_nation else results.worded("The prefectures'")
    caption = f"{whose} life expectancy at {int(life.age) or 'birth'} in {int(life.year)}. {VARIANTS}"
    headings = ("Variant", "Settings changed", *map(_sex_name, sexes))
    return Table(caption, [(heading,) for heading in headings], rows, 2)


def variant_finding(results: Results) -> str:
    """How far the variants lie apart."""
    if "variants" not in results.files or results.part_of_deaths:
        return ""
    life = results.cube("variants")[LIFE].isel(age=0, year=-1, sex=-1)
    has_nation = life.kind.values[-1] == "nation"
    whose = "the nation's" if has_nation else results.worded("the prefectures'")
    return (
        f"Under other assumptions, {whose} life expectancy in {int(life.year)} ({_sex_name(life.sex.item()).lower()}) "
        f"would be {_span(life.isel(area=-1) if has_nation else life)} years."
    )


def variant_statements(results: Results) -> Iterator[tuple[str, str]]:
    """Each variant's name, and what it says of itself."""
    for name in results.study.forecast.variants if "variants" in results.files else ():
        variant = results.cube("variants").sel(variant=name)
        caution = f" Caution: {variant.caution.item()}." if variant.caution.item() else ""
        yield name, f"It has {_changes(results, name)}. {variant.assumptions.item()}{caution}"


def _variants_sheet(results: Results) -> Sheet:
    """Life expectancy, with a column for each variant."""
    life = in_order(results.cube("variants")[[LIFE]], SHEET_ORDER, MOST_AREAS)[LIFE]
    years, room = life.year.values, max(MOST_ROWS // life.isel(variant=0, year=0).size, 1)
    step = math.ceil(len(years) / room)
    kept = years[(years[-1] - years) % step == 0]
    life = life.sel(year=kept).drop_vars(["assumptions", "caution"]).load()
    wide = life.assign_coords(variant=[f"Variant {name}" for name in life.variant.values]).to_dataset("variant")
    table = area_rows(results, wide, "year", "age").rename(columns={"age": "Age"})
    held = "life expectancy"
    if step > 1:
        held += f" in {len(kept)} of the {len(years)} years"
    left_out = f"The sheet has {held}; indicators/variants.csv has every indicator and year."
    method = f"Period life expectancy of the central forecast and of each variant. {VARIANTS}"
    return Sheet("Variants", method, table.assign(Kind="forecast"), left_out=left_out)


def assumption_sheets(results: Results) -> Iterator[Sheet]:
    """The improvement, and any variants."""
    table = _improvement(results)
    left_out = f"forecast/{'/'.join(results.study.first_run)}/improvement.csv has every age and year."
    yield Sheet("Improvement", IMPROVEMENT, table, dict.fromkeys(table, "0.00%"), left_out)
    if results.study.forecast.variants and not results.part_of_deaths:
        yield _variants_sheet(results)
