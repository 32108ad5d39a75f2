"""How a table writes its numbers: the decimal mark, and what a dash stands for. 1,234 is never guessed at."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow.compute as pc

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.detect.table import Table
from mortflow.data.formats.grid import Values
from mortflow.data.layouts.numbers import NumberFormat, Numbers, Symbols, Unreadable, has_marks
from mortflow.data.settings import config_lines

FEWEST_ALIKE = 10  # different numbers that show how a file writes them
DASHES, LONGEST_SYMBOL = ("-", "–", "—", "－"), 3


class UnreadableCell(InputError):
    """The refusal of a cell. `cause` is its message without the advice, and `symbol` is the cell if it is no number."""

    def __init__(self, cause: str, advice: str = "", symbol: str | None = None) -> None:
        super().__init__(f"{cause}. {advice}")
        self.cause, self.symbol = cause, symbol


def _refusal(cell: str, place: str, tried: NumberFormat) -> UnreadableCell:
    if NumberFormat("," if tried.decimal == "." else ".", tried.symbols).read_cell(cell) is not None:
        return UnreadableCell(
            f"{place}: '{cell}' does not fit the decimal mark '{tried.decimal}' of the other numbers",
            "Write all numbers one way, or check data.decimal.",
        )
    return UnreadableCell(
        f"{place}: '{cell[:40]}' is text, not a number",
        "Correct it, or leave it empty if it is missing. For a symbol that your source uses, state its meaning in "
        "data.symbols, for example {'-': 0, x: null}.",
        cell.strip(),
    )


def _are_grouped(columns: Sequence[Values], values: Array) -> bool:
    """Whether a reading gives counts such as 756, 1.021 and 2.340. With decimals, 756 would be written 756.000.

    A program that drops the zeros of 756.000 would drop that of 2.340 too.
    """
    known = values[~np.isnan(values)]
    small, large = known[(known > 0) & (known < 1000)], known[known >= 1000]
    if (known % 1).any() or min(len(np.unique(small)), len(np.unique(large))) < FEWEST_ALIKE:
        return False
    is_marked = np.concatenate(
        [pc.match_substring_regex(column.text, "[.,]").fill_null(False).to_numpy() for column in columns]
    )
    is_consistent = (is_marked == (values >= 1000))[~np.isnan(values)].all()
    return bool(is_consistent and len(small) > 0.05 * len(known) and (large % 10 == 0).any())


def find_format(
    columns: Sequence[Values], place: Callable[[int, int], str], marks: str, symbols: Symbols, *, prefer_first: bool
) -> NumberFormat:
    """The one decimal mark that fits all of a table's columns of numbers. `place` names (column, row).

    Where both marks fit and disagree, the table is refused, unless `prefer_first` settles it: a file that
    separates its columns with commas does not also use them as decimal marks.
    """
    fitting, faults = [], []
    marked = [i for i, column in enumerate(columns) if has_marks(column)]
    for mark in marks if marked else marks[0]:
        tried = NumberFormat(mark, symbols)
        for count, i in enumerate(dict.fromkeys([*marked, *range(len(columns))])):
            try:
                tried.read(columns[i])
            except Unreadable as fault:
                faults.append((count, fault.row, i, tried))
                break
        else:
            fitting.append(tried)
            if prefer_first:
                break
    if not fitting:
        _, row, i, tried = max(faults, key=lambda fault: fault[:3])  # the mark that explains the most
        raise _refusal(columns[i][row], place(i, row), tried)
    if len(fitting) == 1:
        return fitting[0]
    written = [column for column in columns if column.text is not None]
    for tried in fitting:
        if _are_grouped(written, np.concatenate([tried.read(column).values for column in written])):
            return tried
    for i in marked:
        point, comma = (tried.read(columns[i]).values for tried in fitting)
        for row in np.flatnonzero((point != comma) & ~np.isnan(point))[:1]:
            raise InputError(
                f"{place(i, row)}: '{columns[i][row]}' could be read two ways, as {point[row]:g} or {comma[row]:g}, "
                "and no other number in the file settles it. Set data.decimal."
                + config_lines('decimal: "."', 'decimal: ","')
            )
    return fitting[0]


def _writes_no_zeros(columns: Sequence[Numbers]) -> bool:
    """Whether counts of 1 occur and none of 0, which must then be written in some other way."""
    counts = [column.values for column in columns if not (column.values % 1 > 0).any()]
    return any((values == 1).any() for values in counts) and not any((column.values == 0).any() for column in columns)


def _format_with(table: Table, symbols: Symbols) -> NumberFormat:
    positions = table.columns.index.tolist()

    def place(column: int, index: int) -> str:
        name = table.headings[positions[column]] or positions[column] + 1
        return f"{table.grid.name}, row {table.rows.index[index]}, column {name}"

    columns, marks = [table.values[i] for i in positions], table.settings.decimal or ".,"
    try:
        return find_format(columns, place, marks, symbols, prefer_first=table.grid.prefers_point)
    except UnreadableCell as refusal:
        if (cell := refusal.symbol) is None:
            raise
        message = str(refusal)
    if cell in DASHES and _writes_no_zeros(list(map(_format_with(table, {**symbols, cell: None}).read, columns))):
        return _format_with(table, {**symbols, cell: 0})
    if len(cell) <= LONGEST_SYMBOL and not re.search(r"\d", cell):
        meanings = (0, None) if cell in DASHES else (None,)
        message += table.origin.advise(*({"symbols": {cell: meaning}} for meaning in meanings))
    raise InputError(message)


def format_of(table: Table) -> NumberFormat:
    """That of the numbers which a table has left."""
    found = _format_with(table, table.settings.symbols)
    for i in table.values.keys() & set(table.grid.unevaluated):
        if np.isnan(found.read(table.values[i]).values).any():
            raise InputError(
                f"{table.place}: the column '{table.headings[i]}' holds formulas with no stored results. "
                "Open the workbook in a spreadsheet program and save it, so that they are calculated."
            )
    return found


def rough_numbers(table: Table) -> Array:
    """Row × column, for judging a table by its numbers. What cannot be read is NaN, as its row may yet be left out."""
    try:
        found = format_of(table)
    except InputError:
        found = NumberFormat(table.settings.decimal or ".", table.settings.symbols)
    columns = [found.read(table.values[i], is_strict=False).values for i in table.columns.index.tolist()]
    return np.column_stack(columns)
