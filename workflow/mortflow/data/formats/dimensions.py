"""A table given as dimensions and a flat list of cells, as in PC-Axis and JSON-stat, turned into one long grid."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.formats.grid import Grid, Totals, table_grid
from mortflow.data.paths import SourceFile

MULTIPLIER = "unit multiplier"  # the detail that has the power of ten by which the numbers are to be multiplied


@dataclass(frozen=True)
class Dimension:
    """`details` has such things as the unit, with a text for each category."""

    name: str
    labels: Sequence[str]
    codes: Sequence[str] = ()
    role: str | None = None
    details: Mapping[str, Sequence[str]] = field(default_factory=dict)
    children: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of each parent, by code or by label
    total: str = ""  # the code or the label that stands for all the others together

    def totals(self, texts: Sequence[str]) -> Totals:
        """The categories that the format declares to be totals, with all that lie within each, in these words."""
        position = {text: i for names in (self.labels, self.codes) for i, text in enumerate(names)}
        found = {}
        for parent in (parent for parent in self.children if parent in position):
            within, waiting = {parent}, [parent]
            while waiting:
                new = set(self.children.get(waiting.pop(), ())) - within
                within |= new
                waiting += new
            found[position[parent]] = sorted(position[name] for name in within if name in position)
        if self.total in position:
            found[position[self.total]] = list(range(len(texts)))
        words = [text.strip() for text in texts]
        return {words[i]: parts for i, at in found.items() if (parts := [words[j] for j in at if words[j] != words[i]])}


@dataclass(frozen=True)
class About:
    """What a table says of itself."""

    titles: Sequence[str]
    notes: Sequence[str]
    source: str = ""
    sheet: str | None = None


def cell_count(file: SourceFile, sizes: Iterable[int]) -> int:
    """The number of cells of these dimensions, if it is within the limits. A sparse file need not hold them all."""
    count = math.prod(sizes)
    limits.check_rows(str(file.path), count)
    if not count:
        raise InputError(f"{file.path} has a dimension with no values. Select some for each, and download it again.")
    if 8 * count > max(limits.FREE_BYTES, limits.SWELLING * file.content.stat().st_size):
        raise InputError(
            f"{file.path} declares {count:,} cells, which would take over {limits.SWELLING} times its size, the limit. "
            "Download only the regions and years that have data."
        )
    return count


def wrong_count(file: SourceFile, found: int, dimensions: Sequence[Dimension]) -> InputError:
    """The refusal of cells that do not fill their dimensions."""
    shape = " × ".join(f"{len(dimension.labels):,} {dimension.name}" for dimension in dimensions)
    return InputError(
        f"{file.path} has {found:,} cells, but its dimensions ({shape}) need "
        f"{math.prod(len(dimension.labels) for dimension in dimensions):,}. "
        "It was cut short or edited: download it again."
    )


def read_symbols(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Cells of text, in which dots are missing and a dash is nil. They become numbers if nothing else is left."""
    cells = pc.if_else(pc.equal(pc.utf8_trim(cells, "."), ""), pa.scalar(None, pa.string()), cells)
    cells = pc.if_else(pc.equal(cells, "-"), "0", cells)
    try:
        return cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return cells


def _label_column(texts: Sequence[str], positions: Array) -> pa.DictionaryArray:
    coded = pa.array([text.strip() for text in texts], pa.string()).dictionary_encode()
    codes = coded.indices.to_numpy().astype(np.min_scalar_type(-len(texts) - 2))
    return pa.DictionaryArray.from_arrays(codes[positions].ravel(), coded.dictionary)


def long_grid(
    file: SourceFile,
    dimensions: Sequence[Dimension],
    cells: pa.ChunkedArray,
    about: About,
    positions: Sequence[Array] | None = None,
) -> Grid:
    """A row for each cell. The last dimension runs fastest, unless `positions` has each cell's place along each."""
    if positions is None:
        shape = [len(dimension.labels) for dimension in dimensions]
        positions = [np.broadcast_to(along, shape) for along in np.indices(shape, sparse=True)]
    columns: dict[str, pa.Array] = {}

    def add(name: str, texts: Sequence[str], along: Array) -> str:
        while name in columns or name == "value":
            name += "_"
        columns[name] = _label_column(texts, along)
        return name

    roles, totals, constants = {}, {}, []
    for heading, along in zip(dimensions, positions, strict=True):
        name = add(heading.name, heading.labels, along)
        totals[name] = heading.totals(heading.labels)
        if heading.codes and list(heading.codes) != list(heading.labels):
            totals[add(f"{name} code", heading.codes, along)] = heading.totals(heading.codes)
        # Two dimensions of places, such as of residence and of birth, leave open which is the region.
        if heading.role and sum(other.role == heading.role for other in dimensions) == 1:
            roles[name] = heading.role
    for heading, along in zip(dimensions, positions, strict=True):
        for name, texts in heading.details.items():
            if len(set(texts)) > 1 or (name == MULTIPLIER and texts[0]):
                add(name, texts, along)
            else:
                constants.append(texts[0])
    notes = dict.fromkeys(" ".join(text.split()) for text in (*about.titles, *constants, *about.notes))
    return table_grid(
        file,
        pa.table(columns | {"value": cells}),
        sheet=about.sheet,
        prefers_point=True,
        attrs={"source": about.source} if about.source else {},
        notes=[text for text in notes if text],
        roles=roles,
        totals=totals,
    )
