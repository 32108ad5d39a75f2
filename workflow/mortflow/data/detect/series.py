"""From a table whose dimensions have their roles to its series, each with its unit and its date."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.detect.dates import timing_of
from mortflow.data.detect.names import facets
from mortflow.data.detect.quantities import COUNTS
from mortflow.data.detect.table import Side, Table
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.description import Series
from mortflow.data.layouts.dimension import CAUSE, CONFIG, MEASURE, OUTSIDE, PART_OF_YEAR, REGION, SUMMED, Dimension
from mortflow.data.layouts.meanings import Fault, When
from mortflow.data.layouts.numbers import NumberFormat
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS
from mortflow.data.vocabulary import plain

FEW_UNITS = 20
_POWERS_OF_TEN = ("unit mult", "unit multiplier")  # SDMX's name for the exponent of the scale, which JSON-stat shares


def check_labels(table: Table) -> None:
    """Refuse a region or a year that cannot be read. Such a sex or age may still prove to be a total."""
    for key in ("prefecture", "year"):
        for side in table.sides:
            labels = side.meant(key)
            if labels and (faulty := labels.where(lambda value: isinstance(value, Fault))).any():
                index = int(faulty.argmax())
                place = f"{table.grid.name}, row {side.index[index]}" if side is table.rows else table.place
                raise InputError(f"{place}: {labels[index].problem}.")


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


def dimensions_of(table: Table, column: int, rows: Side) -> list[Dimension]:
    """All that some rows of one column lie on, the lowest heading first."""
    return [_constant(heading, column, len(rows)) for heading in table.columns.dimensions[::-1]] + rows.dimensions


def unit_of(dimensions: Sequence[Dimension], texts: Sequence[str], facet: str) -> Array | float:
    """The `times` or `per` of each number: as the format declares it, or from the first label or title with one."""
    few = [
        dimension
        for dimension in dimensions
        if len(dimension.labels.values) <= FEW_UNITS and dimension.role in (None, MEASURE)
    ]
    for dimension in sorted(few, key=lambda each: not plain(each.name).startswith(_POWERS_OF_TEN)):
        units = [getattr(facets(text), facet) for text in dimension.labels.values]
        if facet == "times" and plain(dimension.name).startswith(_POWERS_OF_TEN):
            powers = [re.match(r"-?[0-9](?![0-9])", text) for text in dimension.labels.values]
            units = [10 ** int(power[0]) if power else unit for power, unit in zip(powers, units, strict=True)]
        if set(units) != {1}:
            return units[0] if len(set(units)) == 1 else np.array(units)[dimension.labels.codes]
    return next((unit for text in texts if (unit := getattr(facets(text), facet)) != 1), 1)


def _scale(table: Table, measure: str, dimensions: Sequence[Dimension]) -> Array | float:
    """The factor to persons, or to a rate for each person."""
    if (stated := table.settings.scale_of(measure)) is not None:
        return stated
    notes = [*table.titles, *(note for note in table.footnotes if len(note.split()) <= 4)]
    notes = [text for text in notes if facets(text).measure in (None, measure)]
    if measure in COUNTS:
        return unit_of(dimensions, notes, "times")
    return 1 / unit_of(dimensions, notes, "per") if table.settings.rate_scale == 1 else 1


def _note_scale(table: Table, series: Series, quality: Quality) -> None:
    factor: Any = series.scale
    if np.any(factor != 1) and table.settings.scale_of(series.measure) is None:
        size = {1000: "thousands", 10**6: "millions"}.get(np.max(factor), f"units of {np.max(factor):,g}")
        unit = size if series.measure in COUNTS else f"per {1 / np.min(factor):,.0f}"
        what = f"{series.measure} given in {unit} ({table.grid.file.path.name})"
        quality.add(what, len(series.row), "turned into persons")
        if np.ndim(factor) == 0:
            table.note_setting("scale", {series.measure: factor} if series.measure in COUNTS else factor)


def _period(dimensions: Sequence[Dimension], years: Labels) -> Labels | None:
    periods = [dimension.meant for dimension in dimensions if dimension.role == PART_OF_YEAR]
    parts = [when.part if isinstance(when, When) else None for when in years.values]
    if any(parts):
        return Labels(parts, years.codes)
    return max(periods, key=lambda period: len(period.values)) if periods else None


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
        rows = np.array([other == kind for other in kinds])[measures.codes]
        yield kind[0], rows, Side(table.rows.index[rows], [dimension.keep(rows) for dimension in table.rows.dimensions])


def _series(table: Table, number_format: NumberFormat, left_out: str | None) -> Iterator[Series]:
    across = {role: labels for role in (*KEYS, MEASURE) if (labels := table.columns.meant(role))}
    has_column = not any(dimension.handle in (CONFIG, OUTSIDE) for dimension in table.columns.with_role(REGION))
    for by_row, rows, side in _by_measure(table):
        down = {key: labels for key in KEYS if (labels := side.meant(key))}
        for column, position in enumerate(table.columns.index.tolist()):
            dimensions, measure = dimensions_of(table, column, side), by_row or across[MEASURE][column]
            keys = {key: down.get(key) or Labels.constant(across[key][column], len(side)) for key in KEYS}
            shared = [
                dimension
                for dimension in dimensions
                if len(dimension.labels.values) == 1 and dimension.role in (None, MEASURE)
            ]
            yield Series(
                source=table.grid.name,
                origin=table.origin,
                row=side.index,
                keys=keys,
                spare=[dimension for dimension in dimensions if dimension.role is None],
                parts=[dimension.meant for dimension in dimensions if dimension.role == SUMMED],
                period=_period(dimensions, keys["year"]),
                cause=next((dimension.meant for dimension in dimensions if dimension.role == CAUSE), None),
                has_region_column=has_column,
                is_region_guessed=table.is_region_guessed,
                is_named_after_file=table.is_named_after_file,
                timing=timing_of(table, [dimension.labels.values[0] for dimension in shared])
                if measure == "exposure"
                else None,
                left_out=left_out,
                table=id(table),
                measure=measure,
                cells=None if position < 0 else table.values[position],
                rows=rows,
                number_format=number_format,
                scale=_scale(table, measure, dimensions),
            )


def series_of(table: Table, quality: Quality) -> list[Series]:
    """Those that are read, and then those that were set aside."""
    found = [] if table.is_empty else list(_series(table, table.number_format, None))
    for series in found:
        _note_scale(table, series, quality)
    for reason, piece in table.aside:
        if piece.meant(MEASURE) and piece.meant(REGION):
            found += _series(piece, table.number_format, reason)
    return found
