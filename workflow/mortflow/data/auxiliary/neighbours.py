"""Which regions are neighbours: from outlines, a list of pairs, or an adjacency matrix that is square or stacked."""

import os
import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortflow.core.arrays import Array
from mortflow.core.errors import DataWarning, InputError, listing
from mortflow.data.auxiliary.maps.features import is_map
from mortflow.data.auxiliary.maps.matching import match_map
from mortflow.data.detect.side_table import Expected, heading
from mortflow.data.paths import source_files
from mortflow.data.regions import NO_MERGES, Merges, spellings
from mortflow.data.side_tables import Table, named_columns, read_cells, table_name

Pairs = list[tuple[str, str]]
HEADINGS = ("region", "neighbour")
_AS_NUMBERS = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_OF_DISTANCE = re.compile(r"dist|km|mile|time|minute")


def _note(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


def _weights(cells: pd.Series) -> Array | None:
    """The numbers of a column, with NaN for an empty cell, or None if it holds anything else."""
    texts = cells.str.lower().str.replace(",", ".").replace(_AS_NUMBERS)
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    return numbers if (np.isnan(numbers) == (texts == "")).all() else None


def _from_square(table: pd.DataFrame, names: Sequence[str], place: str) -> Pairs | None:
    """The pairs of a table whose headings are the regions, if they are. Its rows are named, or in the same order."""
    headings = list(map(str, table.columns))
    if len(spellings(headings, names)) < max(2, len(headings) / 2) or set(HEADINGS) <= set(map(heading, headings)):
        return None
    has_names = len(spellings(table.iloc[:, 0], names)) > 1 and headings[0] not in table.iloc[:, 0].tolist()
    columns = [_weights(cells) for _, cells in table.iloc[:, int(has_names) :].items()]
    weights = [column for column in columns if column is not None]
    if len(weights) < len(columns) or (not has_names and len(table) != len(columns)):
        raise InputError(
            f"{place} has regions as its headings, but is no square matrix of numbers. Give a row for each region, "
            "with 1 for a neighbour and 0 for any other, or else the two columns `region` and `neighbour`."
        )
    rows, across = table.iloc[:, 0].tolist() if has_names else headings, headings[int(has_names) :]
    pairs = [(row, column) for row in rows for column in across]
    return _touching(pairs, np.nan_to_num(np.transpose(weights)).ravel(), f"{place}'s cells")


def _touching(pairs: Pairs, weights: Array, what: str) -> Pairs:
    """The pairs whose weight is not 0. Weights that make every region a neighbour of every other are no adjacency."""
    kept = [pair for pair, weight in zip(pairs, weights, strict=True) if weight != 0 and pair[0] != pair[1]]
    count = len({name for pair in pairs for name in pair})
    if count > 3 and len({frozenset(pair) for pair in kept}) == count * (count - 1) // 2:
        raise InputError(
            f"{what} make every region a neighbour of every other, as distances would. Give 1 for the regions that "
            "touch, and 0 for the others."
        )
    return kept


def _from_list(table: pd.DataFrame, names: Sequence[str], place: str) -> Pairs:
    """The pairs of a table with a row for each. Beside a column of weights, those of weight 0 do not touch."""
    headings = [heading(name) for name in table.columns]
    if not set(HEADINGS) <= set(headings):
        counts = [len(spellings(cells, names)) for _, cells in table.items()]
        of_regions = [i for i, count in enumerate(counts) if 2 * count > max(counts)]
        if len(of_regions) == 2:
            headings = [dict(zip(of_regions, HEADINGS, strict=True)).get(i, name) for i, name in enumerate(headings)]
            table = table.set_axis(headings, axis=1)
    pairs = named_columns(table, HEADINGS, place)
    for name, (title, cells) in zip(headings, table.items(), strict=True):
        weights = None if name in HEADINGS or _OF_DISTANCE.search(name) else _weights(cells)
        if weights is not None and _are_weights(weights, pairs):
            kept = _touching(pairs, weights, f"{place}'s weights in the column '{title}'")
            _note(f"{place} has 0 under '{title}' for {(weights == 0).sum():,} pairs. That weight makes no neighbour.")
            return kept
    return _touching(pairs, np.ones(len(pairs)), f"{place}'s rows") if len(headings) > 2 else pairs


def _are_weights(numbers: Array, pairs: Pairs) -> bool:
    """A column of row numbers or of codes may have a 0 too, but only for one row or one region."""
    zeros = [pair for pair, number in zip(pairs, numbers, strict=True) if number == 0]
    is_binary = set(numbers[~np.isnan(numbers)]) <= {0, 1} and len(pairs) > 2
    return bool(zeros) and (is_binary or all(len(set(side)) > 1 for side in zip(*zeros, strict=True)))


def _listed_pairs(source: Table, regions: Sequence[str], merges: Merges, encoding: str | None) -> Array:
    """Pair × 2: positions among the regions. A region with no neighbour beside it is an island."""
    place, names = table_name(source, "data.neighbours"), merges.names(regions)
    table = read_cells(source, "data.neighbours", Expected(HEADINGS, lambda cells: spellings(cells, names)), encoding)
    square = _from_square(table, names, place)
    rows = _from_list(table, names, place) if square is None else square
    labels = dict.fromkeys(label for row in rows for label in row if label)
    position = {region: i for i, region in enumerate(regions)}
    found = {label: position[merges.into.get(name, name)] for label, name in spellings(labels, names).items()}
    if not found and square is None:
        raise InputError(f"{place} names none of the regions, such as {regions[0]}. Spell them as the data do.")
    if unknown := [label for label in labels if label not in found]:
        _note(f"{place} names {listing(unknown)}, which the data lack. Their pairs are left out.")
    return np.array([(found[a], found[b]) for a, b in rows if a in found and b in found], int).reshape(-1, 2)


def read_neighbours(
    source: Table,
    regions: Sequence[str],
    map_key: str | None = None,
    *,
    merges: Merges = NO_MERGES,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Each pair of neighbours once, as `region` and `neighbour`, from outlines or from a table."""
    place, undrawn = table_name(source, "data.neighbours"), set[int]()
    path = source_files(str(source), "data.neighbours")[0].path if isinstance(source, str | os.PathLike) else None
    if path and is_map(path):
        from mortflow.data.auxiliary.maps.borders import touching  # Only outlines need Shapely.

        match = match_map(path, regions, map_key, merges, "data.neighbours")
        pairs, undrawn = touching(match), set(range(len(regions))).difference(match.regions)
    else:
        pairs = _listed_pairs(source, regions, merges, encoding)
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
    names, islands = np.array(regions, object), set(range(len(regions))) - set(pairs.ravel().tolist()) - undrawn
    for what, positions in (("outline", undrawn), ("neighbour", islands)):
        if positions:
            _note(f"{place} has no {what} for {listing(names[sorted(positions)])}. They borrow from no neighbour.")
    return pd.DataFrame(names[pairs], columns=["region", "neighbour"])
