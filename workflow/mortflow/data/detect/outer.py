"""The keys that lie outside a table's cells: in the names of its block, sheet and file, in titles, or in the config."""

import re
from collections.abc import Sequence
from typing import Any

from mortflow.core.arrays import SEXES
from mortflow.core.errors import InputError, listing
from mortflow.data.detect.ages import parse_ages
from mortflow.data.detect.labels import is_total, paired_initials, parse_region, skipped
from mortflow.data.detect.names import QUANTITIES, WEAK, facets, key_of, names_a_key, region_in, spaced
from mortflow.data.detect.table import Table
from mortflow.data.layouts.dimension import BLOCK, CONFIG, FILE, MEASURE, OUTSIDE, REGION, SHEET, Dimension
from mortflow.data.layouts.meanings import AgeLabel, Fault, Skip, When
from mortflow.data.quality import Quality
from mortflow.data.vocabulary import find, plain, without

_NUMBERED_SHEET = re.compile(r"[^\W\d]+ ?\d{1,3}")


def captions(table: Table) -> list[str]:
    """The lines that tell a block from the others of its sheet, nearest first."""
    found = [own.labels.values[0] for own in table.columns.dimensions if own.handle == BLOCK]
    return found[0].split(" / ")[::-1] if found else []


def surroundings(table: Table) -> list[str]:
    """All the text around a table that may give a key, surest first."""
    return [*captions(table), *table.names, *table.titles]


def first_said(texts: Sequence[str], facet: str) -> tuple[Any, str]:
    """What the first text to hold a facet says, and that text."""
    return next(((said, text) for text in texts if (said := getattr(facets(text), facet))), (None, ""))


def _says_both(text: str) -> bool:
    """Such as 'Both sexes', or 'Gender: total'."""
    words = spaced(text)
    return bool(
        find(words, "both_sexes")
        or (find(words, "sex") and find(words, "total") and not without(words, "sex", "total"))
    )


def _sex_around(table: Table, initials: dict[str, str]) -> tuple[Any, str]:
    if sex := table.grid.attrs.get("sex"):
        return sex, table.grid.file.path.name
    for text in surroundings(table):
        if facets(text).sex:
            return facets(text).sex, text
        if _says_both(text) or (text in captions(table) + table.names[:1] and is_total(text)):
            return Skip.TOTAL, text
    return next(
        ((initials[w], name) for name in captions(table) + table.names for w in plain(name).split() if w in initials),
        (None, ""),
    )


def _give_sexes(tables: Sequence[Table]) -> bool:
    """Returns whether names gave the sexes. Those that tell tables apart outrank `data.sex`."""
    initials = paired_initials(
        word for table in tables for name in captions(table) + table.names for word in plain(name).split()
    )
    found = [(table, *_sex_around(table, initials)) for table in tables if not table.meant("sex")]
    has_both = set(SEXES) <= {sex for _, sex, _ in found}
    is_named = False
    for table, sex, text in found:
        stated = table.settings.sex
        name = [*captions(table), table.grid.sheet or ""][0]
        if sex is None and has_both and find(spaced(name), "total"):
            sex, text = Skip.TOTAL, name
        if stated in SEXES and sex is Skip.TOTAL and _says_both(text):
            raise InputError(f"{table.place}: data.sex is {stated}, but the table says '{text}'. Remove data.sex.")
        if stated and (sex is None or not has_both or stated != table.origin.study.sex):
            table.give("sex", stated if stated in SEXES else Skip.TOTAL, CONFIG, stated)
        elif sex is not None:
            table.give("sex", sex, OUTSIDE, text)
            is_named = True
    return is_named


def _give_year_or_age(table: Table) -> None:
    if not table.meant("year"):
        year, text = first_said(surroundings(table), "year")
        if table.settings.year:
            table.give("year", When(table.settings.year), CONFIG, str(table.settings.year))
        elif year:
            table.give("year", year, OUTSIDE, text)
    elif not table.meant("age"):
        name = _stated_in([*captions(table), *table.titles], "age") or [*captions(table), *table.names][0]
        if isinstance(age := parse_ages([name], table.settings.age_codes)[0], AgeLabel | Skip) and name:
            table.give("age", age, OUTSIDE, name)


def _could_be(key: str, dimension: Dimension) -> bool:
    labels = dimension.labels.values
    if key == "year":
        return dimension.handle != FILE and any(re.search(r"\d{4}", label) for label in labels[:20])
    return 1 < len(labels) <= 4 if key == "sex" else len(labels) > 1


def _lacks(table: Table, key: str, whole: Sequence[Table]) -> InputError:
    """`whole` are the tables of its file that have all their keys."""
    other_place = "the name of the sheet or file" if table.grid.is_file else "a named level of the index"
    spare = [own for side in table.sides for own in side.with_role(None) if _could_be(key, own)][:4]
    fix = f"Add a column for the {key}."
    choices: list[dict[str, Any]] = [{"columns": {key: own.handle}} for own in spare]
    if spare:
        fix = f"If it is {' or '.join(f'{own.title} ({own.shown})' for own in spare)}, say so in data.columns."
    if key == "sex":
        fix += " If the table is of one sex, or of both together, set data.sex."
        choices += [{"sex": sex} for sex in (*SEXES, "both")]
    if key == "year":
        fix += " If the table is of one year, set data.year."
    sheets = list(dict.fromkeys(own.grid.sheet for own in whole))
    if sheets and table.grid.sheet not in sheets:
        fix += " If this sheet is not needed, name the others in data.where."
        choices.insert(0, {"where": {SHEET: sheets}})
    advice = table.origin.advise(*choices, only_here=key == "year") if choices else ""
    return InputError(f"{table.place}: no column gives the {key}, nor does {other_place}. {fix}{advice}")


