"""Which dimensions of a table are its sex, year and age, by their labels and their names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mortflow.core.arrays import SEXES
from mortflow.core.errors import InputError
from mortflow.data.detect.ages import parse_ages, run_of_ages
from mortflow.data.detect.cells import LIFE_TABLE_COLUMN
from mortflow.data.detect.header import ages_across
from mortflow.data.detect.labels import paired_initials, parse_region, parse_sexes, sex_of, skipped
from mortflow.data.detect.names import LOOSE, USUAL, facets, loose_key_of, spaced
from mortflow.data.detect.table import NOT_NEEDED, Side, Table
from mortflow.data.detect.years import parse_years
from mortflow.data.layouts.dimension import PART_OF_YEAR, Dimension, count_combinations
from mortflow.data.layouts.meanings import PARTS_OF_A_YEAR, AgeLabel, Fault, Skip
from mortflow.data.settings import KEYS, DataSettings
from mortflow.data.vocabulary import find, fold, plain, without

MOST_LABELS = 5000  # of a sex, year or age
BY_LABELS = LOOSE + 1  # the rank of a dimension whose name says nothing


def parse(key: str, texts: list[str], settings: DataSettings) -> list[Any]:
    """The meaning of each distinct label of a key."""
    if key == "sex":
        return list(parse_sexes(texts, settings.sex_codes))
    if key == "age":
        return list(parse_ages(texts, settings.age_codes))
    return list(parse_years(texts)) if key == "year" else list(map(parse_region, texts))


def take(table: Table, side: Side, dimension: Dimension, key: str) -> None:
    """Make a whole dimension a key."""
    texts, declared = dimension.labels.values, table.grid.totals.get(dimension.name, {})
    meanings = parse(key, texts, table.settings)
    if declared and key != "prefecture":
        meanings = [Skip.TOTAL if isinstance(m, Fault) and m.label in declared else m for m in meanings]
    side.put(dimension, dimension.taken_for(key, meanings))
    if dimension.position is not None or key == "prefecture":
        table.note_setting("columns", {"region" if key == "prefecture" else key: dimension.handle})


def _part_of_year(dimension: Dimension) -> str | None:
    """The unit of a dimension of months, weeks or quarters."""
    texts = [text for text in dimension.labels.values if not skipped(text)]
    units = {unit for unit, _ in find(spaced(dimension.name), *PARTS_OF_A_YEAR)}
    if any(find(plain(text), "january") for text in texts[:20]) and 12 <= len(texts) <= 13:
        units = {"month"}
    is_other = find(spaced(dimension.name), "not_region", "age") or len(units) != 1
    if is_other or not any(isinstance(when, Fault) for when in parse_years(texts)):
        return None
    unit = units.pop()
    return unit if len(texts) <= PARTS_OF_A_YEAR[unit] + 2 else None


def _fit(key: str, dimension: Dimension, is_named: bool, settings: DataSettings) -> float:
    """The share of a dimension's labels that read as a key. With no name to go by, they must also run as one's do."""
    texts = [text for text in dimension.labels.values if text.strip()]
    meanings = [meaning for meaning in parse(key, texts, settings) if not isinstance(meaning, Skip)]
    share = sum(not isinstance(meaning, Fault) for meaning in meanings) / len(meanings) if meanings else is_named
    if is_named:
        return share
    if key == "sex":
        return share * (set(SEXES) <= set(meanings) or any(sex_of(text) in SEXES for text in texts))
    if find(spaced(dimension.name), "not_region"):
        return 0
    return share * (key == "year" or run_of_ages(texts, settings.age_codes))


def rank_of(dimension: Dimension, key: str) -> int:
    """How surely a dimension's name stands for a key."""
    found = loose_key_of(dimension.name)
    return found[1] if found and found[0] == key else BY_LABELS


