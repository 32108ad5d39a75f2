"""The region of a table that has no dimension of regions, and whether a study's tables are all of one place."""

import re
from collections.abc import Sequence
from itertools import product

from mortflow.core.arrays import SEXES
from mortflow.core.errors import InputError, listing
from mortflow.data.detect.labels import is_total, parse_region, skipped
from mortflow.data.detect.names import QUANTITIES, facets, names_a_key, region_in, spaced
from mortflow.data.detect.outer import captions, first_said, stated_in, surroundings
from mortflow.data.detect.table import Table
from mortflow.data.layouts.description import Series
from mortflow.data.layouts.dimension import BLOCK, CONFIG, FILE, MEASURE, OUTSIDE, REGION, SHEET
from mortflow.data.layouts.meanings import Fault
from mortflow.data.quality import Quality
from mortflow.data.vocabulary import find

_NUMBERED_SHEET = re.compile(r"[^\W\d]+ ?\d{1,3}")


def _words_in_use(table: Table, outside: dict[str | None, str]) -> list[str]:
    """The kinds of word that gave the table another key or its measure, and so are no part of a region's name."""
    used = []
    if "sex" in outside:
        used += [*SEXES, "both_sexes"]
    if "year" in outside:
        used.append("year")
    is_headed = any(dimension.labels.values != [""] for side in table.sides for dimension in side.with_role(MEASURE))
    measures = set(table.held(MEASURE)) if is_headed else set()
    counts = first_said(surroundings(table), "measure")[0] in ("deaths", "exposure") or table.settings.measure
    if measures in ({"deaths"}, {"exposure"}) or (not measures and counts):
        used += QUANTITIES
    return used


def _region_in_captions(table: Table, outside: dict[str | None, str], used: list[str]) -> str:
    for line in captions(table):
        name, _, label = line.partition(": ")
        if label and find(spaced(name), REGION):
            line = label
        is_key = line == outside.get("age") or (line == outside.get("sex") and not facets(line).sex)
        if not (is_key or (label and names_a_key(name) and line != label)) and region_in(line, used):
            return region_in(line, used)
    return ""


def _region_around(table: Table, nearest: str = BLOCK) -> tuple[str, str]:
    """The name of a table's one region, and its source, which is `FILE` where the name may be of anything.

    `nearest` is the first of its block, its sheet and its file whose name may count.
    """
    names, grid = table.names, table.grid
    given = [
        dimension for dimension in table.columns.dimensions if dimension.handle == OUTSIDE and dimension.role != MEASURE
    ]
    outside = {dimension.role: dimension.labels.values[0] for dimension in given}
    used = _words_in_use(table, outside)
    if name := stated_in(captions(table), REGION) or (nearest == BLOCK and _region_in_captions(table, outside, used)):
        return name, OUTSIDE
    is_key = names[0] == outside.get("age") or (names[0] == outside.get("sex") and bool(skipped(names[0])))
    is_key |= grid.sheet == names[0] and nearest == FILE
    is_numbered = bool(_NUMBERED_SHEET.fullmatch(names[0])) and grid.sheet == names[0]
    in_sheet = region_in(names[0], used) if grid.sheet == names[0] and not is_key else ""
    has_keys_in_titles = any(label in table.titles for label in outside.values())
    if (titled := stated_in(table.titles, REGION)) and (is_numbered or has_keys_in_titles):
        return titled, OUTSIDE
    if is_numbered and has_keys_in_titles:
        in_sheet, is_key = "", True
    spare = [region_in(name, used) for name in names[is_key : len(names) - (grid.sheet == names[-1] != names[0])]]
    if "sex" in outside and not first_said(surroundings(table), "sex")[0] and not is_key:  # An initial gave it.
        in_sheet, *spare = (re.sub(r"(^|[\W_])[^\W\d_]($|(?=[\W_]))", "", name) for name in (in_sheet, *spare))
    if in_sheet:
        return in_sheet, FILE if is_numbered else OUTSIDE
    if "region" in grid.attrs:
        return grid.attrs["region"], OUTSIDE
    return next(filter(None, spare), "All"), FILE


