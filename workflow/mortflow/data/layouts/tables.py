"""A study's tables together: the keys and measures that lie in their names and titles."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mortflow.core.arrays import SEXES
from mortflow.core.errors import InputError
from mortflow.data.formats.grid import HEAD_ROWS, Grid
from mortflow.data.layouts.ages import AgeLabel, parse_ages
from mortflow.data.layouts.columns import assign_columns
from mortflow.data.layouts.header import find_header
from mortflow.data.layouts.labels import Fault, paired_initials, parse_region
from mortflow.data.layouts.names import QUANTITIES, facets, region_in
from mortflow.data.layouts.records import Records
from mortflow.data.layouts.table import UNNAMED, Table, named, read_table
from mortflow.data.layouts.vocabulary import fold, plain
from mortflow.data.paths import SUFFIX, SourceFile
from mortflow.data.quality import Quality, listing
from mortflow.data.settings import DataSettings, config_lines


@dataclass(frozen=True)
class Source:
    """A study's records, and what their tables said besides."""

    records: list[Records]
    timing: str | None  # when in the year the population is counted
    region_word: str | None


def _find_tables(grids: Sequence[Grid], settings: DataSettings, quality: Quality) -> list[Table]:
    stated = {fold(name) for name in settings.columns.values()}
    tables: list[Table] = []
    by_file: dict[SourceFile, list[Grid]] = {}
    for grid in grids:
        by_file.setdefault(grid.file, []).append(grid)
    for path, own in by_file.items():
        headers = [(grid, find_header(grid.head, stated)) for grid in own]
        found = [(grid, header) for grid, header in headers if header and (header.sample or len(own) == 1)]
        if not found:
            problem = f"none of the first {HEAD_ROWS} rows is a header with years and ages"
            if not own[0].is_file:
                problem = "its columns and named index levels are no header with years and ages"
            raise InputError(
                f"{path.path}: {problem}. Use one such as "
                "region,sex,year,age,deaths,exposure, or name your columns in data.columns."
                + config_lines("columns: {year: NAME, age: NAME}")
            )
        idle = [grid.name for grid in own if all(grid is not kept for kept, _ in found)]
        quality.add(f"worksheets with no table ({'; '.join(idle)[:200]})", len(idle), "not read")
        _check_stated(found if len(own) == len(grids) else [], settings)
        for grid, header in found:
            columns = assign_columns(header, grid.header_place(header.end), settings, quality)
            tables.append(Table(grid, header, columns))
    _check_stated([(table.grid, table.header) for table in tables], settings)
    return tables


def _check_stated(found: Sequence[tuple[Grid, Any]], settings: DataSettings) -> None:
    """Refuse a name from the config that no table has."""
    held = {fold(cell.split("\\")[0]) for _, header in found for row in header.rows + header.sample for cell in row}
    held |= {fold(name) for grid, _ in found for name in grid.level_names}
    wanted = [(name, f"data.columns gives for {role}") for role, name in settings.columns.items()]
    for name, who in wanted + [(name, "data.where names") for name in settings.where]:
        if found and fold(name.split("\\")[0]) not in held:
            grid, header = found[0]
            raise InputError(
                f"{grid.header_place(header.end)}: there is no column '{name}', which {who}. "
                f"Choose from: {listing((repr(name) for name in header.names if name), 20)}."
            )


def _names(table: Table, tables: Sequence[Table], top: Path) -> list[str]:
    """The names that stand around a table, nearest first: of its sheet, its file, and the folders below `top`."""
    grid = table.grid
    if not grid.is_file:
        return [grid.sheet or ""]
    has_siblings = sum(other.grid.file == grid.file for other in tables) > 1
    parts = grid.file.path.absolute().relative_to(top).parts[::-1]
    stems = [SUFFIX.sub("", part) for part in parts or [grid.file.path.name]]
    return [grid.sheet, *stems] if grid.sheet and has_siblings else [*stems, *filter(None, [grid.sheet])]


