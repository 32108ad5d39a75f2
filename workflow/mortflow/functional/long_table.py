"""A long pandas table, with a line for each value, as a labelled array."""

from collections.abc import Hashable, Sequence
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.errors import InputError, listing

FILL_OR_SELECT = "The method needs whole curves. Interpolate what is missing, or leave out the labels that lack values."


def place(names: Sequence[Hashable], labels: Sequence[Any]) -> str:
    """One cell of a panel, for a message."""
    return ", ".join(
        f"{name} {str(label).removesuffix(' 00:00:00')}" for name, label in zip(names, labels, strict=True)
    )


def _value_column(table: pd.DataFrame, dims: Sequence[str], values: str | None) -> pd.Series:
    spare = [name for name in table.columns if name not in dims]
    if values is None and len(spare) != 1:
        found = f"the further columns {listing(spare, 12)}" if spare else "no further column"
        raise InputError(f"the table has {found}. Name the one that holds the curves with values=.")
    if values is not None and values not in spare:
        raise InputError(f"values is '{values}', but the table's further columns are: {listing(spare, 12) or 'none'}.")
    column = table[spare[0] if values is None else values].infer_objects()
    if column.dtype.kind not in "iuf":
        raise InputError(f"the column {column.name} does not hold numbers. Convert it with pandas.to_numeric.")
    return column


def _positions(column: pd.Series) -> tuple[Any, pd.Index]:
    """Each line's place among a column's labels. These keep the order of their categories, or else of the table."""
    if column.isna().any():
        raise InputError(f"the column {column.name} is empty in some lines. Give those lines a label, or remove them.")
    positions, labels = pd.factorize(column, sort=isinstance(column.dtype, pd.CategoricalDtype))
    return positions, pd.Index(labels.tolist(), tupleize_cols=False)


def as_array(table: pd.DataFrame | pd.Series, dims: Sequence[str], values: str | None) -> xr.DataArray:
    """The values over `dims`, which are columns of the table or levels of its index."""
    frame = table.to_frame("value" if table.name is None else table.name) if isinstance(table, pd.Series) else table
    frame = frame.reset_index([name for name in dims if name in frame.index.names and name not in frame] or [])
    if frame.columns.has_duplicates:
        raise InputError(f"the table has two columns called {frame.columns[frame.columns.duplicated()][0]}. Keep one.")
    if lacking := [name for name in dims if name not in frame]:
        raise InputError(
            f"the table has no column {listing(lacking)}. Its columns are: {listing(frame.columns, 12)}. "
            "It must be long, with a line for each value, as pandas.melt makes it."
        )
    if frame.empty:
        raise InputError("the table has no lines. Check the selection that made it.")
    column = _value_column(frame, dims, values)
    positions, labels = zip(*(_positions(frame[name]) for name in dims), strict=True)
    if (repeated := frame.duplicated(list(dims))).any():
        first = frame.loc[repeated.to_numpy(), list(dims)].astype(object).iloc[0]
        raise InputError(
            f"the table has several values for {place(dims, first.tolist())}. "
            "Name the column that tells them apart with columns=, or keep one value for each."
        )
    shape = tuple(map(len, labels))
    if prod(shape) > 10 * len(frame):  # The array itself might not fit in memory.
        raise InputError(
            f"the table has only {len(frame):,} of the {prod(shape):,} combinations of {listing(dims)}. "
            "All curves must share their times and their grid, so bring them to common ones first."
        )
    array = np.full(shape, np.nan)
    array[positions] = column.to_numpy(float, na_value=np.nan)
    return xr.DataArray(array, dict(zip(dims, labels, strict=True)), dims, column.name)