def decides(fine: Dimension, coarse: Dimension) -> bool:
    """Whether each label of one dimension goes with one label of another, as a county does with its state."""
    if len(fine.labels.values) > 1 and "" in fine.labels.values and fine.labels.where(bool).mean() > 0.5:
        fine, coarse = (
            dimension.keep(fine.labels.where(bool)) for dimension in (fine, coarse)
        )  # The rest are subtotals.
    pairs = count_combinations([fine.labels, coarse.labels], len(fine.labels.codes))
    return pairs <= len(fine.labels.values)


def finest(table: Table, key: str, candidates: Sequence[Dimension]) -> Dimension:
    """Among dimensions that could be a key, the one that decides the others."""
    if len(candidates) > 1:
        parts = [
            dimension for dimension in candidates if not any(skipped(text) for text in dimension.labels.values[:20])
        ]
        for pool in (candidates, parts):
            for candidate in pool:
                if all(decides(candidate, other) for other in pool if other is not candidate):
                    return candidate
        role = "region" if key == "prefecture" else key
        raise InputError(
            f"{table.place}: both '{candidates[0].name}' and '{candidates[1].name}' could be the {role} column. Name "
            "the right one in data.columns, or remove the other."
            + table.origin.advise(*({"columns": {role: dimension.handle}} for dimension in candidates))
        )
    return candidates[0]


def _has_spans(dimension: Dimension, settings: DataSettings) -> bool:
    return any(isinstance(age, AgeLabel) and age.end for age in parse("age", dimension.labels.values, settings))


def _find_in_stub(table: Table, key: str) -> None:
    """Take the column that reads best as a key. A code beside its label stays without a role, and does no harm."""
    settings, across = table.settings, table.columns.meant(key)
    is_across = bool(across) and sum(meaning is not None for meaning in table.held(key)) > 1
    scored = []
    for candidate in table.rows.with_role(None):
        rank, other = rank_of(candidate, key), loose_key_of(candidate.name)
        is_other = other and other[0] != key and other[1] == USUAL and (other[0], key) != ("prefecture", "sex")
        if len(candidate.labels.values) <= MOST_LABELS and not (rank > USUAL and (is_across or is_other)):
            fit = _fit(key, candidate, rank < LOOSE, settings)
            if fit >= 0.5 or rank < LOOSE:
                scored.append((fit < 0.5, rank, candidate))
    if not scored or (is_across and min(scored, key=lambda entry: entry[:2])[0]):
        return
    best = min(entry[:2] for entry in scored)
    candidates = [dimension for unread, rank, dimension in scored if (unread, rank) == best]
    if key == "age":  # Labels say more than codes, which may only number the groups.
        worded = [dimension for unread, _, dimension in scored if not unread and _has_spans(dimension, settings)]
        twins = [
            dimension
            for dimension in worded
            if any(decides(dimension, other) and decides(other, dimension) for other in candidates)
        ]
        twins.sort(key=lambda dimension: -_fit(key, dimension, True, settings))
        candidates = twins[:1] + candidates if best[1] < BY_LABELS else worded or candidates
    if best[1] == BY_LABELS:
        candidates = [max(candidates, key=lambda dimension: len(dimension.labels.values) > 1)]
    take(table, table.rows, finest(table, key, candidates), key)


def _ages_in_header(table: Table, texts: list[str]) -> list[Any] | None:
    ages = ages_across(texts, table.settings.age_codes)
    start, youngest = min(ages, default=0), min((getattr(age, "first", 1) for age in ages.values()), default=0)
    if start and youngest > 0 and not skipped(texts[start - 1]):  # It may be the infants, in unknown words.
        ages[start - 1] = parse("age", [texts[start - 1]], table.settings)[0]
    ages = {i: age for i, age in ages.items() if not (isinstance(age, Fault) and facets(texts[i]).measure)}
    return [ages.get(i) for i in range(len(texts))] if ages else None


