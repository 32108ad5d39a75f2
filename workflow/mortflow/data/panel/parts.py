"""Joining the parts of a cell: months, days of infancy, and the dimensions of `data.sum`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.data.detect.labels import skipped
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.dimension import combinations, labels_of
from mortflow.data.layouts.meanings import PARTS_OF_A_YEAR, When
from mortflow.data.layouts.records import SUPPRESSED, Records, of_unknown
from mortflow.data.panel.conflicts import conflict
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS

TOLERANCE = 0.002
SURELY_SOME = 20  # Where so many die in a usual month or week, none passes without a death.
EVEN_STEPS = 0.12  # of a year's deaths, by which the seasons may bend a running total
FEWEST_RUNNING = 50  # deaths in a year, from which even steps are no chance
# A population of one quarter or month alone is that of its first day.
_FIRST_DAYS = {("quarter", 1): "start-of-year", ("month", 1): "start-of-year", ("month", 12): "end-of-year"}
_FIRST_DAYS |= {("quarter", 3): "mid-year", ("month", 7): "mid-year", ("month", 6): "mid-year"}


def joined_labels(columns: Sequence[Labels]) -> Labels:
    """Several columns, one below the other."""
    merged = labels_of(value for column in columns for value in column.values)
    starts = np.cumsum([0, *(len(column.values) for column in columns)])
    codes = [merged.codes[start + column.codes.astype(int)] for start, column in zip(starts, columns, strict=False)]
    return Labels(merged.values, np.concatenate(codes))


def joined_parts(records: Records) -> Labels:
    """Each row's labels in all the dimensions that are summed."""
    _, first, codes = np.unique(combinations(records.parts, len(records.row)), return_index=True, return_inverse=True)
    return Labels([tuple(column[row] for column in records.parts) for row in first], codes)


def _check_not_cumulative(rows: pd.DataFrame, count: int, unit: str, years: Labels, source: str) -> None:
    """Refuse a year whose `count` parts rise in even steps from nothing, to one that is the largest in every cell."""
    largest = rows.groupby([*KEYS, "part"]).value.max()
    for keys in (["year"], ["year", "prefecture"]):
        sums = rows.pivot_table("value", keys, "period", aggfunc="sum", fill_value=0)
        ordered = np.sort(sums.to_numpy())[:, -count:]
        last, steps = ordered[:, -1], np.arange(1, count + 1) / count
        is_even = abs(ordered - last[:, None] * steps).max(axis=1) < EVEN_STEPS * last
        is_running = is_even & (last >= FEWEST_RUNNING) & np.isclose(largest.groupby(keys).sum(), last)
        if is_running.any():
            names = listing(sorted({years.values[code].year for code in sums.index[is_running].get_level_values(0)}))
            raise InputError(
                f"{source}: the deaths of {names} grow evenly from one {unit} to the next, so they seem to be running "
                f"totals, and cannot be added up. Supply the deaths of each {unit} alone, or of whole years."
            )


def _whole_years(rows: pd.DataFrame, periods: Labels, years: Labels, source: str, quality: Quality) -> pd.DataFrame:
    """Without the years that lack some of their months, weeks or quarters."""
    unit = next(period[0] for period in periods.values if period)
    known = np.array([bool(period) and not skipped(str(period[1])) for period in periods.values])
    counted = rows[known[rows.period]]
    counts = counted.groupby("year").period.nunique()
    needed = min(PARTS_OF_A_YEAR.get(unit, 1), 31 if unit == "day" and counts.max() <= 31 else 365)
    short = counts.index[counts < needed]
    if len(short) == rows.year.nunique():
        raise InputError(f"{source} has no year with all its {unit}s. Supply the deaths of whole years.")
    whole = counted[~counted.year.isin(short)]
    if needed > 2 and len(whole):
        _check_not_cumulative(whole, needed, unit, years, source)
    # One region may lag. But where deaths are few, a part with no row may just have had none.
    of_regions = counted.groupby(["prefecture", "year"]).agg(parts=("period", "nunique"), deaths=("value", "sum"))
    lagging = of_regions.index[(of_regions.parts < needed) & (of_regions.deaths > SURELY_SOME * of_regions.parts)]
    if lost := {*short, *lagging.get_level_values("year")}:
        names = listing(sorted(years.values[code].year for code in lost))
        quality.caution(f"The deaths of {names} lack some {unit}s", "Those years are left out, until they are complete")
    if unit == "week":
        quality.caution(
            "The deaths are weekly, and a year of 52 or 53 weeks is up to 2% off a calendar year",
            "Supply the deaths of calendar years if you can",
        )
    return rows[~rows.year.isin(short) & ~pd.MultiIndex.from_frame(rows[["prefecture", "year"]]).isin(lagging)]


