"""From a table whose dimensions have their roles to its records, in persons and in rates per person."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.detect.dates import timing_of
from mortflow.data.detect.labels import is_total, parse_region, skipped
from mortflow.data.detect.names import facets
from mortflow.data.detect.outer import first_said, surroundings
from mortflow.data.detect.quantities import COUNTS, by_size, read_values
from mortflow.data.detect.spare import total_labels
from mortflow.data.detect.table import Side, Table
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.dimension import CONFIG, MEASURE, OUTSIDE, PART_OF_YEAR, SUMMED, Dimension
from mortflow.data.layouts.meanings import AgeLabel, Fault, Skip
from mortflow.data.layouts.numbers import Numbers
from mortflow.data.layouts.records import SUPPRESSED, UNNAMED, Records
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS
from mortflow.data.vocabulary import plain

FEW_UNITS = 20
MANY_UNKNOWN = 0.02
_SKIPPED = {
    Skip.TOTAL: "total rows, summed over {}",
    Skip.UNKNOWN: "rows of unknown {}",
    Skip.OTHER: "rows of other figures among the labels of {}",
}
_POWERS_OF_TEN = ("unit mult", "unit multiplier")  # SDMX's name for the exponent of the scale


def _name_undivided_areas(rows: Side, regions: Dimension, outer: Dimension) -> None:
    """A larger area that has no region in any row is itself one, or a total that its numbers will show."""
    is_blank = regions.labels.where(lambda text: not text.strip())
    is_undivided = _is_larger_area(outer.labels, regions.labels, is_blank)
    is_undivided &= ~np.isin(outer.labels.codes, outer.labels.codes[~is_blank]) & ~outer.labels.where(is_total)
    if is_undivided.any():
        texts = [*regions.labels.values, *outer.labels.values]
        meanings = [*(regions.meanings or []), *map(parse_region, outer.labels.values)]
        codes = np.where(
            is_undivided, outer.labels.codes.astype(int) + len(regions.labels.values), regions.labels.codes
        )
        named = replace(regions, labels=Labels(texts, codes), meanings=meanings)
        rows.put(regions, named.keep(np.ones(len(rows), dtype=bool)))


def _larger_areas(rows: Side, key: Dimension) -> list[Dimension]:
    """The columns with no role to the left of the regions, nearest first."""
    spare = [own for own in rows.with_role(None) if own.position is not None and own.position < (key.position or 0)]
    return spare[::-1] if key.role == "prefecture" else []


def _drop_subtotals(table: Table, quality: Quality) -> None:
    """Drop the rows that leave a key empty beside a word for a total, or the region empty beside a larger one."""
    rows = table.rows
    for regions in rows.with_role("prefecture"):
        if not all(map(str.strip, regions.labels.values)):
            for outer in _larger_areas(rows, regions):
                _name_undivided_areas(rows, rows.with_role("prefecture")[0], outer)
    for role in KEYS:
        key = next((own for own in rows.with_role(role) if not all(map(str.strip, own.labels.values))), None)
        if key is None:
            continue
        is_blank = key.labels.where(lambda text: not text.strip())
        signs = [other.labels.where(is_total) for other in rows.dimensions]
        signs += [_is_larger_area(outer.labels, key.labels, is_blank) for outer in _larger_areas(rows, key)]
        is_sum = is_blank & np.any(signs, axis=0)
        quality.add("total rows", is_sum.sum(), "dropped")
        table.keep(rows, ~is_sum)


def _is_larger_area(outer: Labels, regions: Labels, is_blank: Array) -> Array:
    """Which rows have an outer label in words, with no region in as many rows as a region has."""
    blanks = np.bincount(outer.codes[is_blank], minlength=len(outer.values))
    usual = np.median(np.bincount(regions.codes))
    is_worded = np.array([bool(re.search(r"[^\W\d]{3}", text)) for text in outer.values])
    return (is_worded & (blanks >= usual))[outer.codes]


def _drop_totals(table: Table, is_by_sex: bool, quality: Quality) -> None:
    """Drop totals and unknowns. That of the sexes may be all that a measure has, unless every table `is_by_sex`."""
    _drop_subtotals(table, quality)
    for side in table.sides:
        is_needed = not is_by_sex or bool(side.meant(MEASURE))
        for key, (skip, finding) in product(("sex", "year", "age"), _SKIPPED.items()):
            labels = side.meant(key)
            if labels and skip in labels.values and not (is_needed and (key, skip) == ("sex", Skip.TOTAL)):
                rows = labels.where(lambda value: value is skip)  # noqa: B023
                quality.add(finding.format(key), rows.sum(), "dropped")
                table.keep(side, ~rows)
        for position in range(len(side.with_role(SUMMED))):
            summed = side.with_role(SUMMED)[position]
            if any(flags := total_labels(table, side, summed)):
                table.keep(side, np.array(flags)[summed.labels.codes])


def _check_dates(table: Table) -> None:
    """One date of several can stand for a year's population, but not for its deaths."""
    measure = table.held(MEASURE) or [table.settings.measure or first_said(surroundings(table), "measure")[0]]
    if Skip.OTHER in table.held("year") and {"deaths", "rate"} & set(measure):
        shown = next(own.shown for side in table.sides for own in side.with_role("year"))
        raise InputError(
            f"{table.place}: the deaths have several dates in a year ({shown}). Write the years alone, or their "
            "parts as in 2020Q1 or 2020M01."
        )


