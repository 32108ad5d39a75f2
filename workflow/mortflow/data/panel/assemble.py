"""From records to a cube, checking that they form one panel."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.advice import flow
from mortflow.data.detect.labels import region_order
from mortflow.data.detect.study import Source
from mortflow.data.layouts.records import SUPPRESSED, Records
from mortflow.data.panel import coverage
from mortflow.data.panel.grouping import common_ages
from mortflow.data.panel.merging import merge_regions, merged_names, merged_years, read_changes
from mortflow.data.panel.parts import half_years_of, join_parts
from mortflow.data.panel.populations import (
    NEIGHBOUR,
    OLD_TERRITORY,
    average_population,
    check_unit,
    one_date,
    stated_timing,
    usable_timing,
)
from mortflow.data.panel.small_counts import SLACK, bound_suppressed_counts, restore_omitted_rows
from mortflow.data.panel.stack import Stack, stack_records
from mortflow.data.panel.totals import drop_region_totals, drop_unread_labels, without_lone_totals
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings, config_lines

MOST_EXCLUDED = 60
CALENDAR = np.arange(limits.LAST_YEAR + 2)


def _wanted_rows(
    tables: Sequence[Records], regions: set[str], keeps_old_territory: bool, settings: DataSettings, quality: Quality
) -> Iterator[Records]:
    """The rows of the study's regions and years, with plain years. '1959-' gives way to '1959+'."""
    first, last = settings.span or (limits.FIRST_YEAR, limits.LAST_YEAR)

    def marked(records: Records, sign: int) -> dict[int, tuple[str, int]]:
        rows = np.flatnonzero(records.keys["year"].where(lambda year: year[1] == sign))
        return {row: (records.keys["prefecture"][row], records.keys["year"][row][0]) for row in rows.tolist()}

    changed = {key for records in tables for key in marked(records, 1).values()}
    for records in tables:
        is_other = records.keys["prefecture"].where(lambda name: name not in regions)
        is_other = is_other | records.keys["year"].where(lambda year: not first - 1 <= year[0] <= last + 1)
        unwanted = is_other.copy()
        superseded = [row for row, key in marked(records, -1).items() if key in changed]
        unwanted[superseded] = True
        quality.add(
            "rows for the old territory in a year of change, such as 1959-",
            len(superseded),
            "dropped; the rows for the new territory, such as 1959+, are used",
        )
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


def _exclusion(has_data: dict[str, Array], panel: coverage.Panel, settings: DataSettings) -> str:
    """The config that leaves out the regions which lack a measure, unless two spellings may be the cause."""
    lacks = [~mask.any(axis=(1, 2)) for mask in has_data.values()]
    is_lacking = np.any(lacks, axis=0)
    if sum(own.any() for own in lacks) != 1 or is_lacking.all() or is_lacking.sum() > MOST_EXCLUDED:
        return ""
    return config_lines(f"exclude: {flow([*settings.exclude, *np.array(panel.regions)[is_lacking].tolist()])}")


def _study_years(
    has_data: dict[str, Array],
    shift: int,
    panel: coverage.Panel,
    settings: DataSettings,
    quality: Quality,
    in_steps: bool,
) -> tuple[Array, Array]:
    """The study's years, and the region × year mask of those that `data.years: all` leaves missing."""
    for name, mask in has_data.items():
        if len(lacking := np.argwhere(~mask.any(axis=2))):
            raise InputError(
                f"{panel.name(*lacking[0])} has no {name}. Add them, spell the region alike in all files, "
                f"or list it in data.exclude.{_exclusion(has_data, panel, settings)}"
            )
    masks = [mask & np.roll(mask, -shift, axis=2) if name == "exposure" else mask for name, mask in has_data.items()]
    usable, ignored = np.all(masks, axis=0), coverage.ignored_blocks(panel.regions, CALENDAR, settings)
    if not usable.any():
        raise InputError(f"{panel.files[0]}: no year has all of {', '.join(has_data)}. Check the files' years.")
    unrecorded = coverage.unrecorded(usable, settings)
    years = coverage.choose_years(usable, ignored | unrecorded, panel, settings, quality, in_steps=in_steps)
    lost = np.flatnonzero(np.asarray(has_data.get("deaths", usable)).any(axis=(0, 1)) != usable.any(axis=(0, 1)))
    lost = lost[(lost >= settings.span[0]) & (lost <= settings.span[1])] if settings.span else lost
    needs = " and the population at both their ends" if shift else " and a population"
    quality.add(f"years that do not have both deaths{needs} ({', '.join(map(str, lost[:5]))})", len(lost), "dropped")
    return years, unrecorded[:, years]


