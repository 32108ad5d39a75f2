"""From records to a cube, checking that they form one panel."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.data.checks import coverage, limits
from mortflow.data.checks.grouping import common_ages
from mortflow.data.checks.merging import merge_regions, merged_names, merged_years, read_changes
from mortflow.data.checks.small_counts import SLACK, bound_suppressed_counts, restore_omitted_rows
from mortflow.data.checks.stack import Stack, stack_records
from mortflow.data.checks.totals import drop_region_totals, drop_unread_labels
from mortflow.data.layouts.labels import region_order
from mortflow.data.layouts.records import SUPPRESSED, Records
from mortflow.data.layouts.tables import Source
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

CALENDAR = np.arange(limits.LAST_YEAR + 2)
# The other year whose count, averaged with a year's own, gives its exposure.
_NEIGHBOUR = {"mid-year": 0, "start-of-year": 1, "end-of-year": -1}


def _wanted_rows(
    tables: Sequence[Records], regions: set[str], settings: DataSettings, quality: Quality
) -> Iterator[Records]:
    """The rows of the study's regions and years, with plain years. '1959-' gives way to '1959+'."""
    first, last = settings.years or (limits.FIRST_YEAR, limits.LAST_YEAR)

    def marked(records: Records, sign: int) -> dict[int, tuple[str, int]]:
        rows = np.flatnonzero(records.keys["year"].where(lambda year: year[1] == sign))
        return {row: (records.keys["prefecture"][row], records.keys["year"][row][0]) for row in rows.tolist()}

    changed = {key for records in tables for key in marked(records, 1).values()}
    for records in tables:
        unwanted = records.keys["prefecture"].where(lambda name: name not in regions)
        unwanted = unwanted | records.keys["year"].where(lambda year: not first - 1 <= year[0] <= last + 1)
        superseded = [row for row, key in marked(records, -1).items() if key in changed]
        unwanted[superseded] = True
        quality.add(
            "rows for the old territory in a year of change, such as 1959-",
            len(superseded),
            "dropped; the rows for the new territory, such as 1959+, are used",
        )
        years = replace(records.keys["year"], values=[year for year, _ in records.keys["year"].values])
        if not unwanted.all():
            yield replace(records, keys=records.keys | {"year": years}).keep(~unwanted)


def _has_data(stack: Stack) -> dict[str, Array]:
    """Region × sex × calendar year, for each measure."""
    masks: dict[str, Array] = {}
    for name, values in stack.values.items():
        measure = "deaths" if name == SUPPRESSED else name
        mask = masks.setdefault(measure, np.zeros((*values.shape[:2], len(CALENDAR)), dtype=bool))
        mask[..., stack.labels["year"]] |= ~np.isnan(values).all(axis=-1)
    return masks


def _timing(found: str | None, has_data: dict[str, Array], settings: DataSettings, quality: Quality) -> str:
    """What the population counts. The file's word is acted on only where that costs no year."""
    if "exposure" not in has_data:
        if settings.population not in (None, "mid-year"):
            raise InputError("data.population is set, but the data hold no population. Remove the setting.")
        return "mid-year"
    if settings.population or not found:
        return settings.population or "mid-year"
    counted = has_data["exposure"].any(axis=(0, 1))
    others = [mask.any(axis=(0, 1)) for name, mask in has_data.items() if name != "exposure"]
    if others and (np.roll(counted, -_NEIGHBOUR[found]) | ~(counted & others[0])).all():
        return found
    quality.caution(
        f"The population seems to be counted at the {found.replace('-of-', ' of the ')}, but an exposure is the "
        "mid-year or average population. It is used as it stands, which biases the rates of the old",
        f"Set data.population: {found} to average each two years' counts, or data.population: mid-year to keep them",
    )
    return "mid-year"