def _total_of(rows: pd.DataFrame, dimension: str) -> list[int]:
    """The label that is the sum of the others, if there is one: it is their total in any language."""
    sums = rows.groupby(dimension).value.sum()
    if len(sums) > 2 and abs(sums.sum() - 2 * sums.max()) <= TOLERANCE * sums.max():
        cells = rows.groupby(list(KEYS)).value
        if (cells.sum() - 2 * cells.max()).abs().sum() <= TOLERANCE * sums.max():
            return [int(sums.idxmax())]
    return []


def _whole_sums(groups: Any) -> pd.Series:
    """Missing where a part is. Before 3.0, pandas has no `skipna` here."""
    return groups.sum().where(groups.count() == groups.size())


def _add_up(measure: str, tables: Sequence[Records], quality: Quality) -> Records:
    first, labels = tables[0], {}
    for key in KEYS:
        columns = [records.keys[key] for records in tables]
        if key == "year":
            columns = [Labels([when._replace(part=None) for when in column.values], column.codes) for column in columns]
        labels[key] = joined_labels(columns)
    labels["part"] = joined_labels([joined_parts(records) for records in tables])
    labels["period"] = periods = joined_labels(
        [records.period or Labels.constant(None, len(records.row)) for records in tables]
    )
    rows = pd.DataFrame({name: column.codes for name, column in labels.items()})
    rows["value"] = np.concatenate([records.measures[measure] for records in tables])
    rows["table"] = np.repeat(np.arange(len(tables)), [len(records.row) for records in tables])
    rows["at"] = np.concatenate([np.arange(len(records.row)) for records in tables])
    rows["row"] = np.concatenate([records.row for records in tables])
    rows = rows.drop_duplicates([*labels, "value"])
    if len(twins := rows[rows.duplicated(list(labels), keep=False)]):
        twins = twins[(twins[list(labels)] == twins.iloc[0][list(labels)]).all(axis=1)]
        raise conflict(measure, [(tables[table], at) for table, at in zip(twins.table, twins["at"], strict=True)])
    timing, in_parts = first.timing, np.array([period is not None for period in periods.values])[rows.period]
    if in_parts.any():
        has_whole = pd.Series(~in_parts, rows.index).groupby([rows[key] for key in KEYS]).transform("any")
        rows = rows[~in_parts | ~has_whole]
    if np.array([period is not None for period in periods.values])[rows.period].any():
        if measure == "deaths":
            is_whole = rows.period.isin(_total_of(rows, "period"))
            rows = (
                rows[is_whole] if is_whole.any() else _whole_years(rows, periods, labels["year"], first.source, quality)
            )
        else:
            timing = _FIRST_DAYS.get(periods.values[0]) if len(periods.values) == 1 else "mid-year"
    if total_part := _total_of(rows, "part"):
        rows = rows[rows.part.isin(total_part)]
    by_period = rows.groupby([*KEYS, "period"], sort=False)
    is_repeated = measure == "exposure" and "deaths" in first.measures and (by_period.value.nunique() <= 1).all()
    values = by_period.value.first() if is_repeated else _whole_sums(by_period.value)
    cells = values.groupby(list(KEYS), sort=False)
    total = _whole_sums(cells) if measure == "deaths" else cells.mean()
    quality.add(f"rows of {measure} in parts", len(rows), "added up" if measure == "deaths" else "joined")
    keys = {key: Labels(labels[key].values, total.index.get_level_values(key).to_numpy()).keep(...) for key in KEYS}
    row = by_period.row.first().groupby(list(KEYS), sort=False).first().to_numpy()
    return Records(
        source=first.source,
        origin=first.origin,
        row=row,
        keys=keys,
        measures={measure: total.to_numpy()},
        timing=timing,
    )


