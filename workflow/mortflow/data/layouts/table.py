"""From the cells of one table to its records."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.formats.grid import Body, Grid, Labels
from mortflow.data.layouts.ages import parse_ages
from mortflow.data.layouts.columns import Columns, Series
from mortflow.data.layouts.header import Header
from mortflow.data.layouts.labels import Fault, Skip, parse_region, parse_sexes, parse_year
from mortflow.data.layouts.names import facets
from mortflow.data.layouts.numbers import Numbers, read_numbers
from mortflow.data.layouts.records import SUPPRESSED, Records
from mortflow.data.layouts.rows import data_rows, fill_down
from mortflow.data.layouts.vocabulary import fold
from mortflow.data.quality import Quality, listing
from mortflow.data.settings import DataSettings, config_lines, quoted

UNNAMED = "value"


@dataclass(frozen=True)
class Table:
    """A grid whose header is understood."""

    grid: Grid
    header: Header
    columns: Columns

    @property
    def place(self) -> str:
        """The header, for a message."""
        return self.grid.header_place(self.header.end)

    def gives(self, key: str) -> bool:
        """Whether a column, or the header, gives a key."""
        return key in self.columns.keys or key in self.columns.series[0].keys


def _finest(table: Table, key: str, body: Body) -> int:
    """Among columns that could be a key, the one that decides the others, as a county does its state."""
    positions = table.columns.keys[key]
    for position in positions:
        own = body.labels[position]
        others = [body.labels[other] for other in positions if other != position]
        pairs = [np.unique(own.codes.astype(np.int64) * len(other.values) + other.codes) for other in others]
        if all(len(distinct) <= len(own.values) for distinct in pairs):
            return position
    names = [table.header.names[position] for position in positions]
    raise InputError(
        f"{table.place}: both {names[0]!r} and {names[1]!r} could be the {key} column. Name the right one in "
        "data.columns, or remove the other." + config_lines(*(f"columns: {{{key}: {quoted(name)}}}" for name in names))
    )


def _parse(key: str, labels: Labels, settings: DataSettings) -> Labels:
    parsed: list[Any]
    if key in ("sex", "age"):
        parse, codes = (parse_sexes, settings.sex_codes) if key == "sex" else (parse_ages, settings.age_codes)
        parsed = parse(labels.values, codes)
    else:
        parsed = list(map(parse_region if key == "prefecture" else parse_year, labels.values))
    return Labels(parsed, labels.codes)


def _wanted(table: Table, body: Body, settings: DataSettings) -> Array | None:
    """The rows that `data.where` asks for."""
    rows = None
    for name, labels in settings.where.items():
        for position in (i for i in body.labels if fold(table.header.names[i].split("\\")[0]) == fold(name)):
            wanted = {fold(label) for label in ([labels] if isinstance(labels, str) else labels)}
            for label in wanted - set(map(fold, body.labels[position].values)):
                held = listing(map(repr, body.labels[position].values), 10)
                raise InputError(f"{table.place}: data.where asks for {label!r} under {name!r}, which has {held}.")
            passes = body.labels[position].where(lambda text: fold(text) in wanted)  # noqa: B023
            rows = passes if rows is None else rows & passes
    return rows


def _measure_column(unread: Mapping[str, Labels], settings: DataSettings) -> tuple[str, Labels] | None:
    """A column that says, row by row, which measure the number is."""
    stated = {fold(name): role for role, name in settings.columns.items()}
    for name, labels in unread.items():
        measures = [stated.get(fold(text)) or facets(text).measure for text in labels.values[:50]]
        if len(labels.values) <= 50 and any(measures):
            return name, Labels(measures, labels.codes)
    return None


def _measures(series: list[Series], numbers: Mapping[int, Numbers]) -> dict[str, Array]:
    measures = {column.measure or UNNAMED: numbers[column.position].values for column in series}
    for column in series:
        if column.measure in ("deaths", None) and (at_most := numbers[column.position].at_most) is not None:
            measures[SUPPRESSED] = at_most
    if "Lx" in measures:
        return {"rate": measures["dx"] / np.where(measures["Lx"] > 0, measures["Lx"], np.nan)}
    return measures


def named(records: Records, measure: str) -> Records:
    """The records, with their unnamed numbers as a measure."""
    kept = {name: values for name, values in records.measures.items() if name != SUPPRESSED or measure == "deaths"}
    return replace(records, measures={measure if name == UNNAMED else name: values for name, values in kept.items()})


def read_table(table: Table, given: Mapping[str, Any], settings: DataSettings, quality: Quality) -> list[Records]:
    """The records of a table. `given` has the keys that lie outside it. A measure it does not name is `UNNAMED`."""
    grid, header, series = table.grid, table.header, table.columns.series
    body = grid.body(header.end, len(header.names), {column.position for column in series})
    fill_down(body, [position for positions in table.columns.keys.values() for position in positions])
    positions = {key: _finest(table, key, body) for key in table.columns.keys}
    parsed = {key: (position, _parse(key, body.labels[position], settings)) for key, position in positions.items()}
    rows, wanted = data_rows(body, parsed, header, grid, quality), _wanted(table, body, settings)
    rows = wanted if rows is None else rows if wanted is None else rows & wanted
    keys = {key: labels for key, (_, labels) in parsed.items()}
    unread = {header.names[i]: labels for i, labels in body.labels.items() if i not in positions.values()}
    values = [body.values.pop(column.position) for column in series]
    count = len(values[0].numbers if values[0].text is None else values[0].text)  # type: ignore[arg-type]
    row = grid.first_row(header.end) + np.arange(count, dtype=np.int32)
    if rows is not None:
        keys, unread = ({name: labels.keep(rows) for name, labels in part.items()} for part in (keys, unread))
        values, row = [column.keep(rows) for column in values], row[rows]
    if not len(row):
        return []
    for key in keys.keys() & {"prefecture", "year"}:
        for index in np.flatnonzero(keys[key].where(lambda value: isinstance(value, Fault)))[:1]:
            raise InputError(f"{grid.name}, row {row[index]}: {keys[key][index].problem}.")

    def place(column: int, index: int) -> str:
        return f"{grid.name}, row {row[index]}, column {series[column].name}"

    read = read_numbers(values, place, settings.decimal or ".,", settings.symbols, prefer_first=grid.prefers_point)
    numbers = {column.position: own for column, own in zip(series, read, strict=True)}
    for column in series:
        if column.position in grid.unevaluated and np.isnan(numbers[column.position].values).any():
            raise InputError(
                f"{table.place}: the column {column.name!r} holds formulas with no stored results. "
                "Open the workbook in a spreadsheet program and save it, so that they are calculated."
            )
    by_measure = None if series[0].measure else _measure_column(unread, settings)
    unread = {name: labels for name, labels in unread.items() if name}
    idle = [name for name in unread if not (by_measure and name == by_measure[0])]
    quality.add(f"columns with no role ({', '.join(idle)[:200]})", len(idle), "not read")
    groups: dict[tuple[Any, ...], list[Series]] = {}
    for column in series:
        if not any(isinstance(value, Skip) for value in column.keys.values()):
            groups.setdefault(tuple(column.keys.items()), []).append(column)
    records = []
    for own, members in groups.items():
        constants = {key: Labels.constant(value, len(row)) for key, value in (dict(given) | dict(own)).items()}
        measures = _measures(members, numbers)
        whole = Records(grid.name, row, constants | keys, measures, unread, table.gives("prefecture"))
        if by_measure is None:
            records.append(whole)
            continue
        for measure in filter(None, dict.fromkeys(by_measure[1].values)):
            part = whole.keep(by_measure[1].where(lambda m: m == measure))  # noqa: B023
            records.append(named(part, measure))
    return records
