"""Reading a standard population of the user's own."""

import os
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from mortflow.core.ages import Ages, label
from mortflow.core.errors import InputError
from mortflow.core.standards import STANDARDS, Standard
from mortflow.data.detect.ages import parse_ages
from mortflow.data.detect.side_table import Expected
from mortflow.data.layouts.meanings import OPEN, AgeLabel, Skip
from mortflow.data.side_tables import Table, read_cells, table_name
from mortflow.data.vocabulary import find, plain

KEY = "indicators.standard"
OLDEST_GROUP = 110  # the highest age at which a standard's last group may be taken to start


def _ages_among(cells: list[str]) -> list[str]:
    return [cell for cell, age in zip(cells, parse_ages(cells, {}), strict=True) if isinstance(age, AgeLabel)]


def _people(cells: list[str]) -> list[float]:
    """The numbers, with NaN for any other cell. 1,000 beside 500 is a thousand, and 0,5 is a half."""
    bare = [re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", cell) for cell in cells]
    marked = [cell for cell in bare if "," in cell]
    groups_thousands = all(re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", cell) for cell in marked)
    return [float(pd.to_numeric(cell.replace(",", "" if groups_thousands else "."), errors="coerce")) for cell in bare]


def _rises(numbers: list[float]) -> bool:
    return all(pair < later for pair, later in pairwise(numbers))


def _is_swapped(table: pd.DataFrame) -> bool:
    """Whether the second column is the one of ages. Small whole weights pass for ages, so the order must tell."""
    first_is_named, second_is_named = (bool(find(plain(str(name)), "age")) for name in table.columns)
    if first_is_named != second_is_named:
        return second_is_named
    rows = [row for row in table.to_numpy().tolist() if all(cell.isdecimal() for cell in row)]
    first, second = ([float(row[column]) for row in rows] for column in (0, 1))
    if len(rows) < max(len(table) - 1, 2) or not (_rises(second) and second[-1] <= OLDEST_GROUP):
        return False
    return not _rises(first) or second[0] < first[0]


def read_standard(source: Table, encoding: str | None = None) -> Standard:
    """From a table of age groups and their people or weights."""
    if isinstance(source, str) and not Path(source).exists():
        raise InputError(f"{KEY} is '{source}', which is no file. Give a file, or one of: {', '.join(STANDARDS)}.")
    place, table = table_name(source, KEY), read_cells(source, KEY, Expected(keys_among=_ages_among), encoding)
    if table.shape[1] != 2:
        raise InputError(f"{place} needs two columns, the age group and then its people, but has {table.shape[1]}.")
    if _is_swapped(table):
        raise InputError(
            f"{place} seems to have its ages in the second column, '{table.columns[1]}'. Put the age group first, "
            "under the heading `age`, and then its people."
        )
    rows, numbers = [], _people(table.iloc[:, 1].tolist())
    labels = parse_ages(table.iloc[:, 0].tolist(), {})
    for (text, number), group, count in zip(table.to_numpy().tolist(), labels, numbers, strict=True):
        if isinstance(group, AgeLabel) and 0 <= count < np.inf:
            rows.append((group, count))
        elif group is not Skip.TOTAL:
            raise InputError(
                f"{place} has the row '{text}', '{number}'. Write each age group as 5-9, 85+ or its first age, and its "
                "people as a plain number."
            )
    rows.sort(key=lambda row: row[0].first)
    groups, people = [group for group, _ in rows], tuple(count for _, count in rows)
    joined = all(pair.first < later.first and pair.end in (None, later.first) for pair, later in pairwise(groups))
    if not (joined and any(people)):
        raise InputError(f"{place} needs age groups that follow each other without gaps or overlaps, and some people.")
    ages = Ages(tuple(group.first for group in groups), None if groups[-1].end == OPEN else groups[-1].end)
    name = Path(source).name if isinstance(source, str | os.PathLike) else "a table"
    return Standard(f"standard population in {name}, of ages {label(ages.firsts[0], ages.end)}", ages, people)