def _counts_alone(tables: Sequence[Records]) -> Iterator[Records]:
    """Rates cannot be added. Beside the deaths of part of a year, they give the people of whom they are rates."""
    for records in tables:
        measures = dict(records.measures)
        at_most = measures.pop(SUPPRESSED, None)
        if at_most is not None and not np.isnan(at_most).all():
            raise InputError(
                f"{records.place(int(np.argmax(~np.isnan(at_most))))}: a suppressed count cannot be added to others. "
                "Supply the totals, or say in data.symbols what number each symbol stands for."
            )
        rate: Array | None = measures.pop("rate", measures.pop("probability", None))
        if rate is not None and "deaths" not in measures:
            unit = records.period and next((f"{period[0]}ly" for period in records.period.values if period), "")
            raise InputError(
                f"{records.source} holds {unit or 'parts of'} rates, and only counts can be added up. Supply deaths "
                "and populations, or the rates of whole years."
            )
        if rate is not None and records.period and "exposure" not in measures:
            count = np.array([PARTS_OF_A_YEAR[period[0]] if period else 1 for period in records.period.values])
            measures["exposure"] = count[records.period.codes] * measures["deaths"] / np.where(rate > 0, rate, np.nan)
        yield replace(records, measures=measures)


def _check_periods(records: Records, in_steps: bool, quality: Quality) -> None:
    """The rates of a period stand for its middle year. Its counts would pass for more than a year's."""
    periods = [when for when in records.keys["year"].values if isinstance(when, When) and when.span > 1]
    if not periods:
        return
    if in_steps:
        if "deaths" in records.measures and "rate" not in records.measures:
            quality.caution(
                "The deaths are of periods of several years, and are divided by the populations as they stand",
                "If they are a period's sum, and the population is not its person-years, supply the rates instead",
            )
        return
    if "deaths" in records.measures:
        raise InputError(
            f"{records.source}: the deaths around {periods[0].year} are of a period of several years. Supply single "
            "calendar years, or the periods' rates alone."
        )
    quality.caution(
        f"Each table spans several years ({periods[0].span}), and is taken for its middle year. Such rates change more "
        "smoothly than those of single years, so the bounds of a forecast are too narrow",
        "Supply single years if you can",
    )


def _are_split_years(times: set[When]) -> bool:
    """Whether periods run as 2000/01, 2001/02 and so on, like the years from July to June."""
    years = sorted({when.year for when in times})
    return len(years) > 1 and all(when.span == 2 for when in times) and bool((np.diff(years) == 1).all())


def half_years_of(tables: Sequence[Records]) -> set[int]:
    """The years at whose end, and not in whose middle, a period is centred, as 2025-2030 is at the end of 2027."""
    held = [when for records in tables for when in records.keys["year"].values if isinstance(when, When)]
    return {when.year for when in held if when.span % 2 == 0}


def join_parts(tables: Sequence[Records], in_steps: bool, quality: Quality) -> list[Records]:
    """Records with one row for each cell, where they had several that belong together."""
    times = {when for records in tables if "deaths" in records.measures for when in records.keys["year"].values}
    if _are_split_years(times) and not in_steps:
        first = min(when.year for when in times)
        quality.caution(
            f"The deaths of {first}/{first + 1} and so on are taken to be of twelve months, named by the first year",
            f"If the population of {first} is counted when those months begin, set data.population: start-of-year",
        )
    else:
        for records in tables:
            _check_periods(records, in_steps, quality)
    whole = [records for records in tables if not (records.parts or records.period)]
    parted = list(_counts_alone([records for records in tables if records.parts or records.period]))
    for measure in ("deaths", "exposure"):
        if holding := [records for records in parted if measure in records.measures]:
            whole.append(_add_up(measure, holding, quality))
    return whole


def join_left_out(aside: Sequence[Records]) -> list[Records]:
    """The same for the deaths that were left out, so that totals can be compared. What does not add up is skipped."""
    unknown = [of_unknown(key) for key in (*KEYS, "region")]
    whole, parted = [], dict[str | None, list[Records]]()
    for records in aside:
        if not (records.parts or records.period):
            whole.append(records)
        elif "deaths" not in records.measures:
            continue
        elif not records.parts and records.left_out in unknown:
            # Those of unknown age have no row in most months, and are added up as they are compared.
            whole.append(replace(records, measures={"deaths": records.measures["deaths"]}))
        elif all(isinstance(when, When) for when in records.keys["year"].values):
            parted.setdefault(records.left_out, []).append(records)
    for reason, alike in parted.items():
        with suppress(InputError):
            whole.append(replace(_add_up("deaths", alike, Quality()), left_out=reason))
    return whole
