"""A study's tables together: the steps from grids to records, and what only all of them can settle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from mortflow.core.arrays import BOTH, SEXES
from mortflow.core.errors import InputError, listing
from mortflow.data.detect.account import account_of
from mortflow.data.detect.cells import stated_positions
from mortflow.data.detect.labels import is_total
from mortflow.data.detect.names import QUANTITIES
from mortflow.data.detect.outer import give_outer_keys
from mortflow.data.detect.quantities import choose_measures, drop_empty_columns, find_measures
from mortflow.data.detect.roles import find_keys, select
from mortflow.data.detect.series import finish, flatten, measure_of_unnamed
from mortflow.data.detect.spare import settle_spare_dimensions
from mortflow.data.detect.table import Table
from mortflow.data.detect.unfold import unfold
from mortflow.data.formats.grid import Grid
from mortflow.data.layouts.dimension import MEASURE, OUTSIDE
from mortflow.data.layouts.line_lists import count_rows
from mortflow.data.layouts.meanings import Skip
from mortflow.data.layouts.records import UNNAMED, Records
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings
from mortflow.data.vocabulary import fold

OF_BOTH_SEXES = "The data are of both sexes together, so all results are too, under the sex `both`"


@dataclass(frozen=True)
class Source:
    """A study's records, and its own word for a region."""

    records: list[Records]
    region_word: str | None


def _knows(table: Table, handle: str) -> bool:
    dimensions = [own for side in table.sides for own in side.dimensions]
    if stated_positions([handle], table.headings) or any(own.is_called(handle) for own in dimensions):
        return True
    return any(fold(handle) == fold(text) for own in dimensions for text in own.labels.values[:300])


def _check_stated(tables: Sequence[Table]) -> None:
    """Refuse a name from the config that none of its tables has."""
    by_entry: dict[int | None, list[Table]] = {}
    for table in tables:
        by_entry.setdefault(table.origin.file.entry, []).append(table)
    for own in by_entry.values():
        settings, study = own[0].settings, own[0].origin.study
        wanted = [(name, f"data.columns gives for {role}") for role, name in settings.columns.items()]
        wanted += [(name, f"data.{key} names") for key in ("where", "sum") for name in getattr(settings, key)]
        for name, who in wanted:
            is_for_all = name in (*study.columns.values(), *study.where, *study.sum)
            if not any(_knows(table, name) for table in (tables if is_for_all else own)):
                held = [repr(heading) if heading else str(i + 1) for i, heading in enumerate(own[0].headings)]
                raise InputError(
                    f"{own[0].place}: there is no column '{name}', which {who}. Choose from: {listing(held, 20)}."
                )


def _records(tables: Sequence[Table], sole_measure: str, quality: Quality) -> Iterator[Records]:
    """Records with every measure named: by a heading, the config or a title, or else by the size of the numbers."""
    is_by_sex = all(set(SEXES) & set(table.held("sex")) for table in tables)
    parts = [flatten(table, is_by_sex, quality) for table in tables]
    guesses = {}
    for i, (table, own) in enumerate(zip(tables, parts, strict=True)):
        if own and -1 in table.values:
            quality.add(f"rows of one death each ({table.grid.file.path.name})", len(table.rows), "counted")
            table.note_setting("count_rows", True)
            parts[i] = [(count_rows(own[0][0]), [])]
        elif own and UNNAMED in own[0][0].measures:
            guesses[i] = measure_of_unnamed(table, [records for records, _ in own])
    others = {name for own in parts for records, _ in own for name in records.measures} & set(QUANTITIES)
    is_alone = len(others | {measure for measure, _ in guesses.values()}) == 1
    for i, (measure, is_said) in guesses.items():
        table = tables[i]
        is_per_many = table.settings.rate_scale != 1 and measure == "deaths" and "rate" not in others
        if (is_alone and not is_said and measure != "probability") or (is_per_many and not table.settings.measure):
            measure = sole_measure
        if not is_said:
            what = "columns named by a sex alone" if len(table.columns) > 1 == len(table.held("year")) else "numbers"
            if not is_alone:
                what += f" in {table.grid.file.path.name}"
            quality.add(what, len(table.columns), f"read as {'death rates' if measure == 'rate' else measure}")
        table.note_setting("measure", measure)
        table.give(MEASURE, measure, OUTSIDE if is_said else "size of the numbers", "")
        parts[i] = [(records.named(measure), dimensions) for records, dimensions in parts[i]]
    for table, own in zip(tables, parts, strict=True):
        yield from finish(table, own, quality)


def _settle_sexes(records: list[Records], quality: Quality) -> list[Records]:
    """Drop the totals of the sexes. Where a measure has nothing else, the whole study is of both sexes together."""
    sexes: dict[str, set[object]] = {}
    for own in records:
        for measure in own.measures.keys() & QUANTITIES:
            sexes.setdefault(measure, set()).update(own.keys["sex"].values)
    kept = []
    if not any(held == {Skip.TOTAL} for held in sexes.values()):
        for own in records:
            is_total_row = own.keys["sex"].where(lambda sex: sex is Skip.TOTAL)
            quality.add("total rows, summed over sex", is_total_row.sum(), "dropped")
            if not is_total_row.all():
                kept.append(own.keep(~is_total_row))
        return kept
    quality.caution(
        OF_BOTH_SEXES,
        "Supply deaths and populations by sex if you can, since a change in the share of men moves these rates",
    )
    for own in records:
        held = sexes[next(name for name in own.measures if name in QUANTITIES)]
        if Skip.TOTAL in held:
            own = own.keep(own.keys["sex"].where(lambda sex: sex is Skip.TOTAL))
        elif held == set(SEXES):
            own = replace(own, parts=[*own.parts, own.keys["sex"]])
        else:
            raise InputError(f"{own.source} is of {listing(held)} alone, and other data are of both sexes together.")
        if len(own.row):
            kept.append(own.with_key("sex", [BOTH] * len(own.keys["sex"].values)))
    return kept