def _split_sexes_or_measures(tables: Sequence[Table], nearest: str) -> bool:
    """Whether the names around a file's tables would make regions that each lack a sex or a measure, and never meet."""
    kinds: dict[str, set[tuple[object, ...]]] = {}
    owners: dict[tuple[object, ...], str] = {}
    for table in tables:
        name, held = _region_around(table, nearest)[0], list(product(table.held("sex"), table.held(MEASURE)))
        kinds.setdefault(name, set()).update(held)
        for cell in product(held, table.held("year"), table.held("age")):
            if owners.setdefault(cell, name) != name:
                return False
    return set().union(*kinds.values()) not in kinds.values()


def _give_region(table: Table, name: str, source: str) -> None:
    if isinstance(region := parse_region(name), Fault):
        raise InputError(f"{table.grid.name}: {region.problem}.")
    table.is_named_after_file = source == FILE and table.grid.is_file
    table.give(REGION, region, CONFIG if source == CONFIG else OUTSIDE, name)


def give_regions(tables: Sequence[Table], quality: Quality) -> None:
    """A region for each table that lacks one. That of the config replaces any single one that a table names."""
    by_file: dict[object, list[Table]] = {}
    for table in (table for table in tables if not table.is_empty):
        held = dict.fromkeys(name for part in (table, *(p for _, p in table.aside)) for name in part.held(REGION))
        if (stated := table.grid.file.region) and len(held) > 1:
            quality.caution(
                f"{table.grid.file.path.name} is given as {stated}, but names several regions, which are read",
                f"Take {stated} out of data.path, or choose one of {listing(held)} with data.where",
            )
        elif stated:
            _give_region(table, stated, CONFIG)
        elif not held:
            by_file.setdefault(table.origin.file, []).append(table)
    for of_file in by_file.values():
        nearest = next((place for place in (BLOCK, SHEET) if not _split_sexes_or_measures(of_file, place)), FILE)
        for table in of_file:
            _give_region(table, *_region_around(table, nearest))
            unnamed = "region" not in table.grid.attrs
            quality.add("tables with no region column", unnamed, "named after their file or sheet")


def _are_pieces(series: Sequence[Series]) -> bool:
    """Whether files that name no region are pieces of one table, since no two hold the same cell."""
    if len({name for each in series if not each.is_named_after_file for name in each.keys[REGION].values}) > 1:
        return False
    owners: dict[tuple[object, ...], str] = {}
    for each in series:
        name, years = each.keys[REGION].values[0], {when.year for when in each.keys["year"].values}
        for cell in product([each.measure], each.keys["sex"].values, years, each.keys["age"].values):
            if owners.setdefault(cell, name) != name:
                return False
    return True


def as_one_place(series: list[Series], quality: Quality) -> list[Series]:
    """Where each measure is of one place, they are of the same one, though only some tables name it."""
    read = [each for each in series if not each.left_out]
    names: dict[str, set[str]] = {}
    for each in read:
        names.setdefault(each.measure, set()).update(each.keys[REGION].values)
    if not read or any(len(regions) > 1 for regions in names.values()):
        if not (read and _are_pieces(read)):
            return series
        quality.caution(
            "The files name no region, and each holds other sexes, years or ages, so they are taken for one place",
            "Give each its `region` in data.path to confirm this, or to tell them apart",
        )
    in_config = [each.origin.file.region for each in read if each.origin.file.region]
    in_columns = {each.keys[REGION].values[0]: each for each in read if each.has_region_column}
    named = {name: dimension for name, dimension in in_columns.items() if not is_total(name)}
    if len(named) > 1:
        (first, one), (second, other) = list(named.items())[:2]
        raise InputError(
            f"{one.source} is of {first}, and {other.source} of {second}. If they are one place, give it one name."
            + other.origin.advise({"region": first})
        )
    around = [each.keys[REGION].values[0] for each in read if not each.has_region_column]
    name = [*(name for name in around if name in in_config), *named, *around, *in_columns][0]
    return [each.with_key(REGION, [name] * len(each.keys[REGION].values)) for each in series]
