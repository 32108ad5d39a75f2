"""Telling a table's rows of data from its totals, notes and repeated headers."""

import re
from collections.abc import Mapping

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.formats.grid import Body, Grid, Labels
from mortflow.data.layouts.header import NUMBER, Header
from mortflow.data.layouts.labels import Fault, Skip, is_total
from mortflow.data.layouts.vocabulary import fold
from mortflow.data.quality import Quality

# Several lines of numbers in one cell are rows that an unclosed quote has swallowed.
_SWALLOWED = re.compile(r"[\r\n].*\d[,;\t|]\d+[,;\t|]")


def fill_down(body: Body, positions: list[int]) -> None:
    """Repeat the labels that a table writes only where they change, as merged cells are read."""
    *outer, inner = sorted(positions) or [0]
    for position in outer:
        labels = body.labels[position]
        if all(map(str.strip, labels.values)):
            continue
        rows = body.labels[inner].where(str.strip)
        blank = ~labels.where(str.strip) & rows
        if blank.sum() > 0.45 * rows.sum():
            source = np.maximum.accumulate(np.where(labels.where(str.strip), np.arange(len(blank)), 0))
            body.labels[position] = Labels(labels.values, np.where(blank, labels.codes[source], labels.codes)).keep(...)


def _kind_of_row(cells: Mapping[int, str], used: list[int], header: Header, has_key: bool) -> str | None:
    """What an odd row is, if it is no data. One that looks like data is kept or refused, never dropped."""
    if not any(cells.values()):
        return ""
    filled = [i for i in used if cells[i]]
    if filled and any(all(fold(cells[i]) == fold(row[i]) for i in filled) for row in header.rows):
        return "repeated header rows"
    if any(map(is_total, cells.values())) and not all(cells[i] for i in used):
        return "total rows"
    numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells.values())
    return None if numbers > 1 or (numbers and has_key) else "footnote rows"


def data_rows(
    body: Body, keys: Mapping[str, tuple[int, Labels]], header: Header, grid: Grid, quality: Quality
) -> Array | None:
    """Which rows hold data, or None for all. `keys` has each key's column and its parsed labels."""
    name, first_row = grid.name, grid.first_row(header.end)
    used = [*(position for position, _ in keys.values()), *body.values]
    for labels in body.labels.values():
        for row in np.flatnonzero(labels.where(_SWALLOWED.search))[:1]:
            raise InputError(f"{name}, row {first_row + row}: an unclosed quote takes in later rows. Close it.")
    count = len(next(iter(body.labels.values())).codes) if body.labels else 0
    keep, odd = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
    for key, (_, labels) in keys.items():
        for skip, finding in ((Skip.TOTAL, f"total rows, summed over {key}"), (Skip.UNKNOWN, f"rows of unknown {key}")):
            if skip in labels.values:
                skipped = labels.where(lambda value: value is skip) & keep  # noqa: B023
                quality.add(finding, skipped.sum(), "dropped")
                keep &= ~skipped
        odd |= labels.where(lambda value: isinstance(value, Fault))
    odd[list(body.ragged)] = True
    kinds: dict[tuple[int, ...], str | None] = {}
    for row in np.flatnonzero(odd & keep).tolist():
        faults = [labels[row] for _, labels in keys.values() if isinstance(labels[row], Fault)]
        pattern = tuple(int(labels.codes[row]) for _, labels in keys.values() if isinstance(labels[row], Fault))
        if len(faults) == 1 and faults[0].label.strip() and kinds.get(pattern, "") is None and row not in body.ragged:
            continue  # a label that earlier rows of data had too
        cells = {i: column[row].strip() for i, column in (body.labels | body.values).items()}
        kind = kinds[pattern] = _kind_of_row(cells, used, header, len(keys) - len(faults) > 1)
        if kind is not None:
            keep[row] = False
            quality.add(kind, bool(kind), "dropped")
        elif (length := body.ragged.get(row)) is not None and not max(used) < length <= len(header.names):
            raise InputError(
                f"{name}, row {first_row + row}: there are {length} cells under a header of {len(header.names)}. "
                + (
                    "Put quotes around any name or number that contains the separator."
                    if length > len(header.names)
                    else "Complete the row, and check that the file is not cut off and that its quotes are closed."
                )
            )
    return None if keep.all() else keep
