"""What each dimension was taken for, and the `data` section that would say so."""

from collections.abc import Iterator, Sequence
from typing import Any

from mortflow.data.advice import amended, as_written
from mortflow.data.detect.table import Table
from mortflow.data.layouts.dimension import FILE, MEASURE, PART_OF_YEAR, SHEET, SUMMED, Dimension
from mortflow.data.quality import Account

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
        own for side in table.sides for own in side.dimensions if own.handle != "column" or own.role == MEASURE
    ]
    for own in sorted(dimensions, key=lambda own: own.role is None):
        is_explained = own.handle in taken or own.handle in (FILE, SHEET) or not any(own.meant.values)
        if own.role or not is_explained:
            key = (
                own.handle if own.position is not None or own.handle.startswith("row ") else f"{own.handle} {own.role}"
            )
            taken.setdefault(key, (own, []))[1].append(_role(own))
    for own, roles in list(taken.values())[:MOST_LINES]:
        labels = f" ({own.shown})" if any(own.labels.values) else ""
        yield f"{', '.join(roles)}: {own.title}{labels}"


def _shared(said: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The settings on which all the tables of a file agree."""
    shared = {key: value for key, value in said[0].items() if all(other.get(key) == value for other in said)}
    if "columns" in shared:
        shared["columns"] = {role: handle for role, handle in shared["columns"].items() if handle}
    return {key: value for key, value in shared.items() if value}


def account_of(tables: Sequence[Table]) -> list[Account]:
    """An account of each file, by its first table."""
    by_file: dict[object, list[Table]] = {}
    for table in tables:
        by_file.setdefault((table.origin.on_disk, table.origin.file.entry), []).append(table)
    accounts = []
    for own in by_file.values():
        origin, entry = own[0].origin, None
        if origin.file.entry is not None:
            written = as_written(*origin.study.entries[origin.file.entry]) | {"file": origin.on_disk}
            entry = amended(written, _shared([table.said for table in own]))
        more = f", and {len(own) - 1:,} more sheets or blocks" if len(own) > 1 else ""
        accounts.append(Account(own[0].grid.name + more, list(_lines(own[0])), entry))
    return accounts
