"""From a description to records, in persons and in rates per person."""

from dataclasses import fields, replace

import numpy as np

from mortflow.core.errors import InputError
from mortflow.data.layouts.description import Description, Series
from mortflow.data.layouts.line_lists import count_causes, count_rows
from mortflow.data.layouts.records import SUPPRESSED, Keyed, Records, countable


def _records(series: Series) -> list[Records]:
    keyed = Records(**{field.name: getattr(series, field.name) for field in fields(Keyed)}, measures={})
    if series.cells is None:
        ones = replace(keyed, measures={"deaths": np.ones(len(series.row))})
        return [ones] if series.left_out else [count_rows(ones), *count_causes(ones)]
    numbers = series.number_format.read(series.cells, is_strict=not series.left_out)
    values = numbers.values[series.rows]
    if series.left_out:
        values = countable(values)
    measures = {series.measure: values if np.all(series.scale == 1) else values * series.scale}
    if series.measure == "deaths" and numbers.at_most is not None:
        measures[SUPPRESSED] = numbers.at_most[series.rows]
    return [replace(keyed, measures=measures)]


def _as_rates(records: Records) -> Records:
    """A life table's dx and Lx as rates. Other records stay as they are."""
    if records.left_out or not (held := records.measures.keys() & {"dx", "Lx"}):
        return records
    if len(held) == 1:
        raise InputError(
            f"{records.source}: the life tables do not all have both dx and Lx. Name their rates or their "
            "probabilities of dying in data.columns."
        )
    dying, lived = records.measures["dx"], records.measures["Lx"]
    return replace(records, measures={"rate": dying / np.where(lived > 0, lived, np.nan)})


def apply(description: Description) -> list[Records]:
    """The records, in which the measures of the same rows and keys stand together."""
    joined: dict[object, list[Records]] = {}
    for series, records in ((one, records) for one in description.series for records in _records(one)):
        labels = [*records.keys.values(), *records.parts, *filter(None, [records.period, records.cause])]
        constants = [key.values[0] for key in labels if len(key.values) == 1]
        alike = joined.setdefault((series.table, id(records.row), *constants), [])
        place = next((i for i, other in enumerate(alike) if series.measure not in other.measures), None)
        if place is None:
            alike.append(records)
        else:
            first = alike[place]
            alike[place] = replace(
                first, measures=first.measures | records.measures, timing=first.timing or records.timing
            )
    return [_as_rates(records) for alike in joined.values() for records in alike]