def _first(texts: Sequence[str], facet: str) -> Any:
    return next(filter(None, (getattr(facets(text), facet) for text in texts)), None)


def _sexes(tables: Sequence[Table], names: Sequence[list[str]], settings: DataSettings) -> list[str | None]:
    """The sex of each table that has no column for it. Names that tell tables apart outrank `data.sex`."""
    initials = paired_initials(word for own in names for name in own for word in plain(name).split())
    found = []
    for table, own in zip(tables, names, strict=True):
        by_initial = next((initials[w] for name in own for w in plain(name).split() if w in initials), None)
        said = table.grid.attrs.get("sex") or _first([*own, *table.header.titles], "sex") or by_initial
        found.append(None if table.gives("sex") else said)
    if settings.sex and not set(SEXES) <= set(found):
        return [settings.sex] * len(tables)
    return [sex or settings.sex for sex in found]


def _outer_keys(
    table: Table,
    names: list[str],
    sex: str | None,
    sex_is_named: bool,
    settings: DataSettings,
) -> dict[str, Any]:
    """The keys that a table does not give itself."""
    keys: dict[str, Any] = {}
    if not table.gives("sex"):
        keys["sex"] = sex
    if not table.gives("year"):
        keys["year"] = _first([*names, *table.header.titles], "year")
    if not table.gives("age"):
        age = parse_ages(names[:1], settings.age_codes)[0]
        keys["age"] = age if isinstance(age, AgeLabel) and "year" not in keys else None
    other_place = "the name of the sheet or file" if table.grid.is_file else "a named level of the index"
    for key in (key for key, value in keys.items() if value is None):
        choices = [f"columns: {{{key}: NAME}}", *(["sex: female", "sex: male"] if key == "sex" else [])]
        raise InputError(
            f"{table.place}: no column gives the {key}, nor does {other_place}. Name the column in "
            f"data.columns{', or set data.sex if there is one sex' * (key == 'sex')}." + config_lines(*choices)
        )
    if not table.gives("prefecture"):
        used = [*SEXES] * ("sex" in keys and sex_is_named) + ["year"] * ("year" in keys)
        measures = {column.measure for column in table.columns.series}
        used += [*QUANTITIES] * (measures in ({"deaths"}, {"exposure"}) or (measures == {None} and _counts(names)))
        in_sheet = region_in(names[0], used) if table.grid.sheet == names[0] else ""
        stated = table.grid.attrs.get("region") or table.grid.file.region
        spare = [region_in(name, used) for name in names[: len(names) - (table.grid.sheet == names[-1])]]
        if "sex" in keys and sex_is_named and not _first(names, "sex"):  # It came from an initial.
            in_sheet, *spare = (re.sub(r"(^|[\W_])[^\W\d_]($|(?=[\W_]))", "", name) for name in (in_sheet, *spare))
        keys["prefecture"] = region = parse_region(in_sheet or stated or next(filter(None, spare), "All"))
        if isinstance(region, Fault):
            raise InputError(f"{table.grid.name}: {region.problem}.")
    return keys


def _counts(names: Sequence[str]) -> bool:
    return _first(names, "measure") in ("deaths", "exposure")


def _by_size(records: Sequence[Records]) -> str:
    """What some numbers are, by their size and by how they run with age."""
    values = np.concatenate([own.measures[UNNAMED] for own in records])
    firsts = [np.array([getattr(age, "first", -1) for age in own.keys["age"].values]) for own in records]
    age = np.concatenate([first[own.keys["age"].codes] for first, own in zip(firsts, records, strict=True)])
    known = (values > 0) & (age >= 0)
    if not known.any() or (values[known] < 1).mean() > 0.25 or (values < 0).any():
        return "rate"
    young, old = (np.nansum(values[(age >= first) & (age < first + 20)]) for first in (20, 65))
    if not young:
        young, old = (np.nansum(values[(age >= first) & (age < first + 10)]) for first in (60, 80))
        return "exposure" if young > 1.3 * old else "deaths"
    return "exposure" if young > 0.4 * old else "deaths"