def _words_in_use(table: Table, outside: dict[str | None, str]) -> list[str]:
    """The kinds of word that gave the table another key or its measure, and so are no part of a region's name."""
    used = []
    if "sex" in outside:
        used += [*SEXES, "both_sexes"]
    if "year" in outside:
        used.append("year")
    measures = set(table.held(MEASURE))
    counts = first_said(surroundings(table), "measure")[0] in ("deaths", "exposure") or table.settings.measure
    if measures in ({"deaths"}, {"exposure"}) or (not measures and counts):
        used += QUANTITIES
    return used


def _stated_in(lines: Sequence[str], key: str) -> str:
    """What a line such as 'Area name: North' gives for a key."""
    for line in lines:
        name, _, label = line.partition(":")
        if label.strip() and (found := key_of(name)) and found[0] == key and found[1] < WEAK:
            return label.strip()
    return ""


def _region_in_captions(table: Table, outside: dict[str | None, str], used: list[str]) -> str:
    if name := _stated_in(captions(table), REGION):
        return name
    for line in captions(table):
        name, _, label = line.partition(": ")
        if label and find(spaced(name), REGION):
            line = label
        is_key = line == outside.get("age") or (line == outside.get("sex") and not facets(line).sex)
        if not (is_key or (label and names_a_key(name) and line != label)) and region_in(line, used):
            return region_in(line, used)
    return ""


def _region_around(table: Table, sex_is_named: bool) -> tuple[str, str]:
    """The name of a table's one region, and its source, which is `FILE` where the name may be of anything."""
    names, grid = table.names, table.grid
    outside = {own.role: own.labels.values[0] for own in table.columns.dimensions if own.handle == OUTSIDE}
    used = _words_in_use(table, outside)
    if name := _region_in_captions(table, outside, used):
        return name, OUTSIDE
    is_key = names[0] == outside.get("age") or (names[0] == outside.get("sex") and bool(skipped(names[0])))
    is_numbered = bool(_NUMBERED_SHEET.fullmatch(names[0])) and grid.sheet == names[0]
    in_sheet = region_in(names[0], used) if grid.sheet == names[0] and not is_key else ""
    has_keys_in_titles = any(label in table.titles for label in outside.values())
    if (titled := _stated_in(table.titles, REGION)) and not grid.file.region and (is_numbered or has_keys_in_titles):
        return titled, OUTSIDE
    if is_numbered and has_keys_in_titles:
        in_sheet, is_key = "", True
    spare = [region_in(name, used) for name in names[is_key : len(names) - (grid.sheet == names[-1])]]
    if "sex" in outside and sex_is_named and not first_said(surroundings(table), "sex")[0] and not is_key:
        in_sheet, *spare = (re.sub(r"(^|[\W_])[^\W\d_]($|(?=[\W_]))", "", name) for name in (in_sheet, *spare))
    if in_sheet:
        return in_sheet, FILE if is_numbered else OUTSIDE
    if stated := grid.attrs.get("region") or grid.file.region:
        return stated, CONFIG if stated == grid.file.region else OUTSIDE
    return next(filter(None, spare), "All"), FILE


def _give_region(table: Table, sex_is_named: bool, quality: Quality) -> None:
    held = table.held(REGION)
    if held and not (len(held) == 1 and table.grid.file.region and table.grid.file.region != held[0]):
        return
    entry = table.origin.study.entries[table.grid.file.entry or 0] if held else None
    if entry and getattr(entry[1], "region", None) is None:
        return
    for side in table.sides:
        for own in side.with_role(REGION):
            side.put(own, own.taken_for(None))
    name, source = _region_around(table, sex_is_named)
    table.is_named_after_file = source == FILE and table.grid.is_file
    if isinstance(region := parse_region(name), Fault):
        raise InputError(f"{table.grid.name}: {region.problem}.")
    table.give(REGION, region, CONFIG if source == CONFIG else OUTSIDE, name)
    unnamed = "region" not in table.grid.attrs
    quality.add("tables with no region column", unnamed, "named after their file, sheet or key in data.path")


def _is_data(table: Table) -> bool:
    ages = [age for age in table.held("age") if isinstance(age, AgeLabel | Skip) and getattr(age, "hour", None) is None]
    return bool(ages) and not table.is_empty


def give_outer_keys(tables: Sequence[Table], quality: Quality) -> list[Table]:
    """The tables that hold data, each with all four keys. A table of notes beside one of data is passed over."""
    sex_is_named = _give_sexes(tables)
    for table in tables:
        _give_year_or_age(table)
    whole: dict[object, list[Table]] = {}
    for table in tables:
        if _is_data(table) and table.meant("sex") and table.meant("year"):
            whole.setdefault(table.origin.file, []).append(table)
    kept, notes = [], []
    for table in tables:
        lacking = [key for key in ("sex", "year", "age") if not table.meant(key)]
        is_small = len(table.rows) * len(table.columns) < 15
        if table.origin.file in whole and (not _is_data(table) or len(lacking) > 1 or (lacking and is_small)):
            notes.append(table.place)
        elif lacking:
            raise _lacks(table, "age" if "age" in lacking else lacking[0], whole.get(table.origin.file, []))
        else:
            _give_region(table, sex_is_named, quality)
            kept.append(table)
    quality.add(f"tables that are not by age, sex and year ({listing(notes, 3)})", len(notes), "not read")
    return kept