def _deaths(table: Table) -> Array:
    """Row × column: the numbers that may be deaths, and 0 for the others."""
    values = np.nan_to_num(np.column_stack([own.values for own in read_values(table).values()]))
    for side, axis in ((table.rows, 1), (table.columns, 0)):
        if measures := side.meant(MEASURE):
            values = values * np.expand_dims(measures.where(lambda measure: measure == "deaths"), axis)
    return values


def _check_unknown(table: Table, quality: Quality) -> None:
    """The deaths of unknown age, sex or region are dropped, which matters where they are many."""
    said = table.settings.measure or first_said(surroundings(table), "measure")[0]
    if not table.meant(MEASURE) and said not in (None, "deaths"):
        return
    for side, key in product(table.sides, ("prefecture", "sex", "age")):
        if not (labels := side.meant(key)):
            continue
        kinds = Labels(
            [skipped(own) if key == "prefecture" and isinstance(own, str) else own for own in labels.values],
            labels.codes,
        )
        if Skip.UNKNOWN not in kinds.values:
            continue
        sums = _deaths(table).sum(axis=1 if side is table.rows else 0)
        unknown = sums[kinds.where(lambda kind: kind is Skip.UNKNOWN)].sum()
        known = sums[kinds.where(lambda kind: not isinstance(kind, Skip))].sum()
        if known and unknown > MANY_UNKNOWN * (unknown + known):
            what = "region" if key == "prefecture" else key
            quality.caution(
                f"Over {MANY_UNKNOWN:.0%} of the counts in {table.grid.file.path.name} are of unknown {what}. The "
                "others lack them, which biases the rates",
                "Share them among the others in proportion before you supply the table",
            )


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
    """A dimension of the header, for the rows of one column."""
    labels = Labels.constant(dimension.labels[column], rows)
    if dimension.meanings is None:
        return replace(dimension, labels=labels)
    meaning, alike = dimension.meant[column], []
    if dimension.role is None:
        alike = [
            text for text, rest in zip(dimension.labels.values, dimension.meanings, strict=True) if rest == meaning
        ]
    return replace(dimension, labels=labels, meanings=[meaning], alike=alike if len(alike) > 1 else ())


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
    return max(periods, key=lambda own: len(own.values)) if periods else None


def _by_measure(table: Table) -> Iterator[tuple[str | None, Array | slice, Side]]:
    """Each measure that some rows have, with those rows. Populations of different dates come apart."""
    measures = table.rows.meant(MEASURE)
    if measures is None:
        yield None, slice(None), table.rows
        return
    texts = table.rows.with_role(MEASURE)[0].labels.values
    kinds = [
        (measure, text if measure == "exposure" else "") for measure, text in zip(measures.values, texts, strict=True)
    ]
    for kind in dict.fromkeys(kinds):
        rows = np.array([own == kind for own in kinds])[measures.codes]
        yield kind[0], rows, Side(table.rows.index[rows], [own.keep(rows) for own in table.rows.dimensions])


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
                is_named_after_file=table.is_named_after_file,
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
    ages = np.concatenate(firsts)
    looks, said = by_size(values * np.max(times), ages), first_said(texts, "measure")[0]
    is_per_many = table.settings.rate_scale != 1 or any(facets(text).per > 1 for text in texts)
    if said and ((said in COUNTS) == (looks != "rate") or (said not in COUNTS and is_per_many and looks != "exposure")):
        return said, True
    oldest = values[ages == ages.max()]
    if looks == "rate" and len(oldest) > 1 and (oldest == 1).all():
        return "probability", False  # All who reach the open group die in it.
    return looks, False


def flatten(table: Table, is_by_sex: bool, quality: Quality) -> list[tuple[Records, list[Dimension]]]:
    """The records of each column and measure, as they stand. A measure that the table does not name is `UNNAMED`."""
    _check_dates(table)
    _check_unknown(table, quality)
    _drop_totals(table, is_by_sex, quality)
    _infancy(table)
    if table.is_empty:
        return []
    _check_labels(table)
    numbers = read_values(table)
    for dash in table.said.get("symbols", ()):
        quality.caution(
            f"The counts hold '{dash}' and never 0, so '{dash}' is read as 0",
            f'Confirm it with data.symbols: {{"{dash}": 0}}, or give it null there if it stands for a missing count',
        )
    return list(_columns(table, numbers))


def finish(table: Table, parts: Sequence[tuple[Records, list[Dimension]]], quality: Quality) -> list[Records]:
    """Named records in their proper units, with the measures of the same rows and keys together."""
    joined: dict[object, list[Records]] = {}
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
        alike = joined.setdefault(key, [])
        place = next((i for i, own in enumerate(alike) if measure not in own.measures), None)
        if place is None:
            alike.append(records)
        else:
            first = alike[place]
            alike[place] = replace(
                first, measures=first.measures | records.measures, timing=first.timing or records.timing
            )
    return [_as_rates(records) for alike in joined.values() for records in alike]


def _as_rates(records: Records) -> Records:
    """A life table's dx and Lx as rates. Other records stay as they are."""
    if not (held := records.measures.keys() & {"dx", "Lx"}):
        return records
    if len(held) == 1:
        raise InputError(
            f"{records.source}: the life tables do not all have both dx and Lx. Name their rates or their "
            "probabilities of dying in data.columns."
        )
    dying, lived = records.measures["dx"], records.measures["Lx"]
    return replace(records, measures={"rate": dying / np.where(lived > 0, lived, np.nan)})
