"""The steps from a study's cells to their description. Each sees all the tables, since one may explain another."""

from collections import Counter
from collections.abc import Sequence

from mortflow.core.arrays import SEXES
from mortflow.core.errors import InputError, listing
from mortflow.data.detect import stated
from mortflow.data.detect.account import account_of
from mortflow.data.detect.causes import causes_to_keep, is_of_causes, only_causes, take_causes
from mortflow.data.detect.dates import check_dates, with_dates_of_counts
from mortflow.data.detect.header import line_of
from mortflow.data.detect.number_format import format_of
from mortflow.data.detect.outer import give_outer_keys
from mortflow.data.detect.places import as_one_place, give_regions
from mortflow.data.detect.quantities import choose_measures, drop_empty_columns, find_measures
from mortflow.data.detect.roles import find_keys
from mortflow.data.detect.series import check_labels, series_of
from mortflow.data.detect.spare import settle_spare_dimensions
from mortflow.data.detect.table import Table
from mortflow.data.detect.totals import join_infancy, set_totals_aside
from mortflow.data.detect.unfold import unfold
from mortflow.data.detect.unnamed import name_measures
from mortflow.data.formats.grid import Grid
from mortflow.data.layouts.description import Description
from mortflow.data.layouts.dimension import MEASURE, REGION
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings


def _with_measures(tables: Sequence[Table], quality: Quality) -> list[Table]:
    """The tables that have numbers to read, with the roles that their own labels show."""
    tables = [table for table in tables if not table.is_empty]
    for table in tables:
        stated.take_roles(table)
        take_causes(table, after_keys=False)
        find_keys(table)
        take_causes(table, after_keys=True)
        drop_empty_columns(table)
        find_measures(table)
    across = [
        (table, heading) for table in tables for heading in table.columns.with_role(None) if is_of_causes(heading)
    ]
    choose_measures(tables, quality)
    if across and all(table.held(MEASURE) == ["exposure"] for table in tables):
        table, heading = across[0]
        raise InputError(
            f"{table.place}: the headings ({heading.shown}) seem to be causes of death, and no column holds the deaths "
            "of all. Name their row in data.causes." + table.origin.advise({"causes": heading.handle})
        )
    if tables and all(table.is_empty for table in tables):
        held = listing((f"'{name}'" for name in tables[0].headings if name), 20)
        raise InputError(
            f"{tables[0].place}: the table needs deaths and exposures, or death rates, but its columns are {held}. "
            "Add what is missing, or name yours in data.columns."
        )
    return [table for table in tables if not table.is_empty]


def _give_file_notes(tables: Sequence[Table], grids: Sequence[Grid]) -> None:
    """A sheet that holds no data may say what the others hold."""
    with_data = {id(table.grid) for table in tables}
    notes: dict[object, list[str]] = {}
    for grid in (grid for grid in grids if id(grid) not in with_data):
        notes.setdefault(grid.file, []).extend(line_of(row) for row in grid.head if any(row))
    for table in tables:
        table.file_notes = notes.get(table.grid.file, [])


def _settle_numbers(table: Table, is_by_sex: bool, quality: Quality) -> None:
    """Which of a table's cells are to be read, and how they are written."""
    check_dates(table)
    set_totals_aside(table, is_by_sex, quality)
    join_infancy(table)
    if table.is_empty:
        return
    check_labels(table)
    table.number_format = format_of(table)
    for dash in table.number_format.symbols.keys() - table.settings.symbols.keys():
        table.note_setting("symbols", {dash: 0})
        quality.caution(
            f"The counts hold '{dash}' and never 0, so '{dash}' is read as 0",
            f'Confirm it with data.symbols: {{"{dash}": 0}}, or give it null there if it stands for a missing count',
        )


def _declared_totals(tables: Sequence[Table]) -> dict[str, tuple[str, ...]]:
    """The regions that a format declares as totals, each with those within it that any file holds."""
    found: dict[str, tuple[str, ...]] = {}
    for table in tables:
        for regions in table.rows.with_role(REGION):
            names = dict(zip(regions.labels.values, regions.meanings or [], strict=True))
            for total, labels in table.grid.totals.get(regions.name, {}).items():
                if total in names and (members := [names[label] for label in labels if label in names]):
                    found[names[total]] = tuple(dict.fromkeys([*found.get(names[total], ()), *members]))
    return found


def detect(grids: Sequence[Grid], settings: DataSettings, quality: Quality, sole_measure: str) -> Description:
    """What all the numbers of some grids mean. What the settings state is never guessed."""
    unread: Counter[str] = Counter()
    tables = unfold(grids, settings, unread, quality)
    stated.check_names(tables, quality)
    for table in tables:
        table.causes_to_keep = causes_to_keep(table)
    stated.select(tables)
    tables = _with_measures(tables, quality)
    settle_spare_dimensions(tables, quality)
    tables = give_outer_keys(tables, quality)
    _give_file_notes(tables, grids)
    is_by_sex = all(set(SEXES) & set(table.held("sex")) for table in tables)
    for table in tables:
        _settle_numbers(table, is_by_sex, quality)
    name_measures(tables, sole_measure, quality)
    give_regions(tables, quality)
    series = [series for table in tables for series in series_of(table, quality)]
    series = with_dates_of_counts(as_one_place(series, quality))
    words = [regions.name for table in tables for regions in table.rows.with_role(REGION)]
    accounts, word = account_of(tables, series), next(iter(words), None)
    return Description(series, +unread, accounts, _declared_totals(tables), word, only_causes(tables))
