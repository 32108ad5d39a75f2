"""The sex, year and age that lie outside a table's cells: in the names around it, in titles, or in the config."""

import re
from collections.abc import Sequence
from typing import Any

from mortflow.core.arrays import SEXES
from mortflow.core.errors import InputError, listing
from mortflow.data.detect.ages import parse_ages
from mortflow.data.detect.labels import is_total, paired_initials, skipped
from mortflow.data.detect.names import WEAK, facets, key_of, spaced
from mortflow.data.detect.table import Table
from mortflow.data.layouts.dimension import BLOCK, CONFIG, FILE, OUTSIDE, SHEET, Dimension
from mortflow.data.layouts.meanings import AgeLabel, Skip, When
from mortflow.data.quality import Quality
from mortflow.data.vocabulary import find, plain, without


def captions(table: Table) -> list[str]:
    """The lines that tell a block from the others of its sheet, nearest first."""
    found = [dimension.labels.values[0] for dimension in table.columns.dimensions if dimension.handle == BLOCK]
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


def _give_sexes(tables: Sequence[Table]) -> None:
    """Names that tell tables apart outrank `data.sex`."""
    initials = paired_initials(
        word for table in tables for name in captions(table) + table.names for word in plain(name).split()
    )
    found = [(table, *_sex_around(table, initials)) for table in tables if not table.meant("sex")]
    has_both = set(SEXES) <= {sex for _, sex, _ in found}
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


def _give_year_or_age(table: Table) -> None:
    if not table.meant("year"):
        year, text = first_said(surroundings(table), "year")
        if table.settings.year:
            table.give("year", When(table.settings.year), CONFIG, str(table.settings.year))
        elif year:
            table.give("year", year, OUTSIDE, text)
    elif not table.meant("age"):
        name = stated_in([*captions(table), *table.titles], "age") or [*captions(table), *table.names][0]
        if isinstance(age := parse_ages([name], table.settings.age_codes)[0], AgeLabel | Skip) and name:
            table.give("age", age, OUTSIDE, name)


def _could_be(key: str, dimension: Dimension) -> bool:
    """Headings that say nothing new, or that the numbers show to be measures, are no key."""
    labels = dimension.labels.values
    if len(set(dimension.meant.values)) < 2 and dimension.meanings is not None:
        return False
    if key == "year":
        return dimension.handle != FILE and any(re.search(r"\d{4}", label) for label in labels[:20])
    return 1 < len(labels) <= 4 if key == "sex" else len(labels) > 1


def _choices(key: str, dimension: Dimension) -> list[dict[str, Any]]:
    """A row of headings is not named in the config. Its labels are given their meanings."""
    if not dimension.handle.startswith("row "):
        return [{"columns": {key: dimension.handle}}]
    labels = [label for label in dimension.labels.values if label and not skipped(label)]
    if key != "sex" or len(labels) != 2:
        return []
    return [{"sex_codes": dict(zip(labels, order, strict=True))} for order in (SEXES[::-1], SEXES)]


def _lacks(table: Table, key: str, whole: Sequence[Table]) -> InputError:
    """`whole` are the tables of its file that have all their keys."""
    other_place = "the name of the sheet or file" if table.grid.is_file else "a named level of the index"
    spare = [dimension for side in table.sides for dimension in side.with_role(None) if _could_be(key, dimension)][:4]
    columns = [dimension for dimension in spare if not dimension.handle.startswith("row ")]
    fix, choices = (
        f"Add a column for the {key}.",
        [choice for dimension in spare for choice in _choices(key, dimension)],
    )
    if columns:
        candidates = " or ".join(f"{dimension.title} ({dimension.shown})" for dimension in columns)
        fix = f"If it is {candidates}, say so in data.columns."
    if key != "year" and (headings := [dimension for dimension in spare if dimension.handle.startswith("row ")]):
        fix += f" If the headings {headings[-1].shown} give it, say what each means in data.{key}_codes."
    if key == "sex":
        fix += " If the table is of one sex, or of both together, set data.sex."
        choices += [{"sex": sex} for sex in (*SEXES, "both")]
    if key == "year":
        fix += " If the table is of one year, set data.year."
    sheets = list(dict.fromkeys(other.grid.sheet for other in whole))
    if sheets and table.grid.sheet not in sheets:
        fix += " If this sheet is not needed, name the others in data.where."
        choices.insert(0, {"where": {SHEET: sheets}})
    advice = table.origin.advise(*choices, only_here=key == "year") if choices else ""
    return InputError(f"{table.place}: no column gives the {key}, nor does {other_place}. {fix}{advice}")


def stated_in(lines: Sequence[str], key: str) -> str:
    """What a line such as 'Area name: North' gives for a key."""
    for line in lines:
        name, _, label = line.partition(":")
        if label.strip() and (found := key_of(name)) and found[0] == key and found[1] < WEAK:
            return label.strip()
    return ""


def _is_data(table: Table) -> bool:
    ages = [age for age in table.held("age") if isinstance(age, AgeLabel | Skip) and getattr(age, "hour", None) is None]
    return bool(ages) and not table.is_empty


def give_outer_keys(tables: Sequence[Table], quality: Quality) -> list[Table]:
    """The tables that hold data, each with a sex, a year and an age. A table of notes is passed over."""
    _give_sexes(tables)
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
            table.unread["in tables that are not by age, sex and year"] += len(table.rows) * len(table.columns)
        elif lacking:
            raise _lacks(table, "age" if "age" in lacking else lacking[0], whole.get(table.origin.file, []))
        else:
            kept.append(table)
    quality.add(f"tables that are not by age, sex and year ({listing(notes, 3)})", len(notes), "not read")
    return kept