def _split_heading(table: Table, dimension: Dimension, has_age: bool) -> list[Dimension]:
    """A row of the header, once for each key that its headings hold, and once with what they say besides."""
    texts, said = dimension.labels.values, [facets(text) for text in dimension.labels.values]
    codes = {fold(code): meaning for code, meaning in table.settings.sex_codes.items()}
    letters = [re.findall(r"[^\W\d]+", plain(text)) for text in texts]
    initials = paired_initials(word for words in letters for word in words)
    sexes: list[Any] = []
    rests = [facet.rest for facet in said]
    for i, text in enumerate(texts):
        initial = next((word for word in letters[i] if word in initials), None)
        sex = codes.get(fold(text)) or said[i].sex or sex_of(text) or initials.get(initial or "")
        sexes.append(sex if sex in (*SEXES, None) else Skip.TOTAL)
        if fold(text) in codes or sex == "total":
            rests[i] = ""
        elif initial and not said[i].sex:
            rests[i] = " ".join(re.sub(rf"\b{initial}(?![^\W\d])", "", rests[i]).split())
    bare = [without(spaced(text), "total") or text if said[i].sex else text for i, text in enumerate(texts)]
    ages = None if has_age else _ages_in_header(table, texts) or _ages_in_header(table, bare)
    dated = iter(parse_years([text for text, facet in zip(texts, said, strict=True) if facet.year and facet.year.part]))
    years = [next(dated) if facet.year and facet.year.part else facet.year for facet in said]
    cells = list(zip(ages or [None] * len(texts), sexes, years, [facet.measure for facet in said], strict=True))
    repeats = Counter(cells)
    for i, text in enumerate(texts):
        if (ages and ages[i] is not None) or LIFE_TABLE_COLUMN.fullmatch(text):
            # Where an age has two headings, what stands before it tells them apart.
            is_twice = isinstance(cells[i][0], AgeLabel) and repeats[cells[i]] > 1
            rests[i] = re.split(r"\d", rests[i])[0].strip() if is_twice else ""
    keys = {"sex": sexes, "year": years, "age": ages or []}
    found = [
        dimension.taken_for(key, meanings) for key, meanings in keys.items() if any(one is not None for one in meanings)
    ]
    return [*found, dimension.taken_for(None, rests)]


def _is_row_of_regions(dimension: Dimension) -> bool:
    """A word for the regions in the corner may instead be the name of the column below it."""
    said = [facets(text) for text in dimension.labels.values if not skipped(text)]
    return rank_of(dimension, "prefecture") == USUAL and not all(facet.sex or facet.year for facet in said)


def find_keys(table: Table) -> None:
    """Give roles to the dimensions that are a sex, a time or an age, where the config has not."""
    for side in table.sides:
        for dimension in side.with_role(None):
            if unit := _part_of_year(dimension):
                parts = [None if skipped(text) is Skip.TOTAL else (unit, text) for text in dimension.labels.values]
                side.put(dimension, dimension.taken_for(PART_OF_YEAR, parts))
    named_age = [dimension for dimension in table.rows.with_role(None) if rank_of(dimension, "age") <= USUAL]
    has_age = bool(table.meant("age")) or any(
        _fit("age", dimension, True, table.settings) > 0.5 for dimension in named_age
    )
    stated = {key for key in KEYS if table.meant(key)}
    for dimension in table.columns.with_role(None):
        if dimension.handle.startswith("row ") and not _is_row_of_regions(dimension):
            is_misnamed = rank_of(dimension, "prefecture") == USUAL
            split = _split_heading(table, replace(dimension, name="") if is_misnamed else dimension, has_age)
            table.columns.put(dimension, *(dimension for dimension in split if dimension.role not in stated))
    for key in ("sex", "year", "age"):
        if key not in stated:
            _find_in_stub(table, key)
    for key in KEYS:
        _settle_clash(table, key)


def _settle_clash(table: Table, key: str) -> None:
    """Where the rows give a key, a heading cannot: a title over all columns is a note, and other columns are left."""
    across = table.columns.meant(key)
    if across and table.rows.meant(key):
        if None in across.values:
            table.keep(table.columns, np.asarray(across.where(lambda meaning: meaning is None)), NOT_NEEDED)
        for dimension in table.columns.with_role(key):
            table.columns.put(dimension, dimension.taken_for(None))
