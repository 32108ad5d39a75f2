"""From records to a cube, checking that they form one panel."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.layouts.dimension import REGION
from mortflow.data.layouts.meanings import Subtotal
from mortflow.data.layouts.records import IN_TOTALS, OF_SUM, SUPPRESSED, Records
from mortflow.data.panel import coverage
from mortflow.data.panel.accounting import caution_of_lone_totals, in_records, in_stack, open_balance
from mortflow.data.panel.against_totals import Totals, caution_of_outlying_rates, hold_against_totals
from mortflow.data.panel.grouping import Part, age_parts, common_ages
from mortflow.data.panel.merging import merge_regions, merged_names, merged_years, read_changes
from mortflow.data.panel.parts import half_years_of, join_left_out, join_parts
from mortflow.data.panel.populations import (
    NEIGHBOUR,
    OLD_TERRITORY,
    average_population,
    check_unit,
    one_date,
    stated_timing,
    usable_timing,
)
from mortflow.data.panel.region_sums import drop_region_sums, find_sums, groups_table
from mortflow.data.panel.regions import Regions, choose_regions
from mortflow.data.panel.sexes import caution_of_idle_keys, check_stated_sex, settle_sexes
from mortflow.data.panel.small_counts import SLACK, bound_suppressed_counts, restore_omitted_rows
from mortflow.data.panel.stack import COUNTS, Stack, count_sums, stack_records
from mortflow.data.panel.totals import drop_unread_labels
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

CALENDAR = np.arange(limits.LAST_YEAR + 2)
OTHER_YEARS = "in years outside the study"


def _without_other_regions(tables: Sequence[Records], regions: Regions) -> list[Records]:
    """With the rows of each name that is no region left out for its reason. A total stays one, whatever its region."""
    found = list(tables)
    for reason in sorted(set(regions.left_out.values()), key=lambda reason: reason == IN_TOTALS):
        names = {name for name, why in regions.left_out.items() if why == reason}
        found = [
            part
            for records in found
            for part in (
                records.split(records.keys[REGION].where(names.__contains__), reason)
                if records.left_out not in (IN_TOTALS, OF_SUM)
                else [records]
            )
        ]
    return found


def _wanted_years(
    tables: Sequence[Records], keeps_old_territory: bool, settings: DataSettings, quality: Quality
) -> Iterator[Records]:
    """The rows of the study's years, with plain years. '1959-' gives way to '1959+'."""
    first, last = settings.span or (limits.FIRST_YEAR, limits.LAST_YEAR)

    def marked(records: Records, sign: int) -> dict[int, tuple[str, int]]:
        rows = np.flatnonzero(records.keys["year"].where(lambda year: year[1] == sign))
        return {row: (records.keys["prefecture"][row], records.keys["year"][row][0]) for row in rows.tolist()}

    changed = {key for records in tables for key in marked(records, 1).values()}
    for records in tables:
        is_other = records.keys["year"].where(lambda year: not first - 1 <= year[0] <= last + 1)
        unwanted = is_other.copy()
        superseded = [row for row, key in marked(records, -1).items() if key in changed]
        unwanted[superseded] = True
        quality.add(
            "rows for the old territory in a year of change, such as 1959-",
            len(superseded),
            "dropped; the rows for the new territory, such as 1959+, are used",
        )
        for measure, amount in count_sums({name: v[superseded] for name, v in records.measures.items()}).items():
            quality.balance.leave_out(measure, "of the old territory in a year of change", amount)
        records = records.with_key("year", [when.year for when in records.keys["year"].values])
        if not unwanted.all():
            yield records.keep(~unwanted)
        if superseded and keeps_old_territory and "exposure" in records.measures:
            old = records.keep(np.isin(np.arange(len(unwanted)), superseded) & ~is_other)
            if len(old.row):
                yield replace(old, measures={OLD_TERRITORY: old.measures["exposure"]})


def _has_data(stack: Stack) -> dict[str, Array]:
    """Region × sex × calendar year, for each measure."""
    masks: dict[str, Array] = {}
    for name, values in stack.values.items():
        if name == OLD_TERRITORY:
            continue
        measure = "deaths" if name == SUPPRESSED else name
        mask = masks.setdefault(measure, np.zeros((*values.shape[:2], len(CALENDAR)), dtype=bool))
        mask[..., stack.labels["year"]] |= ~np.isnan(values).all(axis=-1)
    return masks


