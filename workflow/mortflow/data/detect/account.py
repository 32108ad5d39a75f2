"""What each dimension was taken for, and the `data` section that would say so."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mortflow.core.errors import listing
from mortflow.data.advice import amended, as_written
from mortflow.data.detect.table import Table
from mortflow.data.layouts.description import Account, Series
from mortflow.data.layouts.dimension import FILE, MEASURE, PART_OF_YEAR, SHEET, SUMMED, Dimension

_ROLES = {"prefecture": "region", SUMMED: "added up", PART_OF_YEAR: "parts of the year, which are joined"}
MOST_LINES = 30


def _role(dimension: Dimension) -> str:
    if dimension.role == MEASURE:
        return " and ".join(dict.fromkeys(filter(None, dimension.meanings or [])))
    if dimension.role:
        return _ROLES.get(dimension.role, dimension.role)
    return "a note" if len(dimension.labels.values) == 1 else "a code or remark, which is not read"


def _lines(table: Table) -> Iterator[str]:
    taken: dict[str, tuple[Dimension, list[str]]] = {}
    dimensions = [
        dimension
        for side in table.sides
        for dimension in side.dimensions
        if dimension.handle != "column" or dimension.role == MEASURE
    ]
    for heading in sorted(dimensions, key=lambda dimension: dimension.role is None):
        is_explained = heading.handle in taken or heading.handle in (FILE, SHEET) or not any(heading.meant.values)
        if heading.role or not is_explained:
            key = (
                heading.handle
                if heading.position is not None or heading.handle.startswith("row ")
                else f"{heading.handle} {heading.role}"
            )
            taken.setdefault(key, (heading, []))[1].append(_role(heading))
    for heading, roles in list(taken.values())[:MOST_LINES]:
        labels = f" ({heading.shown})" if any(heading.labels.values) else ""
        yield f"{', '.join(roles)}: {heading.title}{labels}"


def _numbers(series: Sequence[Series]) -> Iterator[str]:
    """How the numbers of a table's series are written, and when its people were counted."""
    written = series[0].number_format
    symbols = [
        f"'{symbol}' is {'missing' if value is None else f'{value:g}'}" for symbol, value in written.symbols.items()
    ]
    scales = [f"{each.measure} × {np.max(each.scale):g}" for each in series if np.any(each.scale != 1)]
    if notes := [*["decimal comma"] * (written.decimal == ","), *symbols, *dict.fromkeys(scales)]:
        yield f"numbers: {'; '.join(notes)}"
    timings = [each.origin.settings.population or each.timing for each in series if each.measure == "exposure"]
    if any(timings):
        yield f"population: {listing(dict.fromkeys(filter(None, timings)))}"


def _shared(said: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The settings on which all the tables of a file agree."""
    shared = {key: value for key, value in said[0].items() if all(other.get(key) == value for other in said)}
    if "columns" in shared:
        shared["columns"] = {role: handle for role, handle in shared["columns"].items() if handle}
    return {key: value for key, value in shared.items() if value}


def account_of(tables: Sequence[Table], series: Sequence[Series]) -> list[Account]:
    """An account of each file, by its first table."""
    by_file: dict[object, list[Table]] = {}
    for table in (table for table in tables if not table.is_empty):
        by_file.setdefault((table.origin.on_disk, table.origin.file.entry), []).append(table)
    by_table: dict[int, list[Series]] = {}
    for each in series:
        by_table.setdefault(each.table, []).append(each)
    accounts = []
    for first, *others in by_file.values():
        origin, entry = first.origin, None
        if origin.file.entry is not None:
            written = as_written(*origin.study.entries[origin.file.entry]) | {"file": origin.on_disk}
            entry = amended(written, _shared([table.said for table in (first, *others)]))
        more = f", and {len(others):,} more sheets or blocks" if others else ""
        accounts.append(Account(first.grid.name + more, [*_lines(first), *_numbers(by_table[id(first)])], entry))
    return accounts
