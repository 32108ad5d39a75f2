"""What the config states of a table. It is laid down first, so that the guesses fit around it and never replace it."""

from collections.abc import Sequence

from mortflow.core.errors import InputError, listing
from mortflow.data.detect.cells import stated_positions
from mortflow.data.detect.roles import parse, take
from mortflow.data.detect.table import Side, Table
from mortflow.data.layouts.dimension import EMPTY, FILE, SUMMED, Dimension
from mortflow.data.layouts.meanings import Fault
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS, DataSettings
from mortflow.data.vocabulary import fold

MOST_MEANINGS = 500  # labels, among which `where` may go by the meaning


def called(table: Table, handle: str) -> list[tuple[Side, Dimension]]:
    """The dimension that the config means, if the table has it."""
    positions = stated_positions([handle], table.headings)
    found = [(table.rows, column) for column in table.rows.dimensions if column.position in positions]
    named = [(side, dimension) for side in table.sides for dimension in side.dimensions if dimension.is_called(handle)]
    return (found or named)[:1]


def _has(table: Table, handle: str) -> bool:
    return bool(stated_positions([handle], table.headings) or called(table, handle))


def _knows(table: Table, handle: str) -> bool:
    if _has(table, handle):
        return True
    labels = (text for side in table.sides for dimension in side.dimensions for text in dimension.labels.values[:300])
    return fold(handle) in map(fold, labels)


def check_names(tables: Sequence[Table], quality: Quality) -> None:
    """Refuse a name from the config that none of its tables has."""
    by_entry: dict[int | None, list[Table]] = {}
    for table in tables:
        by_entry.setdefault(table.origin.file.entry, []).append(table)
    for of_entry in by_entry.values():
        first = of_entry[0]
        settings, study = first.settings, first.origin.study
        wanted = [(name, f"data.columns gives for {role}") for role, name in settings.columns.items()]
        wanted += [(name, f"data.{key} names") for key in ("where", "sum") for name in getattr(settings, key)]
        wanted += [(settings.causes, "data.causes names")] if settings.causes else []
        for name, who in wanted:
            is_for_all = name in (*study.columns.values(), *study.where, *study.sum, study.causes)
            if not any(_knows(table, name) for table in (tables if is_for_all else of_entry)):
                held = [f"'{heading}'" if heading else str(i + 1) for i, heading in enumerate(first.headings)]
                across = " If the causes run across the header, name its row, as in `row 1`." if "causes" in who else ""
                raise InputError(
                    f"{first.place}: there is no column '{name}', which {who}. Choose from: {listing(held, 20)}."
                    + across
                )
        for name in (
            *settings.where,
            *settings.sum,
            *(settings.columns[key] for key in KEYS if key in settings.columns),
        ):
            if not any(_has(table, name) for table in tables):
                quality.caution(
                    f"The config names '{name}' as a column, but it is a label within one, so that does nothing",
                    "Give the column's heading, as `mortflow check` shows it",
                )


def _labels_meant(wanted: str, dimension: Dimension, settings: DataSettings) -> set[str]:
    """Those that are written so, or else the sex or the age that a message would print so."""
    texts = dimension.labels.values
    if found := {text for text in texts if fold(wanted) in (fold(text), fold(text) or EMPTY)}:
        return found
    for key in ("sex", "age") if len(texts) <= MOST_MEANINGS else ():
        for text, meaning in zip(texts, parse(key, texts, settings), strict=True):
            if not isinstance(meaning, Fault) and str(meaning).replace("–", "-") == fold(wanted).replace("–", "-"):
                found.add(text)
    return found


def select(tables: Sequence[Table]) -> None:
    """Apply `where`. A label must be in some table of each file that has its dimension."""
    asked: dict[tuple[object, str, str], tuple[Table, list[str]]] = {}
    met = set()
    for table in tables:
        for handle, labels in table.settings.where.items():
            for side, dimension in called(table, handle):
                scope: object = table.origin.file.entry if dimension.handle == FILE else table.origin.file
                kept: set[str] = set()
                for label in [labels] if isinstance(labels, str) else labels:
                    asked.setdefault((scope, handle, label), (table, []))[1].extend(dimension.labels.values[:20])
                    if found := _labels_meant(label, dimension, table.settings):
                        met.add((scope, handle, label))
                        kept |= found
                table.keep(side, dimension.labels.where(kept.__contains__), "not chosen by data.where")
    for (scope, handle, label), (table, held) in asked.items():
        if (scope, handle, label) not in met:
            shown = listing((f"'{text.strip() or EMPTY}'" for text in dict.fromkeys(held)), 10)
            raise InputError(f"{table.place}: data.where asks for '{label}' under '{handle}', which has {shown}.")


def take_roles(table: Table) -> None:
    """Give the roles that `columns` and `sum` state, and then those that the format declares."""
    for key in KEYS:
        if handle := table.settings.columns.get(key):
            for side, dimension in called(table, handle):
                take(table, side, dimension, key)
    for handle in table.settings.sum:
        for side, dimension in called(table, handle):
            side.put(dimension, dimension.taken_for(SUMMED))
    for handle, key in table.grid.roles.items():
        for side, dimension in called(table, handle):
            if dimension.role is None and key not in table.settings.columns:
                take(table, side, dimension, key)