def _study_years(
    has_data: dict[str, Array],
    shift: int,
    panel: coverage.Panel,
    settings: DataSettings,
    quality: Quality,
    in_steps: bool,
) -> tuple[Array, Array]:
    """The study's years, and the region × year mask of those that `data.years: all` leaves missing."""
    coverage.check_measures(has_data, panel, settings)
    masks = {
        name: mask & np.roll(mask, -shift, axis=2) if name == "exposure" else mask for name, mask in has_data.items()
    }
    usable, ignored = np.all(list(masks.values()), axis=0), coverage.ignored_blocks(panel.regions, CALENDAR, settings)
    if not usable.any():
        files = " and ".join(dict.fromkeys(panel.file_of(measure, [0]) for measure in has_data))
        raise InputError(f"{files}: no year has all of {', '.join(has_data)}. Check the files' years.")
    unrecorded = coverage.unrecorded(usable, settings)
    years = coverage.choose_years(masks, ignored | unrecorded, panel, settings, quality, in_steps=in_steps)
    lost = np.flatnonzero(np.asarray(has_data.get("deaths", usable)).any(axis=(0, 1)) != usable.any(axis=(0, 1)))
    lost = lost[(lost >= settings.span[0]) & (lost <= settings.span[1])] if settings.span else lost
    needs = " and the population at both their ends" if shift else " and a population"
    quality.add(f"years that do not have both deaths{needs} ({', '.join(map(str, lost[:5]))})", len(lost), "dropped")
    return years, unrecorded[:, years]


def _files_by_measure(tables: Sequence[Records]) -> dict[str, dict[str, str]]:
    files: dict[str, dict[str, str]] = {}
    for records in tables:
        for measure in records.measures:
            files.setdefault(measure, {}).update(dict.fromkeys(records.keys[REGION].values, records.source))
    return files


def _regroup(stack: Stack, parts: list[Part], place: str, quality: Quality) -> Ages:
    """`common_ages`, with a word on the counts that it loses."""
    before, ages = quality.balance.read.get("deaths", 0), common_ages(stack, parts, place, quality)
    quality.balance.remain(in_stack(stack), "in age groups of which a part is missing or suppressed")
    if (lost := before - quality.balance.read.get("deaths", 0)) >= 1 and SLACK not in stack.values:
        quality.caution(
            f"{lost:,.0f} of {before:,.0f} deaths lie in age groups of which another part is missing",
            "Those groups are taken as missing. Fill in the other parts, with 0 where nobody died",
        )
    return ages


def _as_cube(stack: Stack, coords: dict[str, Any], unrecorded: Array, attrs: dict[str, Any]) -> xr.Dataset:
    values = stack.values
    if (slack := values.pop(SLACK, None)) is not None:
        least = np.where(slack > 0, values["deaths"], np.nan)
        values |= {"deaths_at_least": least, SUPPRESSED: least + slack}
        values["deaths"][slack > 0] = np.nan
    for array in values.values():
        array.swapaxes(1, 2)[unrecorded] = np.nan
    return xr.Dataset({name: (DIMS, array) for name, array in values.items()}, coords, attrs)