def _study_years(
    has_data: dict[str, Array], shift: int, panel: coverage.Panel, settings: DataSettings, quality: Quality
) -> Array:
    for name, mask in has_data.items():
        for region, sex in np.argwhere(~mask.any(axis=2))[:1]:
            raise InputError(
                f"{panel.name(region, sex)} has no {name}. Add them, spell the region alike in all files, "
                "or list it in data.exclude."
            )
    masks = [mask & np.roll(mask, -shift, axis=2) if name == "exposure" else mask for name, mask in has_data.items()]
    usable, ignored = np.all(masks, axis=0), coverage.ignored_blocks(panel.regions, CALENDAR, settings)
    if not usable.any():
        raise InputError(f"{panel.files[0]}: no year has all of {', '.join(has_data)}. Check the files' years.")
    years = coverage.choose_years(usable, ignored, panel, settings, quality)
    lost = np.flatnonzero(np.asarray(has_data.get("deaths", usable)).any(axis=(0, 1)) != usable.any(axis=(0, 1)))
    lost = lost[(lost >= settings.years[0]) & (lost <= settings.years[1])] if settings.years else lost
    needs = " and the population at both their ends" if shift else " and a population"
    quality.add(f"years that do not have both deaths{needs} ({', '.join(map(str, lost[:5]))})", len(lost), "dropped")
    return years


def _average_population(stack: Stack, years: Array, timing: str, quality: Quality) -> None:
    if shift := _NEIGHBOUR[timing]:
        counts = stack.values["exposure"]
        counts[:] = (counts + np.roll(counts, -shift, axis=2)) / 2
        quality.add(f"years with {timing} populations", len(years), "exposure is the mean of the counts at both ends")
    stack.select("year", [stack.labels["year"].index(year) for year in years])


def assemble(source: Source, place: str, settings: DataSettings, quality: Quality) -> xr.Dataset:
    """The measures that the records hold, over the years of the study. The source gives its records up."""
    if not source.records:
        raise InputError(f"{place} holds no rows for a single sex, year and age. Supply data by sex and age.")
    files = {name: records.source for records in source.records for name in records.keys["prefecture"].values}
    limits.check_size(place, len(files), 1, 1, 1)
    regions = region_order(coverage.choose_regions(files, place, settings, quality))
    changes = read_changes(regions, settings, quality)
    parts = merged_names(regions, changes)
    tables = list(_wanted_rows(source.records, set(regions), settings, quality))
    source.records.clear()
    if not tables:
        raise InputError(f"{place} holds none of the years that data.years asks for. Correct that setting.")
    present = {year for records in tables for year in records.keys["year"].values}
    gaps = np.flatnonzero(coverage.ignored_blocks(list(parts), CALENDAR, settings).any(axis=0)).tolist()
    present |= {year for year in gaps if min(present) < year < max(present)}
    stack = stack_records(tables, regions, sorted(present), place, settings, quality)
    drop_unread_labels(stack, tables, quality)
    del tables
    rows_omitted = restore_omitted_rows(stack, quality)
    has_data = {name: merged_years(mask, parts) for name, mask in _has_data(stack).items()}
    panel = coverage.Panel(list(parts), stack.labels["sex"], [files[regions[own[0]]] for own in parts.values()])
    timing = _timing(source.timing, has_data, settings, quality)
    years = _study_years(has_data, _NEIGHBOUR[timing], panel, settings, quality)
    needed = {*years, *(years + _NEIGHBOUR[timing])}
    stack.select("year", [i for i, year in enumerate(stack.labels["year"]) if year in needed])
    in_use = np.any([rows.any(axis=(0, 1, 2)) for rows in stack.has_row.values()], axis=0)
    stack.select("age", np.flatnonzero(in_use).tolist())
    bound_suppressed_counts(stack, place, settings, quality)
    stack.has_row.pop(SUPPRESSED, None)
    ages = common_ages(stack, rows_omitted, place, quality)
    merges, regions = merge_regions(stack, changes, settings, quality), panel.regions
    _average_population(stack, years, timing, quality)
    if not rows_omitted:
        coverage.check_curves(stack, ages.starts, coverage.ignored_blocks(regions, years, settings), panel, settings)
    values = stack.values
    if (slack := values.pop(SLACK, None)) is not None:
        least = np.where(slack > 0, values["deaths"], np.nan)
        values |= {"deaths_at_least": least, SUPPRESSED: least + slack}
        values["deaths"][slack > 0] = np.nan
    coords = {"prefecture": regions, "sex": panel.sexes, "year": years} | ages.input_coords
    cube = xr.Dataset({name: (DIMS, array) for name, array in values.items()}, coords, merges.as_attributes())
    return drop_region_totals(cube, list(dict.fromkeys(merges.into.get(name, name) for name in files)), quality)
