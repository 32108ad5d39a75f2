"""The dimensions that are left once the tables are side by side: the region, and those with no role.

One that tells no two numbers apart is a code, a flag or a note, and does no harm. Any other is settled here where
that is plainly right. The rest reach `checks/conflicts.py`, which names them.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from mortflow.core.arrays import Array
from mortflow.data.detect.labels import is_total, parse_region, skipped
from mortflow.data.detect.names import LOOSE, facets, spaced
from mortflow.data.detect.number_format import rough_numbers
from mortflow.data.detect.quantities import measures_by_size
from mortflow.data.detect.roles import MOST_LABELS, decides, finest, rank_of, take
from mortflow.data.detect.table import Side, Table
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.dimension import (
    BLOCK,
    FILE,
    MEASURE,
    REGION,
    REPEAT,
    SHEET,
    SUMMED,
    Dimension,
    combinations,
    count_combinations,
)
from mortflow.data.layouts.meanings import Skip
from mortflow.data.quality import Quality
from mortflow.data.vocabulary import find, fold, region_name

MOST_FILES = 100  # that are compared with one another
_BIRTH_YEAR = re.compile(r"[12][0-9]{3}")
_CODE = re.compile(r"^[A-Z]{0,3}-?\d[\dA-Z]*(?: - |: |\s+)(?=\D)|\s+\([A-Z]{0,3}\d[\dA-Z ]*\)$")


def _spare(table: Table) -> Iterator[tuple[Side, Dimension]]:
    """The dimensions with no role that vary within a table."""
    for side in table.sides:
        for dimension in side.with_role(None):
            if len(set(dimension.meant.values)) > 1:
                yield side, dimension


def own_words(dimension: Dimension) -> list[str]:
    """Each label as a name. A heading may also give the measure or the sex, which is left out."""
    if dimension.meanings is None or dimension.position is not None:
        return dimension.labels.values
    names = []
    for text, rest in zip(dimension.labels.values, dimension.meanings, strict=True):
        said = facets(text)
        pieces = [piece for piece in re.split(r"[\s_]+", text) if set(spaced(piece).split()) & set(rest.split())]
        name = " ".join(pieces) if said.measure or said.sex else text
        names.append(name or "Total")
    return names


def _bare(name: str) -> str:
    return fold(_CODE.sub("", region_name(name)))


def _could_be_regions(dimension: Dimension) -> bool:
    return dimension.handle != REPEAT and not find(spaced(dimension.name), "not_region")


def _take_region(table: Table, side: Side, dimension: Dimension) -> None:
    take(table, side, dimension, REGION)
    if dimension.position is None and dimension.meanings is not None:
        taken = side.with_role(REGION)[0]
        side.put(taken, taken.taken_for(REGION, list(map(parse_region, own_words(dimension)))))
        if any(candidate.handle == dimension.handle for candidate in side.dimensions if candidate.role != REGION):
            del table.said["columns"]["region"]


def is_worded(dimension: Dimension) -> bool:
    """Whether its labels are names, and not codes."""
    return all(re.search(r"[^\W\dA-Z_]|[A-Z]{4}", text) for text in dimension.labels.values[:20] if text.strip())


def _named_region(table: Table) -> None:
    """A column that is named as a region but never varies, such as a continent, gives way to one that does."""
    ranked = [
        (rank_of(dimension, REGION), side, dimension) for side in table.sides for dimension in side.with_role(None)
    ]
    ranked = [entry for entry in ranked if entry[0] <= LOOSE and entry[2].handle not in (FILE, SHEET, BLOCK)]
    if ranked and len(min(ranked, key=lambda entry: entry[0])[2].labels.values) == 1:
        ranked = [(rank, side, dimension) for rank, side, dimension in ranked if side.tells_apart(dimension)] or ranked
    if not ranked:
        return
    rank, side, _ = min(ranked, key=lambda entry: entry[0])
    candidates = [dimension for own_rank, own_side, dimension in ranked if own_rank == rank and own_side is side]
    if rank < LOOSE or len(candidates[0].labels.values) > 1:
        _take_region(table, side, finest(table, REGION, candidates))


def _has_whole_curves(side: Side, dimension: Dimension) -> bool:
    """A region has many ages. The number of a series has one."""
    ages = side.meant("age")
    return not ages or count_combinations([dimension.meant, ages], len(side)) > 1.5 * len(set(dimension.meant.values))


def _refine(table: Table) -> None:
    """Regions that a finer column divides: its labels are the regions, or its codes tell namesakes apart."""
    if REGION in table.settings.columns:
        return
    for coarse in table.rows.with_role(REGION):
        finer = [
            dimension
            for dimension in table.rows.with_role(None)
            if len(dimension.labels.values) > len(coarse.labels.values)
        ]
        finer = [
            dimension
            for dimension in finer
            if _could_be_regions(dimension) and len(dimension.labels.values) <= len(table.rows) / 4
        ]
        finer = [dimension for dimension in finer if decides(dimension, coarse) and table.rows.tells_apart(dimension)]
        finer = [dimension for dimension in finer if _has_whole_curves(table.rows, dimension)]
        if not finer or len(coarse.labels.values) == 1:
            return
        fine = max(finer, key=lambda dimension: (len(dimension.labels.values), is_worded(dimension)))
        table.rows.put(coarse, coarse.taken_for(None))
        take(table, table.rows, fine, REGION)
        if len(fine.labels.values) < 1.5 * len(coarse.labels.values):
            parent = np.zeros(len(fine.labels.values), dtype=int)
            parent[fine.labels.codes] = coarse.labels.codes
            names = [coarse.labels.values[i].strip() for i in parent]
            repeats = Counter(names)
            names = [
                n if repeats[n] == 1 else f"{n} ({code.strip()})"
                for n, code in zip(names, fine.labels.values, strict=True)
            ]
            taken = table.rows.with_role(REGION)[0]
            table.rows.put(taken, taken.taken_for(REGION, list(map(parse_region, names))))
            table.note_setting("columns", {"region": None})


def _overlap(names: Sequence[str], others: set[str]) -> float:
    bare = {_bare(name) for name in names if not skipped(name)}
    return len(bare & others) / max(len(bare), 1)


def _match_other_files(tables: Sequence[Table]) -> None:
    """A dimension whose labels another file has as its regions is the region, and outranks a code beside it."""
    known: dict[object, set[str]] = {}
    for table in tables:
        names = known.setdefault(table.origin.file, set())
        names.update(_bare(name) for name in table.held(REGION) if isinstance(name, str))
    if not 1 < len(known) <= MOST_FILES:
        return
    for table in (table for table in tables if REGION not in table.settings.columns):
        held = {_bare(name) for name in table.held(REGION) if isinstance(name, str) and not skipped(name)}
        others = set().union(
            *(names for file, names in known.items() if file != table.origin.file and not names & held)
        )
        if not others:
            continue
        spare = [(side, dimension) for side in table.sides for dimension in side.with_role(None)]
        for side, dimension in spare:
            if dimension.handle not in (FILE, SHEET) and _overlap(own_words(dimension), others) > 0.5:
                for old in table.rows.with_role(REGION):
                    table.rows.put(old, old.taken_for(None))
                _take_region(table, side, dimension)
                known[table.origin.file] = {_bare(name) for name in own_words(dimension)}
                break


def _detail(dimension: Dimension) -> tuple[int, bool, int]:
    """More labels tell more, and names more than codes."""
    return len(set(dimension.meant.values)), is_worded(dimension), len("".join(dimension.labels.values))


def _candidates(table: Table) -> list[tuple[Side, Dimension]]:
    """The dimensions that could be the regions of a table that has none. A label and its code are one."""
    found: list[tuple[Side, Dimension]] = []
    if table.meant(REGION):
        return found
    for side, dimension in sorted(_spare(table), key=lambda entry: _detail(entry[1]), reverse=True):
        is_beside_plain = (
            side is table.columns and len(set(dimension.meant.values)) == 2 and "" in dimension.meant.values
        )
        is_twin = any(other is side and decides(finer, dimension) for other, finer in found)
        if _could_be_regions(dimension) and not (is_beside_plain or is_twin) and side.tells_apart(dimension):
            found.append((side, dimension))
    return found


def _stub_beside_totals(
    table: Table, candidates: list[tuple[Side, Dimension]], quality: Quality
) -> list[tuple[Side, Dimension]]:
    """Of several, a column with no heading and no total, if all the others are headings that have a total."""
    stubs = [(side, dimension) for side, dimension in candidates if side is table.rows]
    across = [dimension for side, dimension in candidates if side is table.columns]
    if len(stubs) != 1 or not across or stubs[0][1].name or any(map(is_total, own_words(stubs[0][1]))):
        return candidates
    if table.grid.file.region or not all(any(map(is_total, dimension.labels.values)) for dimension in across):
        return candidates
    quality.caution(
        f"The labels {stubs[0][1].shown} are taken for the regions, and of {across[0].shown} only the total is read",
        "Name the regions' column or row in data.columns, to confirm or to correct this",
    )
    return stubs


def _guess_regions(tables: Sequence[Table], quality: Quality) -> None:
    """With no name to go by, the regions are what divides all the tables, or what has no heading at all."""
    found = [_stub_beside_totals(table, _candidates(table), quality) for table in tables]
    for table, candidates in zip(tables, found, strict=True):
        if len(candidates) == 1 and not table.grid.file.region:
            side, dimension = candidates[0]
            if all(found) or not (dimension.name or any(map(is_total, own_words(dimension)))):
                _take_region(table, side, dimension)
                table.is_region_guessed = True
                quality.add(
                    f"dimensions with no known name ({dimension.title}: {dimension.shown})", 1, "taken for the regions"
                )


def _harmonise(tables: Sequence[Table]) -> None:
    """One file may write '0114 Eastby' where another has 'Eastby'. The first spelling is then used in all."""
    spellings: dict[str, str] = {}
    for table in tables:
        names = [name for name in table.held(REGION) if isinstance(name, str)]
        repeats = Counter(map(_bare, names))
        for side in table.sides:
            for dimension in side.with_role(REGION):
                meanings = list(dimension.meanings or [])
                for i, name in enumerate(meanings):
                    if isinstance(name, str) and repeats[_bare(name)] == 1:
                        first = spellings.setdefault(_bare(name), name)
                        meanings[i] = first if bool(_CODE.search(first)) != bool(_CODE.search(name)) else name
                side.put(dimension, dimension.taken_for(REGION, meanings))


def _drop_qualifiers(tables: Sequence[Table]) -> None:
    """One file may write 'Eastby, place of residence' of every region, where another has 'Eastby'."""
    known = {name for table in tables for name in table.held(REGION)}
    for table in tables:
        names = [name for name in table.held(REGION) if isinstance(name, str)]
        pieces = {name: name.rpartition(",") for name in names}
        short = {name: start for name, (start, _, _) in pieces.items() if start in known and start not in pieces}
        if len(short) > max(1, len(names) / 2) and len({pieces[name][2] for name in short}) == 1:
            for side in table.sides:
                for dimension in side.with_role(REGION):
                    side.put(
                        dimension,
                        dimension.taken_for(REGION, [short.get(name, name) for name in dimension.meanings or []]),
                    )


def _name_by_size(table: Table, quality: Quality) -> None:
    for side, dimension in _spare(table):
        is_plain_total = any(not meaning or skipped(meaning) for meaning in dimension.meant.values)
        if not is_plain_total and side.tells_apart(dimension) and (found := measures_by_size(table, side, dimension)):
            side.put(dimension, dimension.taken_for(MEASURE, found))
            what = f"numbers told apart by {dimension.title} ({dimension.shown})"
            quality.add(what, 1, f"read as {' and '.join(dict.fromkeys(found))}, by their size")
            return


def mean_by_label(table: Table, side: Side, dimension: Dimension) -> Array:
    """The mean size of each label's rows or columns."""
    sums = np.nansum(rough_numbers(table), axis=1 if side is table.rows else 0)
    return np.bincount(dimension.labels.codes, sums) / np.bincount(dimension.labels.codes).clip(min=1)


