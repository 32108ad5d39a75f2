"""Reading the tables about a study's regions: their groups and covariates."""

import warnings
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd
import pyarrow as pa

from mortflow.core.arrays import Array
from mortflow.core.errors import DataWarning, InputError, listing
from mortflow.data.detect.number_format import UnreadableCell, find_format
from mortflow.data.detect.side_table import Expected
from mortflow.data.formats.grid import Values
from mortflow.data.regions import NO_MERGES, Merges, spellings
from mortflow.data.side_tables import Table, read_cells, table_name
from mortflow.data.vocabulary import fold


def _note(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


def _rows_of(regions: Sequence[str], held: Sequence[str], merges: Merges) -> list[dict[str, int]]:
    """For each region, where it or its parts stand among a file's labels, by the study's name for each."""
    names = spellings(held, merges.names(regions))
    rows = {names[label]: row for row, label in enumerate(held) if label in names}
    return [{part: rows[part] for part in merges.parts(region, rows)} for region in regions]


def _required_rows(regions: Sequence[str], held: Sequence[str], merges: Merges, source: object) -> list[list[int]]:
    found = _rows_of(regions, held, merges)
    if lacking := [name for name, rows in zip(regions, found, strict=True) if not rows]:
        close = get_close_matches(lacking[0], held, n=1)
        raise InputError(
            f"{source} lacks the regions {listing(lacking)}. Add them, or spell them as the data do."
            + (f" It has '{close[0]}'." if close else "")
        )
    return [list(rows.values()) for rows in found]


def _of_regions(names: Sequence[str]) -> Expected:
    return Expected(("region",), lambda cells: spellings(cells, names))


def _by_region(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """A table indexed by its column `region`, or else by the column that holds most of the names."""
    headings = [fold(heading) for heading in table.columns]
    fits = [len(spellings(cells, names)) for _, cells in table.items()]
    first = fits.index(max(fits))
    if "region" in headings and 2 * fits[headings.index("region")] > max(fits):
        first = headings.index("region")
    table = table[table.iloc[:, first] != ""].drop_duplicates()
    others = [i for i in range(len(headings)) if i != first]
    return table.iloc[:, others].set_axis(table.iloc[:, first].tolist())


def _check_one_spelling(groups: pd.Series, place: str) -> None:
    spelled: dict[str, str] = {}
    for name in groups.unique():
        if spelled.setdefault(fold(name), name) != name:
            raise InputError(
                f"{place} spells a {groups.name} both '{spelled[fold(name)]}' and '{name}'. Use one spelling."
            )


def _named_columns_by_region(
    source: Table, key: str, kind: str, names: Sequence[str], encoding: str | None
) -> tuple[str, pd.DataFrame]:
    """What messages call a table, and its cells by region, with a column for each of some `kind`."""
    place = table_name(source, key)
    table = _by_region(read_cells(source, key, _of_regions(names), encoding), names)
    if table.columns.empty or table.columns.has_duplicates or "" in table:
        raise InputError(f"{place} needs a column `region`, and a column of its own name for each {kind}.")
    return place, table


def read_groups(
    path: Table, regions: Sequence[str], *, merges: Merges = NO_MERGES, encoding: str | None = None
) -> pd.DataFrame:
    """The group of each region at each higher level, from a table of regions with a column for each level."""
    place, table = _named_columns_by_region(path, "data.groups", "higher level", merges.names(regions), encoding)
    if table.index.has_duplicates:
        twice = listing(table.index[table.index.duplicated()].unique())
        raise InputError(f"{place} puts {twice} in two groups of one level. Give each region one row.")
    found = _required_rows(regions, table.index.tolist(), merges, place)
    for region, rows in zip(regions, found, strict=True):
        if len(rows) > 1 and len(table.iloc[rows].drop_duplicates()) > 1:
            raise InputError(
                f"{place} puts {listing(table.index[rows])} in different groups, but data.merge joins them. "
                f"Replace their rows with one for {region}."
            )
    table = table.iloc[[rows[0] for rows in found]].set_axis(list(regions))
    for level in table.columns[(table == "").any()][:1]:
        raise InputError(f"{place} gives no {level} for {listing(table.index[table[level] == ''])}. Fill it in.")
    for _, groups in table.items():
        _check_one_spelling(groups, place)
    return table


def _covariate_numbers(table: pd.DataFrame, place: str) -> Array:
    """Row × covariate, from cells of text."""
    columns = [Values(pa.chunked_array([cells.tolist()], pa.string())) for _, cells in table.items()]

    def cell(column: int, row: int) -> str:
        return f"{place}, {table.columns[column]} of {table.index[row]}"

    try:
        number_format = find_format(columns, cell, ".,", {}, prefer_first=True)
    except UnreadableCell as error:
        raise InputError(
            f"{error.cause}. Write covariates as numbers with one decimal mark, and a missing one as an empty cell. "
            "Give a category as columns of 0 and 1, and remove any other column of text."
        ) from None
    numbers = np.column_stack([number_format.read(column).values for column in columns])
    if np.isinf(numbers).any():
        row, column = np.argwhere(np.isinf(numbers))[0]
        raise InputError(f"{cell(column, row)} is infinite. Correct it, or leave it empty.")
    return numbers


def read_covariates(
    source: Table, regions: Sequence[str], *, merges: Merges = NO_MERGES, encoding: str | None = None
) -> pd.DataFrame:
    """Region × covariate, with NaN where one is missing. Merged regions get their parts' mean, by population."""
    place, table = _named_columns_by_region(source, "data.covariates", "covariate", merges.names(regions), encoding)
    if table.index.has_duplicates:
        twice = listing(table.index[table.index.duplicated()].unique())
        raise InputError(f"{place} has several rows for {twice}. Give each region one row, and each year a column.")
    found = _rows_of(regions, table.index.tolist(), merges)
    if not any(found):
        raise InputError(f"{place} names none of the regions, such as {regions[0]}. Spell them as the data do.")
    numbers, values = _covariate_numbers(table, place), np.full((len(regions), len(table.columns)), np.nan)
    for region, rows in enumerate(found):
        # A name that the data never had, in the middle of a chain, weighs nothing beside those that they do.
        weights = [merges.people.get(part, 0) for part in rows]
        if rows:
            values[region] = np.average(numbers[list(rows.values())], axis=0, weights=weights if any(weights) else None)
    covariates = pd.DataFrame(values, list(regions), table.columns)
    if empty := covariates.columns[covariates.isna().all()].tolist():
        raise InputError(f"{place} has no value of {listing(empty)} for any region. Fill it in, or remove the column.")
    if gaps := [
        f"{name} for {listing(column.index[column.isna()], 3)}" for name, column in covariates.items() if column.hasnans
    ]:
        _note(f"{place} has no {'; no '.join(gaps)}. Those values are taken as unknown.")
    return covariates