def assemble(
    source: Source, place: str, settings: DataSettings, quality: Quality, in_steps: bool = False
) -> xr.Dataset:
    """The measures that the records hold, over the years of the study. The source gives its records up.

    A projection may be `in_steps` of several years. Its populations then stay as counted, and an attribute says when.
    Another has its `dates`, where 2025 is the middle of 2025.
    """
    if not source.records:
        raise InputError(f"{place} holds no rows for a single sex, year and age. Supply data by sex and age.")
    files = {name: records.source for records in source.records for name in records.keys["prefecture"].values}
    limits.check_size(place, len(files), 1, 1, 1)
    regions = region_order(coverage.choose_regions(files, place, settings, quality))
    regions = without_lone_totals(regions, source.records, quality)
    changes = read_changes(regions, settings, quality)
    parts = merged_names(regions, changes)
    tables = join_parts(one_date(source.records, settings, quality), in_steps, quality)
    source.records.clear()
    half_years = half_years_of(tables)
    stated = stated_timing(tables, settings, quality)
    tables = list(_wanted_rows(tables, set(regions), stated not in (None, "mid-year"), settings, quality))
    if not tables:
        raise InputError(f"{place} holds none of the years that data.years asks for. Correct that setting.")
    present = {year for records in tables for year in records.keys["year"].values}
    gaps = np.flatnonzero(coverage.ignored_blocks(list(parts), CALENDAR, settings).any(axis=0)).tolist()
    present |= {year for year in gaps if min(present) < year < max(present)}
    stack = stack_records(tables, regions, sorted(present), place, settings, quality)
    drop_unread_labels(stack, tables, quality)
    check_unit(stack, tables)
    del tables
    rows_omitted = restore_omitted_rows(stack, quality)
    has_data = {name: merged_years(mask, parts) for name, mask in _has_data(stack).items()}
    panel = coverage.Panel(list(parts), stack.labels["sex"], [files[regions[own[0]]] for own in parts.values()])
    timing = "mid-year" if in_steps else usable_timing(stated, has_data, settings, quality)
    years, unrecorded = _study_years(has_data, NEIGHBOUR[timing], panel, settings, quality, in_steps)
    needed = {*years, *(years + NEIGHBOUR[timing])}
    stack.select("year", [i for i, year in enumerate(stack.labels["year"]) if year in needed])
    in_use = np.any([rows.any(axis=(0, 1, 2)) for rows in stack.has_row.values()], axis=0)
    stack.select("age", np.flatnonzero(in_use).tolist())
    bound_suppressed_counts(stack, place, settings, quality)
    stack.has_row.pop(SUPPRESSED, None)
    ages = common_ages(stack, rows_omitted, place, quality)
    merges, regions = merge_regions(stack, changes, settings, quality), panel.regions
    average_population(stack, years, timing, quality)
    if not rows_omitted:
        missing = coverage.ignored_blocks(regions, years, settings) | unrecorded
        coverage.check_curves(stack, ages.starts, missing, panel, settings)
    values = stack.values
    if (slack := values.pop(SLACK, None)) is not None:
        least = np.where(slack > 0, values["deaths"], np.nan)
        values |= {"deaths_at_least": least, SUPPRESSED: least + slack}
        values["deaths"][slack > 0] = np.nan
    for array in values.values():
        array.swapaxes(1, 2)[unrecorded] = np.nan
    coords = {"prefecture": regions, "sex": panel.sexes, "year": years} | ages.input_coords
    cube = xr.Dataset({name: (DIMS, array) for name, array in values.items()}, coords, merges.as_attributes())
    if in_steps:
        cube.attrs["population"] = stated or "mid-year"
        cube.attrs["dates"] = [year + 0.5 * (year in half_years) for year in years.tolist()]
    return drop_region_totals(cube, list(dict.fromkeys(merges.into.get(name, name) for name in files)), quality)
