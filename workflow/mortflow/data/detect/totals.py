"""The rows and columns that are totals or of unknown age, sex or year, and those that are parts of the first year."""

import re
from dataclasses import replace
from itertools import product

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.detect.labels import is_total, parse_region
from mortflow.data.detect.spare import total_labels
from mortflow.data.detect.table import Side, Table
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.dimension import MEASURE, REGION, SUMMED, Dimension, count_combinations
from mortflow.data.layouts.meanings import AgeLabel, Fault, Skip, Subtotal
from mortflow.data.layouts.records import IN_TOTALS, OF_SUM, of_unknown
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS

_SKIPPED = {
    Skip.TOTAL: "total rows, summed over {}",
    Skip.UNKNOWN: "rows of unknown {}",
    Skip.OTHER: "rows of other figures among the labels of {}",
}


def _name_undivided_areas(rows: Side, regions: Dimension, outer: Dimension) -> None:
    """A larger area that has no region in any row is itself one, or a total that its numbers will show."""
    is_blank = regions.labels.where(lambda text: not text.strip())
    is_undivided = _is_larger_area(outer.labels, regions.labels, is_blank)
    is_undivided &= ~np.isin(outer.labels.codes, outer.labels.codes[~is_blank]) & ~outer.labels.where(is_total)
    if is_undivided.any():
        texts = [*regions.labels.values, *outer.labels.values]
        meanings = [*(regions.meanings or []), *map(parse_region, outer.labels.values)]
        codes = np.where(
            is_undivided, outer.labels.codes.astype(int) + len(regions.labels.values), regions.labels.codes
        )
        named = replace(regions, labels=Labels(texts, codes), meanings=meanings)
        rows.put(regions, named.keep(np.ones(len(rows), dtype=bool)))


def _larger_areas(rows: Side, key: Dimension) -> list[Dimension]:
    """The columns with no role to the left of the regions, nearest first."""
    spare = [
        dimension
        for dimension in rows.with_role(None)
        if dimension.position is not None and dimension.position < (key.position or 0)
    ]
    return spare[::-1] if key.role == "prefecture" else []


def _is_larger_area(outer: Labels, regions: Labels, is_blank: Array) -> Array:
    """Which rows have an outer label in words, with no region in as many rows as a region has."""
    blanks = np.bincount(outer.codes[is_blank], minlength=len(outer.values))
    usual = np.median(np.bincount(regions.codes))
    is_worded = np.array([bool(re.search(r"[^\W\d]{3}", text)) for text in outer.values])
    return (is_worded & (blanks >= usual))[outer.codes]


def _regions_within(regions: Dimension, outer: Dimension) -> list[Skip | Subtotal]:
    """For each label of a larger area, the regions that stand beside it in some row."""
    members: list[list[str]] = [[] for _ in outer.labels.values]
    pairs = np.unique(outer.labels.codes.astype(np.int64) * len(regions.labels.values) + regions.labels.codes)
    for area, region in zip(*np.divmod(pairs, len(regions.labels.values)), strict=True):
        if not isinstance(name := (regions.meanings or [])[region], Fault):
            members[area].append(name)
    named = zip(outer.labels.values, members, strict=True)
    return [Skip.TOTAL if is_total(area) else Subtotal(area.strip(), tuple(names)) for area, names in named]


def _blank_subtotal_words(rows: Side, regions: Dimension) -> None:
    """A word for a total that each larger area has among its regions says what an empty cell would."""
    is_word = regions.labels.where(is_total)
    larger = _larger_areas(rows, regions)
    if not larger or not is_word.any() or is_word.all():
        return
    outer = larger[0].labels
    areas, named = outer.keep(~is_word), regions.labels.keep(~is_word)
    is_nested = len(areas.values) < count_combinations([areas, named], len(named.codes)) == len(named.values)
    if is_nested and len(np.intersect1d(outer.codes[is_word], outer.codes[~is_word])) > 1:
        texts = ["" if is_total(text) else text for text in regions.labels.values]
        meanings = [old if text else parse_region("") for text, old in zip(texts, regions.meanings or [], strict=True)]
        rows.put(regions, replace(regions, labels=Labels(texts, regions.labels.codes), meanings=meanings))