def _is_largest(table: Table, side: Side, dimension: Dimension, label: int) -> bool:
    """Whether a label's numbers are on average as large as any other's, as a total's are. Rates cannot tell."""
    values = rough_numbers(table)
    if np.isnan(values).all() or np.nanmedian(values) < 1:
        return True
    means = mean_by_label(table, side, dimension)
    return bool(means[label] >= means.max())


def total_labels(table: Table, side: Side, dimension: Dimension) -> list[bool]:
    """Which labels stand for the whole: a heading that says nothing more, or a word for a total."""
    texts, rests = dimension.labels.values, dimension.meanings
    declared = table.grid.totals.get(dimension.name, {})
    if any(flags := [len(texts) > 1 and {*declared.get(text, ()), text} >= set(texts) for text in texts]):
        return flags
    if rests is not None and "" in rests:
        return [not rest for rest in rests]
    # 'National' is the whole among places, and a part among nationalities.
    words = ["" if fold(text) == "national" and not _could_be_regions(dimension) else text for text in texts]
    exact = [is_total(text) or fold(text) == "_t" for text in words]
    loose = [skipped(text) is Skip.TOTAL for text in words]
    if not any(exact) and sum(loose) == 1 and _is_largest(table, side, dimension, loose.index(True)):
        return loose
    return exact