def _name_measures(
    parts: Sequence[tuple[Table, list[str], list[Records]]], settings: DataSettings, quality: Quality, sole_measure: str
) -> Iterator[Records]:
    """Records with every measure named: by a name or title where that fits the numbers, or else by the numbers."""
    guesses = []
    for table, names, records in parts:
        if not records or UNNAMED not in records[0].measures:
            yield from records
            continue
        said = table.grid.attrs.get("measure") or _first([*names, *table.header.titles], "measure")
        looks = _by_size(records)
        fits = "measure" in table.grid.attrs or (said in ("deaths", "exposure")) == (looks != "rate")
        guesses.append((table, records, said if said and fits else looks, bool(said and fits)))
    others = {name for _, _, records in parts for own in records for name in own.measures} - {UNNAMED}
    alone = len(others | {measure for _, _, measure, _ in guesses}) == 1
    for table, records, measure, is_said in guesses:
        if (alone and not is_said) or (settings.rate_scale != 1 and measure == "deaths" and "rate" not in others):
            measure = sole_measure  # Rates may be per 1,000.
        if not is_said:
            what = "columns named by a sex alone" if "sex" in table.columns.series[0].keys else "columns of numbers"
            what += f" in {table.grid.file.path.name}" * (not alone)
            quality.add(what, len(table.columns.series), f"read as {'death rates' if measure == 'rate' else measure}")
        yield from (named(own, measure) for own in records)


def _one_region(records: list[Records]) -> list[Records]:
    """Files such as deaths_by_age.csv and population.csv, with no region column, are of the same place."""
    names: dict[str, set[str]] = {}
    for own in records:
        for measure in own.measures.keys() & QUANTITIES:
            names.setdefault(measure, set()).update(own.keys["prefecture"].values)
    if any(own.has_region_column for own in records) or any(len(regions) > 1 for regions in names.values()):
        return records
    name = records[0].keys["prefecture"].values
    return [replace(r, keys=r.keys | {"prefecture": replace(r.keys["prefecture"], values=name)}) for r in records]


def read_tables(grids: Sequence[Grid], settings: DataSettings, quality: Quality, sole_measure: str) -> Source:
    """The records of all the grids."""
    tables = _find_tables(grids, settings, quality)
    files = [table.grid.file.path.absolute() for table in tables if table.grid.is_file]
    top = Path(os.path.commonpath(files) if files else "")
    names = [_names(table, tables, top) for table in tables]
    parts = []
    outer_sexes = _sexes(tables, names, settings)
    for table, own, sex in zip(tables, names, outer_sexes, strict=True):
        given = _outer_keys(table, own, sex, set(outer_sexes) != {settings.sex}, settings)
        unnamed = "prefecture" in given and "region" not in table.grid.attrs
        quality.add("tables with no region column", unnamed, "named after their file, sheet or key in data.path")
        parts.append((table, own, read_table(table, given, settings, quality)))
    records = list(_name_measures(parts, settings, quality, sole_measure))
    sexes = {sex for own in records for sex in own.keys["sex"].values}
    if settings.sex and sexes and settings.sex not in sexes:
        raise InputError(
            f"{tables[0].place}: data.sex is {settings.sex}, but the table says {listing(sexes)}. Remove data.sex, or "
            "say what its labels mean." + config_lines(f"sex_codes: {{M: {settings.sex}}}")
        )
    texts = [text for table, own, _ in parts for text in (*table.header.names, *own, *table.header.titles)]
    texts += [cell for table in tables for row in table.header.sample[:1] for cell in row]
    timing = _first([text for text in texts if facets(text).measure in (None, "exposure")], "timing")
    words = [t.header.names[position] for t in tables for position in t.columns.keys.get("prefecture", [])[:1]]
    return Source(records and _one_region(records), timing, words[0] if words else None)
