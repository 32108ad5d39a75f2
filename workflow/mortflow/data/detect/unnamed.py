"""The measure of the numbers that no heading names: by the config, by a title, or by their size."""

from collections.abc import Sequence

import numpy as np

from mortflow.data.detect.names import facets
from mortflow.data.detect.number_format import rough_numbers
from mortflow.data.detect.outer import first_said, surroundings
from mortflow.data.detect.quantities import COUNTS, by_size, first_ages
from mortflow.data.detect.series import dimensions_of, unit_of
from mortflow.data.detect.table import Table
from mortflow.data.layouts.dimension import CONFIG, MEASURE, OUTSIDE
from mortflow.data.quality import Quality

BY_SIZE, BY_ROWS = "size of the numbers", "rows, which are counted"


def _measure(table: Table) -> tuple[str, str]:
    """A measure, and what says so."""
    if table.settings.measure:
        return table.settings.measure, CONFIG
    if "measure" in table.grid.attrs:
        return table.grid.attrs["measure"], OUTSIDE
    spare = [dimension for dimension in dimensions_of(table, 0, table.rows) if dimension.role is None]
    texts = [
        *surroundings(table),
        *(dimension.labels.values[0] for dimension in spare if len(dimension.labels.values) == 1),
    ]
    times = table.settings.scale if isinstance(table.settings.scale, float) else unit_of(spare, texts, "times")
    values, ages = rough_numbers(table), first_ages(table)
    looks, said = by_size(values * np.max(times), ages), first_said(texts, "measure")[0]
    is_per_many = table.settings.rate_scale != 1 or any(facets(text).per > 1 for text in texts)
    if said and ((said in COUNTS) == (looks != "rate") or (said not in COUNTS and is_per_many and looks != "exposure")):
        return said, OUTSIDE
    oldest = values[ages == ages.max()]
    if looks == "rate" and len(oldest) > 1 and (oldest == 1).all():
        return "probability", BY_SIZE  # All who reach the open group die in it.
    return looks, BY_SIZE


def name_measures(tables: Sequence[Table], sole_measure: str, quality: Quality) -> None:
    """Give each table that has no measure one. Numbers that nothing names, with no others beside them, are the sole."""
    tables = [table for table in tables if not table.is_empty]
    for table in (table for table in tables if -1 in table.values):
        quality.add(f"rows of one death each ({table.grid.file.path.name})", len(table.rows), "counted")
        table.note_setting("count_rows", True)
        table.give(MEASURE, "deaths", BY_ROWS, "")
    guesses = [(table, *_measure(table)) for table in tables if not table.meant(MEASURE)]
    others = {measure for table in tables for measure in table.held(MEASURE)} - {"dx", "Lx"}
    is_alone = len(others | {measure for _, measure, _ in guesses}) == 1
    for table, measure, source in guesses:
        is_per_many = table.settings.rate_scale != 1 and measure == "deaths" and "rate" not in others
        if (is_alone and source == BY_SIZE and measure != "probability") or (is_per_many and source != CONFIG):
            measure = sole_measure
        if source == BY_SIZE:
            what = "columns named by a sex alone" if len(table.columns) > 1 == len(table.held("year")) else "numbers"
            if not is_alone:
                what += f" in {table.grid.file.path.name}"
            quality.add(what, len(table.columns), f"read as {'death rates' if measure == 'rate' else measure}")
        table.note_setting("measure", measure)
        table.give(MEASURE, measure, source, "")