def _take_total(table: Table, side: Side, dimension: Dimension, quality: Quality) -> bool:
    """Of a dimension with a total, such as causes with 'all causes', keep the total. Returns whether it has one."""
    if not side.tells_apart(dimension) or not any(flags := total_labels(table, side, dimension)):
        return False
    is_whole = np.array(flags)[dimension.labels.codes]
    measure = combinations([side.meant(MEASURE) or Labels.constant(None, len(side))], len(side))
    wanted = is_whole | ~np.isin(measure, measure[is_whole])
    keys = combinations([dimension.meant for dimension in side.dimensions if dimension.role], len(side))
    if wanted.all() or len(np.unique(keys[wanted])) < 0.5 * len(np.unique(keys)):
        return False
    kept = dimension.keep(wanted)
    table.keep(side, wanted, f"that are parts of {kept.shown}")
    quality.add(f"other labels of {dimension.title} than {kept.shown}", (~wanted).sum(), "dropped as its parts")
    table.note_setting("where", {dimension.handle: kept.labels.values})
    return True


def _take_totals(table: Table, quality: Quality) -> None:
    if any(_take_total(table, side, dimension, quality) for side, dimension in _spare(table)):
        _take_totals(table, quality)


def _sum_triangles(table: Table) -> None:
    """Deaths by year, age and year of birth are Lexis triangles, two to a cell."""
    years, ages = table.rows.meant("year"), table.rows.meant("age")
    if not (years and ages):
        return
    for dimension in table.rows.with_role(None):
        if len(dimension.labels.values) > MOST_LABELS or not any(map(_BIRTH_YEAR.fullmatch, dimension.labels.values)):
            continue
        born = np.array([int(text) if _BIRTH_YEAR.fullmatch(text) else 0 for text in dimension.labels.values])
        year = np.array([getattr(when, "year", 0) for when in years.values])[years.codes]
        age = np.array([getattr(label, "first", 0) for label in ages.values])[ages.codes]
        if np.isin(year - age - born[dimension.labels.codes], (0, 1)).mean() > 0.9 and table.rows.tells_apart(
            dimension
        ):
            table.rows.put(dimension, dimension.taken_for(SUMMED))
            table.note_setting("sum", [dimension.handle])


def settle_spare_dimensions(tables: Sequence[Table], quality: Quality) -> None:
    """Find each table's regions, and settle what other dimensions can be."""
    for table in tables:
        _sum_triangles(table)
        if not table.meant(REGION):
            _named_region(table)
        _refine(table)
    _match_other_files(tables)
    for table in tables:
        _name_by_size(table, quality)
    _guess_regions(tables, quality)
    if len({table.origin.file for table in tables}) > 1:
        _harmonise(tables)
        _drop_qualifiers(tables)
    if all(_candidates(table) for table in tables):
        return  # A total might be that of the regions.
    for table in tables:
        _take_totals(table, quality)