def _set_subtotals_aside(table: Table, quality: Quality) -> None:
    """The rows that leave a key empty beside a word for a total, or the region empty beside a larger one."""
    rows = table.rows
    for regions in rows.with_role(REGION):
        _blank_subtotal_words(rows, regions)
    for regions in rows.with_role(REGION):
        if not all(map(str.strip, regions.labels.values)):
            for outer in _larger_areas(rows, regions):
                _name_undivided_areas(rows, rows.with_role(REGION)[0], outer)
    for role in KEYS:
        key = next(
            (dimension for dimension in rows.with_role(role) if not all(map(str.strip, dimension.labels.values))), None
        )
        if key is None:
            continue
        is_blank = key.labels.where(lambda text: not text.strip())
        meanings, codes = list[Skip | Subtotal]([Skip.TOTAL]), np.zeros(len(rows), dtype=int)
        is_sum = is_blank & np.any([other.labels.where(is_total) for other in rows.dimensions], axis=0)
        for outer in _larger_areas(rows, key)[::-1]:
            is_area = is_blank & _is_larger_area(outer.labels, key.labels, is_blank)
            codes = np.where(is_area, len(meanings) + outer.labels.codes.astype(int), codes)
            meanings, is_sum = meanings + _regions_within(key, outer), is_sum | is_area
        quality.add("total rows", is_sum.sum(), "dropped")
        if piece := table.set_aside(rows, is_sum, IN_TOTALS):
            blank = next(dimension for dimension in piece.rows.with_role(role) if dimension.position == key.position)
            totals = Labels(list(map(str, meanings)), codes[is_sum])
            piece.rows.put(blank, replace(blank, labels=totals, meanings=meanings))


def set_totals_aside(table: Table, is_by_sex: bool, quality: Quality) -> None:
    """Totals and unknowns. That of the sexes may be all that a measure has, unless every table `is_by_sex`."""
    _set_subtotals_aside(table, quality)
    for side in table.sides:
        is_needed = not is_by_sex or bool(side.meant(MEASURE))
        for key, (skip, finding) in product(("sex", "year", "age"), _SKIPPED.items()):
            labels = side.meant(key)
            if labels and skip in labels.values and not (is_needed and (key, skip) == ("sex", Skip.TOTAL)):
                rows = labels.where(lambda value: value is skip)  # noqa: B023
                quality.add(finding.format(key), rows.sum(), "dropped")
                if skip is Skip.OTHER:
                    table.keep(side, ~rows, f"other figures among the {key}s")
                else:
                    table.set_aside(side, rows, IN_TOTALS if skip is Skip.TOTAL else of_unknown(key))
    for side in table.sides:
        for position in range(len(side.with_role(SUMMED))):
            summed = side.with_role(SUMMED)[position]
            is_whole = np.array(total_labels(table, side, summed))[summed.labels.codes]
            if piece := table.set_aside(side, is_whole, OF_SUM):
                of_piece = piece.rows if side is table.rows else piece.columns
                of_piece.put(of_piece.with_role(SUMMED)[position])


def join_infancy(table: Table) -> None:
    """Days and months of the first year are its parts, unless the table also has the whole of it."""
    ages = [age for age in table.held("age") if isinstance(age, AgeLabel) and age.first == 0]
    hours = [age.hour for age in ages if age.hour is not None]
    if not hours:
        return
    if any(age.hour is None and age.end in (None, 1) for age in ages):
        for side in table.sides:
            if labels := side.meant("age"):
                is_whole = labels.where(lambda age: getattr(age, "hour", None) is None)
                table.keep(side, is_whole, "of days and months within the age 0")
        return
    for side in table.sides:
        for dimension in side.with_role("age"):
            meanings = dimension.meanings or []
            parts = [getattr(age, "hour", None) for age in meanings]
            if len(hours) < sum(part is not None for part in parts) or min(hours) > 0:
                raise InputError(
                    f"{table.place}: the ages within the first year ({dimension.shown}) overlap or do not start "
                    "at birth. Keep one set of them, and give each of the others the meaning total in data.age_codes."
                )
            whole = [age if part is None else AgeLabel(0) for age, part in zip(meanings, parts, strict=True)]
            side.put(dimension, dimension.taken_for("age", whole), dimension.taken_for(SUMMED, parts))
