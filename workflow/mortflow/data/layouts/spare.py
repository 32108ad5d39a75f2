"""The dimensions that are left once the tables are side by side: the region, and those with no role.

One that tells no two numbers apart is a code, a flag or a note, and does no harm. Any other is settled here where
that is plainly right. The rest reach `checks/conflicts.py`, which names them.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.header import NUMBER
from mortflow.data.layouts.labels import Skip, is_total, parse_region, skipped
from mortflow.data.layouts.names import LOOSE, facets, spaced
from mortflow.data.layouts.quantities import measures_by_size
from mortflow.data.layouts.roles import decides, finest, rank_of, take
from mortflow.data.layouts.table import BLOCK, FILE, MEASURE, REPEAT, SHEET, Dimension, Side, Table, combinations
from mortflow.data.layouts.vocabulary import find, fold, region_name
from mortflow.data.quality import Quality

REGION = "prefecture"
_CODE = re.compile(r"^[A-Z]{0,3}-?\d[\dA-Z]*(?: - |: |\s+)(?=\D)|\s+\([A-Z]{0,3}\d[\dA-Z ]*\)$")


def _spare(table: Table) -> Iterator[tuple[Side, Dimension]]:
    """The dimensions with no role that vary within a table."""
    for side in table.sides:
        for own in side.with_role(None):
            if len(set(own.meant.values)) > 1:
                yield side, own


def _names(dimension: Dimension) -> list[str]:
    """Each label as the name of a region. A heading may also give the measure or the sex, which is left out."""
    if dimension.meanings is None or dimension.position is not None:
        return dimension.labels.values
    names = []
    for text, rest in zip(dimension.labels.values, dimension.meanings, strict=True):
        said = facets(text)
        pieces = [piece for piece in re.split(r"[\s_]+", text) if set(spaced(piece).split()) & set(rest.split())]
        names.append(" ".join(pieces) or "Total" if said.measure or said.sex else text or "Total")
    return names


def _bare(name: str) -> str:
    return fold(_CODE.sub("", region_name(name)))


def _could_be_regions(dimension: Dimension) -> bool:
    return dimension.handle != REPEAT and not find(spaced(dimension.name), "not_region")


def _take_region(table: Table, side: Side, dimension: Dimension) -> None:
    take(table, side, dimension, REGION)
    if dimension.position is None and dimension.meanings is not None:
        taken = side.with_role(REGION)[0]
        side.put(taken, taken.taken_for(REGION, list(map(parse_region, _names(dimension)))))
        if any(own.handle == dimension.handle for own in side.dimensions if own.role != REGION):
            del table.said["columns"]["region"]


def _named_region(table: Table) -> None:
    ranked = [(rank_of(own, REGION), side, own) for side in table.sides for own in side.with_role(None)]
    ranked = [entry for entry in ranked if entry[0] <= LOOSE and entry[2].handle not in (FILE, SHEET, BLOCK)]
    if ranked:
        rank, side, _ = min(ranked, key=lambda entry: entry[0])
        candidates = [own for own_rank, own_side, own in ranked if own_rank == rank and own_side is side]
        if rank < LOOSE or len(candidates[0].labels.values) > 1:
            _take_region(table, side, finest(table, REGION, candidates))


def _refine(table: Table) -> None:
    """Regions that a finer column divides: its labels are the regions, or its codes tell namesakes apart."""
    for coarse in table.rows.with_role(REGION) if REGION not in table.settings.columns else ():
        finer = [own for own in table.rows.with_role(None) if len(own.labels.values) > len(coarse.labels.values)]
        finer = [own for own in finer if _could_be_regions(own) and len(own.labels.values) <= len(table.rows) / 4]
        finer = [own for own in finer if decides(own, coarse) and table.rows.tells_apart(own)]
        if not finer or len(coarse.labels.values) == 1:
            return
        fine = max(finer, key=lambda own: (len(own.labels.values), not NUMBER.fullmatch(own.labels.values[0])))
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
    own = {_bare(name) for name in names if not skipped(name)}
    return len(own & others) / max(len(own), 1)


def _match_other_files(tables: Sequence[Table]) -> None:
    """A dimension whose labels another file has as its regions is the region, and outranks a code beside it."""
    known: dict[object, set[str]] = {}
    for table in tables:
        names = known.setdefault(table.origin.file, set())
        names.update(_bare(name) for name in table.held(REGION) if isinstance(name, str))
    if not 1 < len(known) <= 20:
        return
    for table in (table for table in tables if REGION not in table.settings.columns):
        others = set().union(*(names for file, names in known.items() if file != table.origin.file))
        if _overlap([name for name in table.held(REGION) if isinstance(name, str)], others) > 0:
            continue
        spare = [(side, own) for side in table.sides for own in side.with_role(None)]
        for side, dimension in spare:
            if dimension.handle not in (FILE, SHEET) and _overlap(_names(dimension), others) > 0.5:
                for old in table.rows.with_role(REGION):
                    table.rows.put(old, old.taken_for(None))
                _take_region(table, side, dimension)
                known[table.origin.file] = {_bare(name) for name in _names(dimension)}
                break


def _candidates(table: Table) -> list[tuple[Side, Dimension]]:
    """The dimensions that could be the regions of a table that has none. A label and its code are one."""
    found: list[tuple[Side, Dimension]] = []
    if table.meant(REGION):
        return found
    for side, own in sorted(
        _spare(table), key=lambda s: (-len(set(s[1].meant.values)), -len("".join(s[1].labels.values)))
    ):
        is_beside_plain = side is table.columns and len(set(own.meant.values)) == 2 and "" in own.meant.values
        is_twin = any(other is side and decides(finer, own) for other, finer in found)
        if _could_be_regions(own) and not (is_beside_plain or is_twin) and side.tells_apart(own):
            found.append((side, own))
    return found


def _guess_regions(tables: Sequence[Table], quality: Quality) -> None:
    """With no name to go by, the regions are what divides all the tables, or what has no heading at all."""
    found = [_candidates(table) for table in tables]
    for table, candidates in zip(tables, found, strict=True):
        if len(candidates) == 1:
            side, own = candidates[0]
            if all(found) or not (own.name or any(map(is_total, _names(own)))):
                _take_region(table, side, own)
                table.is_region_guessed = True
                quality.add(f"dimensions with no known name ({own.title}: {own.shown})", 1, "taken for the regions")


def _harmonise(tables: Sequence[Table]) -> None:
    """One file may write '0114 Eastby' where another has 'Eastby'. The first spelling is then used in all."""
    spellings: dict[str, str] = {}
    for table in tables:
        names = [name for name in table.held(REGION) if isinstance(name, str)]
        repeats = Counter(map(_bare, names))
        for side in table.sides:
            for own in side.with_role(REGION):
                meanings = list(own.meanings or [])
                for i, name in enumerate(meanings):
                    if isinstance(name, str) and repeats[_bare(name)] == 1:
                        first = spellings.setdefault(_bare(name), name)
                        meanings[i] = first if bool(_CODE.search(first)) != bool(_CODE.search(name)) else name
                side.put(own, own.taken_for(REGION, meanings))


def _name_by_size(table: Table, quality: Quality) -> None:
    for side, dimension in _spare(table):
        is_plain_total = any(not meaning or skipped(meaning) for meaning in dimension.meant.values)
        if not is_plain_total and side.tells_apart(dimension) and (found := measures_by_size(table, side, dimension)):
            side.put(dimension, dimension.taken_for(MEASURE, found))
            what = f"numbers told apart by {dimension.title} ({dimension.shown})"
            quality.add(what, 1, f"read as {' and '.join(dict.fromkeys(found))}, by their size")
            return


def _total_labels(dimension: Dimension) -> list[bool]:
    """Which labels stand for the whole: a heading that says nothing more, or a word for a total."""
    texts, rests = dimension.labels.values, dimension.meanings
    if rests is not None and "" in rests:
        return [not rest for rest in rests]
    exact = [is_total(text) or fold(text) == "_t" for text in texts]
    loose = [skipped(text) is Skip.TOTAL for text in texts]
    return exact if any(exact) else loose if sum(loose) == 1 else [False] * len(texts)


def _take_totals(table: Table, quality: Quality) -> None:
    """Of a dimension with a total, such as causes with 'all causes', read the total."""
    while True:
        for side, dimension in _spare(table):
            flags = _total_labels(dimension)
            if not any(flags) or all(flags) or not side.tells_apart(dimension):
                continue
            is_whole = np.array(flags)[dimension.labels.codes]
            measure = combinations([side.meant(MEASURE) or Labels.constant(None, len(side))], len(side))
            wanted = is_whole | ~np.isin(measure, measure[is_whole])
            keys = combinations([own.meant for own in side.dimensions if own.role], len(side))
            if wanted.all() or len(np.unique(keys[wanted])) < 0.5 * len(np.unique(keys)):
                continue
            table.keep(side, wanted)
            kept = dimension.keep(wanted)
            quality.add(f"other labels of {dimension.title} than {kept.shown}", (~wanted).sum(), "dropped as its parts")
            table.note_setting("where", {dimension.handle: kept.labels.values})
            break
        else:
            return


def settle_spare_dimensions(tables: Sequence[Table], quality: Quality) -> None:
    """Find each table's regions, and settle what other dimensions can be."""
    for table in tables:
        if not table.meant(REGION):
            _named_region(table)
        _refine(table)
    _match_other_files(tables)
    for table in tables:
        _name_by_size(table, quality)
    _guess_regions(tables, quality)
    if len({table.origin.file for table in tables}) > 1:
        _harmonise(tables)
    is_unsure = all(_candidates(table) for table in tables)  # A total might then be that of the regions.
    for table in [] if is_unsure else tables:
        _take_totals(table, quality)