def _are_pieces(records: Sequence[Records]) -> bool:
    """Whether files that name no region are pieces of one table, since no two hold the same cell."""
    stated = {name for own in records if not own.is_named_after_file for name in own.keys["prefecture"].values}
    if len(stated) > 1:
        return False
    owners: dict[tuple[object, ...], str] = {}
    for own in records:
        name = own.keys["prefecture"].values[0]
        years = {when.year for when in own.keys["year"].values}
        for cell in product(own.measures, own.keys["sex"].values, years, own.keys["age"].values):
            if owners.setdefault(cell, name) != name:
                return False
    return True


def _one_place(records: list[Records], quality: Quality) -> list[Records]:
    """Where each measure is of one place, they are of the same one, though only some tables name it."""
    names: dict[str, set[str]] = {}
    for own in records:
        for measure in own.measures.keys() & QUANTITIES:
            names.setdefault(measure, set()).update(own.keys["prefecture"].values)
    if any(len(regions) > 1 for regions in names.values()):
        if not _are_pieces(records):
            return records
        quality.caution(
            "The files name no region, and each holds other sexes, years or ages, so they are taken for one place",
            "Give each its `region` in data.path to confirm this, or to tell them apart",
        )
    in_columns = {own.keys["prefecture"].values[0]: own for own in records if own.has_region_column}
    stated = {name: own for name, own in in_columns.items() if not is_total(name)}
    if len(stated) > 1:
        (first, one), (second, other) = list(stated.items())[:2]
        raise InputError(
            f"{one.source} is of {first}, and {other.source} of {second}. If they are one place, give it one name."
            + other.origin.advise({"region": first})
        )
    around = [own.keys["prefecture"].values[0] for own in records if not own.has_region_column]
    name = [*stated, *around, *in_columns][0]
    return [own.with_key("prefecture", [name] * len(own.keys["prefecture"].values)) for own in records]


def _settle_dates(records: list[Records]) -> list[Records]:
    """Dates in place of years say when people were counted, unless the deaths have the same dates as mere stamps."""
    stamps = {
        when.timing
        for own in records
        if "exposure" not in own.measures or len(own.measures) > 1
        for when in own.keys["year"].values
    }
    settled = []
    for own in records:
        dates = {when.timing for when in own.keys["year"].values}
        if "exposure" in own.measures and len(dates - {None, *stamps}) > 1 and not own.origin.settings.population:
            raise InputError(
                f"{own.source}: the populations are counted on different dates ({listing(sorted(dates - {None}))}). "
                "Supply them all for one date, or state the one that holds for all in data.population."
            )
        if "exposure" in own.measures and len(dates) == 1 and not dates & {None, *stamps}:
            own = replace(own, timing=dates.pop())
        settled.append(own)
    return settled


def _check_sex(records: Sequence[Records]) -> None:
    """Refuse a `data.sex` that none of its tables is of."""
    stating = [own for own in records if own.origin.settings.sex]
    for stated in dict.fromkeys(own.origin.settings.sex for own in stating):
        tables = [own for own in stating if own.origin.settings.sex == stated]
        held = {sex for own in tables for sex in own.keys["sex"].values}
        if stated not in held:
            raise InputError(
                f"{tables[0].source}: data.sex is {stated}, but the table says {listing(held)}. Remove data.sex, or "
                "say what its labels mean in data.sex_codes."
            )


def read_tables(grids: Sequence[Grid], settings: DataSettings, quality: Quality, sole_measure: str) -> Source:
    """The records of all the grids."""
    tables = unfold(grids, settings, quality)
    _check_stated(tables)
    select(tables)
    tables = [table for table in tables if not table.is_empty]
    for table in tables:
        find_keys(table)
        drop_empty_columns(table)
        find_measures(table)
    choose_measures(tables, quality)
    if tables and all(table.is_empty for table in tables):
        held = listing((repr(name) for name in tables[0].headings if name), 20)
        raise InputError(
            f"{tables[0].place}: the table needs deaths and exposures, or death rates, but its columns are {held}. "
            "Add what is missing, or name yours in data.columns."
        )
    tables = [table for table in tables if not table.is_empty]
    settle_spare_dimensions(tables, quality)
    tables = give_outer_keys(tables, quality)
    records = _settle_sexes(list(_records(tables, sole_measure, quality)), quality)
    _check_sex(records)
    quality.account = account_of(tables)
    words = [own.name for table in tables for own in table.rows.with_role("prefecture")]
    return Source(records and _settle_dates(_one_place(records, quality)), words[0] if words else None)
