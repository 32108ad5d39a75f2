"""From a table whose dimensions have their roles to its records, in persons and in rates per person."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.ages import AgeLabel
from mortflow.data.layouts.dates import timing_of
from mortflow.data.layouts.labels import Fault, Skip, is_total, skipped
from mortflow.data.layouts.names import facets
from mortflow.data.layouts.numbers import Numbers
from mortflow.data.layouts.outer import first_said, surroundings
from mortflow.data.layouts.quantities import COUNTS, by_size, read_values
from mortflow.data.layouts.records import SUPPRESSED, UNNAMED, Records
from mortflow.data.layouts.table import CONFIG, MEASURE, OUTSIDE, PART_OF_YEAR, SUMMED, Dimension, Side, Table
from mortflow.data.layouts.vocabulary import plain
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS

FEW_UNITS = 20
_POWERS_OF_TEN = ("unit mult", "unit multiplier")  # SDMX's name for the exponent of the scale


def _drop_totals(table: Table, is_by_sex: bool, quality: Quality) -> None:
    """Drop totals and unknowns. That of the sexes may be all that a measure has, unless every table `is_by_sex`."""
    blank = [own.labels.where(lambda text: not text.strip()) for own in table.rows.dimensions if own.role in KEYS]
    if np.any([own.any() for own in blank]):
        named = np.any([own.labels.where(is_total) for own in table.rows.dimensions], axis=0) & np.any(blank, axis=0)
        quality.add("total rows", named.sum(), "dropped")
        table.keep(table.rows, ~named)
    for side in table.sides:
        is_needed = not is_by_sex or bool(side.meant(MEASURE))
        for key in ("sex", "year", "age"):
            for skip, finding in (
                (Skip.TOTAL, f"total rows, summed over {key}"),
                (Skip.UNKNOWN, f"rows of unknown {key}"),
            ):
                labels = side.meant(key)
                if labels and skip in labels.values and not (is_needed and (key, skip) == ("sex", Skip.TOTAL)):
                    rows = labels.where(lambda value: value is skip)  # noqa: B023
                    quality.add(finding, rows.sum(), "dropped")
                    table.keep(side, ~rows)
        for summed in side.with_role(SUMMED):
            if any(skipped(text) is Skip.TOTAL for text in summed.labels.values):
                table.keep(side, side.with_role(SUMMED)[0].labels.where(lambda text: skipped(text) is Skip.TOTAL))


def _check_labels(table: Table) -> None:
    for key in ("prefecture", "year"):
        for side in table.sides:
            labels = side.meant(key)
            if labels and (faulty := labels.where(lambda value: isinstance(value, Fault))).any():
                index = int(faulty.argmax())
                place = f"{table.grid.name}, row {side.index[index]}" if side is table.rows else table.place
                raise InputError(f"{place}: {labels[index].problem}.")


def _infancy(table: Table) -> None:
    """Days and months of the first year are its parts, unless the table also has the whole of it."""
    ages = [age for age in table.held("age") if isinstance(age, AgeLabel) and age.first == 0]
    hours = [age.hour for age in ages if age.hour is not None]
    if not hours:
        return
    if any(age.hour is None and age.end in (None, 1) for age in ages):
        table.keep_meaning("age", lambda age: getattr(age, "hour", None) is None)
        return
    for side in table.sides:
        for own in side.with_role("age"):
            meanings = own.meanings or []
            parts = [getattr(age, "hour", None) for age in meanings]
            if len(hours) < sum(part is not None for part in parts) or min(hours) > 0:
                raise InputError(
                    f"{table.place}: the ages within the first year ({own.shown}) overlap or do not start at birth. "
                    "Keep one set of them, and give each of the others the meaning total in data.age_codes."
                )
            whole = [age if part is None else AgeLabel(0) for age, part in zip(meanings, parts, strict=True)]
            side.put(own, own.taken_for("age", whole), own.taken_for(SUMMED, parts))


def _constant(dimension: Dimension, column: int, rows: int) -> Dimension:
    meanings = None if dimension.meanings is None else [dimension.meant[column]]
    return replace(dimension, labels=Labels.constant(dimension.labels[column], rows), meanings=meanings)


def _unit(dimensions: Sequence[Dimension], texts: Sequence[str], facet: str) -> Array | int:
    """The `times` or `per` of each number, from the first label or title that gives one."""
    for own in (own for own in dimensions if len(own.labels.values) <= FEW_UNITS and own.role in (None, MEASURE)):
        units = [getattr(facets(text), facet) for text in own.labels.values]
        if facet == "times" and plain(own.name).startswith(_POWERS_OF_TEN):
            units = [
                10 ** int(text[0]) if text[:1].isdigit() else unit
                for text, unit in zip(own.labels.values, units, strict=True)
            ]
        if set(units) != {1}:
            return units[0] if len(set(units)) == 1 else np.array(units)[own.labels.codes]
    return next((unit for text in texts if (unit := getattr(facets(text), facet)) != 1), 1)


def _scaled(table: Table, measure: str, values: Array, dimensions: Sequence[Dimension], quality: Quality) -> Array:
    """Numbers in persons, or per person. What the config says outranks what the file does."""
    if (stated := table.settings.scale_of(measure)) is not None:
        return values * stated
    notes = [*table.titles, *(note for note in table.footnotes if len(note.split()) <= 4)]
    if measure in COUNTS:
        factor: Any = _unit(dimensions, [text for text in notes if facets(text).measure in (None, measure)], "times")
    elif table.settings.rate_scale == 1:
        factor = 1 / _unit(dimensions, [text for text in notes if facets(text).measure in (None, measure)], "per")
    else:
        return values
    if np.all(factor == 1):
        return values
    unit = "thousands" if measure in COUNTS else f"per {1 / np.min(factor):,.0f}"
    quality.add(f"{measure} given in {unit} ({table.grid.file.path.name})", len(values), "turned into persons")
    if np.ndim(factor) == 0:
        table.note_setting("scale", {measure: factor} if measure in COUNTS else factor)
    return values * factor


def _period(dimensions: Sequence[Dimension], years: Labels) -> Labels | None:
    periods = [own.meant for own in dimensions if own.role == PART_OF_YEAR]
    if any(when.part for when in years.values):
        return Labels([when.part for when in years.values], years.codes)
    return min(periods, key=lambda own: len(own.values)) if periods else None


def _by_measure(table: Table) -> Iterator[tuple[str | None, Array | slice, Side]]:
    """Each measure that some rows have, with those rows."""
    measures = table.rows.meant(MEASURE)
    if measures is None:
        yield None, slice(None), table.rows
        return
    for measure in dict.fromkeys(measures.values):
        rows = np.asarray(measures.where(lambda own: own == measure))  # noqa: B023
        yield measure, rows, Side(table.rows.index[rows], [own.keep(rows) for own in table.rows.dimensions])


def _columns(table: Table, numbers: dict[int, Numbers]) -> Iterator[tuple[Records, list[Dimension]]]:
    """The records of each column and measure, with every dimension that they lie on."""
    across = {role: labels for role in (*KEYS, MEASURE) if (labels := table.columns.meant(role))}
    has_column = not any(own.handle in (CONFIG, OUTSIDE) for own in table.columns.with_role("prefecture"))
    for by_row, rows, side in _by_measure(table):
        down = {key: labels for key in KEYS if (labels := side.meant(key))}
        for column, position in enumerate(table.columns.index.tolist()):
            dimensions = [_constant(own, column, len(side)) for own in table.columns.dimensions[::-1]] + side.dimensions
            keys = {key: down.get(key) or Labels.constant(across[key][column], len(side)) for key in KEYS}
            measures = {UNNAMED: numbers[position].values[rows]}
            if (at_most := numbers[position].at_most) is not None:
                measures[SUPPRESSED] = at_most[rows]
            records = Records(
                source=table.grid.name,
                origin=table.origin,
                row=side.index,
                keys=keys,
                measures=measures,
                spare=[own for own in dimensions if own.role is None],
                parts=[own.meant for own in dimensions if own.role == SUMMED],
                period=_period(dimensions, keys["year"]),
                has_region_column=has_column,
                is_region_guessed=table.is_region_guessed,
            )
            measure = by_row or (across[MEASURE][column] if MEASURE in across else None)
            yield records.named(measure) if measure else records, dimensions


def measure_of_unnamed(table: Table, parts: Sequence[Records]) -> tuple[str, bool]:
    """The measure of numbers that no heading names, and whether the config or a title says so."""
    if stated := table.settings.measure or table.grid.attrs.get("measure"):
        return stated, True
    values = np.concatenate([own.measures[UNNAMED] for own in parts])
    firsts = [
        np.array([getattr(age, "first", -1) for age in own.keys["age"].values])[own.keys["age"].codes] for own in parts
    ]
    texts = [
        *surroundings(table),
        *(text for own in parts[0].spare for text in own.labels.values[:1] if len(own.labels.values) == 1),
    ]
    times = table.settings.scale if isinstance(table.settings.scale, float) else _unit(parts[0].spare, texts, "times")
    looks, said = by_size(values * np.max(times), np.concatenate(firsts)), first_said(texts, "measure")[0]
    is_per_many = table.settings.rate_scale != 1 or any(facets(text).per > 1 for text in texts)
    if said and ((said in COUNTS) == (looks != "rate") or (said not in COUNTS and is_per_many and looks != "exposure")):
        return said, True
    return looks, False


def flatten(table: Table, is_by_sex: bool, quality: Quality) -> list[tuple[Records, list[Dimension]]]:
    """The records of each column and measure, as they stand. A measure that the table does not name is `UNNAMED`."""
    _drop_totals(table, is_by_sex, quality)
    _infancy(table)
    if table.is_empty:
        return []
    _check_labels(table)
    return list(_columns(table, read_values(table)))


def finish(table: Table, parts: Sequence[tuple[Records, list[Dimension]]], quality: Quality) -> list[Records]:
    """Named records in their proper units, with the measures of the same rows and keys together."""
    joined: dict[object, Records] = {}
    for records, dimensions in parts:
        measure = next(iter(records.measures))
        values = _scaled(table, measure, records.measures[measure], dimensions, quality)
        records = replace(records, measures=records.measures | {measure: values})
        if measure == "exposure":
            shared = [
                own.labels.values[0]
                for own in dimensions
                if len(own.labels.values) == 1 and own.role in (None, MEASURE)
            ]
            records = replace(records, timing=timing_of(table, shared))
        constants = [*records.keys.values(), *records.parts, *filter(None, [records.period])]
        key = (id(records.row), *(own.values[0] for own in constants if len(own.values) == 1))
        first = joined.get(key)
        if first and measure not in first.measures:
            joined[key] = replace(
                first, measures=first.measures | records.measures, timing=first.timing or records.timing
            )
        else:
            joined[(*key, len(joined)) if first else key] = records
    return [_as_rates(records) if "Lx" in records.measures else records for records in joined.values()]


def _as_rates(records: Records) -> Records:
    dying, lived = records.measures["dx"], records.measures["Lx"]
    return replace(records, measures={"rate": dying / np.where(lived > 0, lived, np.nan)})
