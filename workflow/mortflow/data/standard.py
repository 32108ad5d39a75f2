"""Reading a standard population of the user's own."""

import os
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from mortflow.core.ages import Ages
from mortflow.core.errors import InputError
from mortflow.core.standards import STANDARDS, Standard
from mortflow.data.layouts.ages import OPEN, AgeLabel, parse_ages
from mortflow.data.layouts.labels import Skip
from mortflow.data.side_tables import Table, read_cells, table_name

KEY = "indicators.standard"


def read_standard(source: Table) -> Standard:
    """From a table of age groups and their people or weights."""
    if isinstance(source, str) and not Path(source).exists():
        raise InputError(f"{KEY} is '{source}', which is no file. Give a file, or one of: {', '.join(STANDARDS)}.")
    place, table = table_name(source, KEY), read_cells(source, KEY)
    if table.shape[1] != 2:
        raise InputError(f"{place} needs two columns, the age group and then its people, but has {table.shape[1]}.")
    rows = []
    for (text, number), group in zip(table.to_numpy().tolist(), parse_ages(table.iloc[:, 0].tolist(), {}), strict=True):
        count = float(pd.to_numeric(number, errors="coerce"))
        if isinstance(group, AgeLabel) and 0 <= count < np.inf:
            rows.append((group, count))
        elif group is not Skip.TOTAL:
            raise InputError(
                f"{place} has the row '{text}', '{number}'. Write each age group as 5-9, 85+ or its first age, and its "
                "people as a plain number."
            )
    rows.sort(key=lambda row: row[0].first)
    groups, people = [group for group, _ in rows], tuple(count for _, count in rows)
    joined = all(own.first < later.first and own.end in (None, later.first) for own, later in pairwise(groups))
    if not (joined and any(people)):
        raise InputError(f"{place} needs age groups that follow each other without gaps or overlaps, and some people.")
    ages = Ages(tuple(group.first for group in groups), None if groups[-1].end == OPEN else groups[-1].end)
    name = Path(source).name if isinstance(source, str | os.PathLike) else "a table"
    return Standard(f"standard population in {name}", ages, people)