def assemble(
    records: list[Records],
    declared: Mapping[str, tuple[str, ...]],
    place: str,
    settings: DataSettings,
    quality: Quality,
    in_steps: bool = False,
) -> tuple[xr.Dataset, str]:
    """The measures over the years of the study, and any higher levels as a table of groups. It empties `records`.

    A projection may be `in_steps` of several years. Its populations then stay as counted, and an attribute says when.
    Another has its `dates`, where 2025 is the middle of 2025.
    """
    balance, everything = quality.balance, settle_sexes(records, quality)
    records.clear()
    if not (tables := [records for records in everything if not records.left_out]):
        raise InputError(f"{place} holds no rows for a single sex, year and age. Supply data by sex and age.")
    check_stated_sex(tables)
    caution_of_idle_keys(tables, quality)
    file_order = list(dict.fromkeys(name for records in tables for name in records.keys[REGION].values))
    limits.check_size(place, len(file_order), 1, 1, 1)
    regions = choose_regions(tables, declared, place, settings, quality)
    everything = _without_other_regions(everything, regions)
    open_balance(everything, quality)
    caution_of_lone_totals(everything, regions, settings, quality)
    tables, aside = (
        [records for records in everything if bool(records.left_out) == is_out] for is_out in (False, True)
    )
    del everything
    files, has_one_date = _files_by_measure(tables), len({records.timing for records in tables} - {None}) < 2
    changes = read_changes(regions.names, settings, quality)
    parts = merged_names(regions.names, changes)

    tables = join_parts(one_date(tables, settings, quality), in_steps, quality)
    balance.remain(
        in_records(tables), "in repeated counts, totals or incomplete years among the parts that were joined"
    )
    half_years, stated = half_years_of(tables), stated_timing(tables, settings, quality)
    tables = list(_wanted_years(tables, stated not in (None, "mid-year"), settings, quality))
    if not tables:
        raise InputError(f"{place} holds none of the years that data.years asks for. Correct that setting.")
    balance.remain(in_records(tables), OTHER_YEARS)
    present = {year for records in tables for year in records.keys["year"].values}
    gaps = np.flatnonzero(coverage.ignored_blocks(list(parts), CALENDAR, settings).any(axis=0)).tolist()
    present |= {year for year in gaps if min(present) < year < max(present)}
    stack = stack_records(tables, regions.names, sorted(present), place, settings, quality)
    balance.remain(in_stack(stack), "in rows that are given twice")
    drop_unread_labels(stack, tables, quality)
    balance.remain(in_stack(stack), IN_TOTALS)
    check_unit(stack, tables)
    del tables

    rows_omitted = restore_omitted_rows(stack, quality)
    has_data = {name: merged_years(mask, parts) for name, mask in _has_data(stack).items()}
    panel = coverage.Panel(list(parts), stack.labels["sex"], files)
    timing = "mid-year" if in_steps else usable_timing(stated, has_data, settings, quality)
    years, unrecorded = _study_years(has_data, NEIGHBOUR[timing], panel, settings, quality, in_steps)
    needed = {*years, *(years + NEIGHBOUR[timing])}
    stack.select("year", [i for i, year in enumerate(stack.labels["year"]) if year in needed])
    balance.remain(in_stack(stack), OTHER_YEARS)

    in_use = np.any([rows.any(axis=(0, 1, 2)) for rows in stack.has_row.values()], axis=0)
    stack.select("age", np.flatnonzero(in_use).tolist())
    bound_suppressed_counts(stack, place, settings, quality)
    stack.has_row.pop(SUPPRESSED, None)
    by_age = age_parts(stack, rows_omitted, place, quality)
    if aside:
        counts = [name for name in COUNTS if name in stack.values]
        nested = find_sums([stack.values[name] for name in counts], regions.names, file_order)
        ignored = np.zeros((len(regions.names), len(stack.labels["year"])), dtype=bool)
        blocks = coverage.ignored_blocks(panel.regions, np.array(stack.labels["year"]), settings)
        for of_region, positions in zip(blocks, parts.values(), strict=True):
            ignored[positions] = of_region
        comparable = [name for name in counts if name == "deaths" or has_one_date]
        totals = Totals(stack, regions.totals, declared, list(nested))
        hold_against_totals(totals, join_left_out(aside), comparable, ignored, quality)
        if "rate" in stack.values and not counts:
            caution_of_outlying_rates(totals, aside, quality)
    ages = _regroup(stack, by_age, place, quality)

    merges = merge_regions(stack, changes, settings, quality)
    balance.remain(in_stack(stack), "in regions of data.merge that others already hold, or of which a part is missing")
    average_population(stack, years, timing, quality)
    missing = coverage.ignored_blocks(panel.regions, years, settings) | unrecorded
    if not rows_omitted:
        coverage.check_curves(stack, ages.starts, missing, panel, settings)
        coverage.caution_of_holes(stack, ages, missing, panel, quality)
    coords = {"prefecture": panel.regions, "sex": panel.sexes, "year": years} | ages.input_coords
    cube = _as_cube(stack, coords, unrecorded, merges.as_attributes())
    balance.remain(in_stack(stack), f"{OTHER_YEARS}, or only at their ends" if NEIGHBOUR[timing] else OTHER_YEARS)
    if in_steps:
        cube.attrs["population"] = stated or "mid-year"
        cube.attrs["dates"] = [year + 0.5 * (year in half_years) for year in years.tolist()]
    cube, sums = drop_region_sums(
        cube, list(dict.fromkeys(merges.into.get(name, name) for name in file_order)), quality
    )
    subtotals = {
        label.name: label.members
        for records in aside
        for label in records.keys[REGION].values
        if isinstance(label, Subtotal)
    }
    return cube, groups_table(cube.prefecture.values.tolist(), {**subtotals, **declared, **sums})
