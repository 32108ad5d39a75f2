"""Rows by cause, split into those of all causes, which go on to make the cube, and those that will divide it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data.formats.grid import Labels
from mortflow.data.icd10 import CHAPTERS, EXTERNAL, INJURIES, codes_in, lies_within
from mortflow.data.layouts.dimension import combinations
from mortflow.data.layouts.meanings import ALL_CAUSES, OTHER_CAUSES, Cause
from mortflow.data.layouts.records import Records
from mortflow.data.panel.cause_cells import NEEDS_COUNTS, ROUNDING, CauseRows
from mortflow.data.panel.cause_grouping import group_names
from mortflow.data.panel.cause_nesting import NO_PARENT, nesting
from mortflow.data.panel.conflicts import conflict
from mortflow.data.panel.parts import joined_labels, joined_parts
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS, DataSettings


def _rows(tables: Sequence[Records]) -> tuple[dict[str, Labels], pd.DataFrame]:
    """All the records in one table. The rows of one `cell` differ only in their cause."""

    def each(labels: list[Labels | None], default: object) -> Labels:
        sizes = [len(records.row) for records in tables]
        return joined_labels([some or Labels.constant(default, n) for some, n in zip(labels, sizes, strict=True)])

    keys = {key: joined_labels([records.keys[key] for records in tables]) for key in KEYS}
    further = [
        joined_labels([joined_parts(records) for records in tables]),
        each([records.period for records in tables], None),
        joined_labels([Labels.constant(records.left_out, len(records.row)) for records in tables]),
    ]
    keys["cause"] = each([records.cause for records in tables], ALL_CAUSES)
    rows = pd.DataFrame({key: labels.codes.astype(np.int32) for key, labels in keys.items()})
    rows["cell"] = pd.factorize(combinations([*(keys[key] for key in KEYS), *further], len(rows)))[0]
    rows["value"] = np.concatenate([records.measures["deaths"] for records in tables])
    rows["table"] = np.repeat(np.arange(len(tables)), [len(records.row) for records in tables])
    rows["is_read"] = np.array([not records.left_out for records in tables])[rows.table]
    return keys, rows


def _twins(tables: Sequence[Records], rows: pd.DataFrame, alike: pd.Series) -> list[tuple[Records, int]]:
    starts = np.cumsum([0, *(len(records.row) for records in tables)])
    return [(tables[table], int(row - starts[table])) for row, table in rows.table[alike].items()]


def _distinct(tables: Sequence[Records], rows: pd.DataFrame, years: Labels, quality: Quality) -> pd.DataFrame:
    """Without exact duplicates, and without a cause's empty rows in the years before its first number."""
    year = pd.Series(np.array([getattr(when, "year", 0) for when in years.values])[rows.year], rows.index)
    is_in_use = year >= year.where(rows.value.notna()).groupby(rows.cause).transform("min")
    quality.add("empty rows of a cause in the years before its first number", (~is_in_use).sum(), "taken as no deaths")
    rows = rows[is_in_use].drop_duplicates(["cell", "cause", "value"])
    if len(twins := rows[rows.duplicated(["cell", "cause"]) & rows.is_read]):
        alike = (rows.cell == twins.cell.iloc[0]) & (rows.cause == twins.cause.iloc[0])
        raise conflict("deaths", _twins(tables, rows, alike))
    if len(negative := rows[(rows.value < 0) & rows.is_read]):
        [(records, row)] = _twins(tables, negative, negative.value == negative.value.iloc[0])[:1]
        raise InputError(f"{records.place(row)}: deaths is {negative.value.iloc[0]:g}, but cannot be negative.")
    return rows.drop_duplicates(["cell", "cause"])


def _check_one_population(tables: Sequence[Records], rows: pd.DataFrame) -> None:
    nobody = [np.full(len(records.row), np.nan) for records in tables]
    people = np.concatenate([one.measures.get("exposure", none) for one, none in zip(tables, nobody, strict=True)])
    by_cell = pd.Series(people[rows.index], rows.index)[rows.is_read].groupby(rows.cell)
    if len(cells := (spread := by_cell.max() - by_cell.min()).index[spread > 0]):
        (first, row), *_ = _twins(tables, rows, rows.cell == cells[0])
        raise InputError(
            f"{first.place(row)}: the population differs from that of other causes in the same region, sex, year and "
            "age. All causes have the same people at risk, so repeat one number, or give it in a file of its own."
        )


def _without_injuries(causes: Sequence[Cause], rows: pd.DataFrame, quality: Quality) -> pd.DataFrame:
    """Some offices list the same deaths twice: by their external cause, and by the nature of the injury."""
    is_injury, is_external = (
        np.array([lies_within(codes_in(cause.coded), codes_in(CHAPTERS[name])) for cause in causes])[rows.cause]
        for name in (INJURIES, EXTERNAL)
    )
    injured, external = (rows.value[is_so].groupby(rows.cause).sum().max() for is_so in (is_injury, is_external))
    if not abs(injured - external) <= ROUNDING * external:
        return rows
    quality.add("rows by the nature of the injury (S00-T98)", is_injury.sum(), "dropped, as the external causes again")
    return rows[~is_injury]


def _holder(rows: pd.DataFrame, parents: Array) -> Array:
    """For each row, the nearest label above its own that has a row in the same cell."""
    cell, present = rows.cell.to_numpy(np.int64) * len(parents), rows.cell * len(parents) + rows.cause
    holder = parents[rows.cause]
    while (is_absent := (holder != NO_PARENT) & ~np.isin(cell + holder, present)).any():
        holder[is_absent] = parents[holder[is_absent]]
    return holder


def _of_all_causes(rows: pd.DataFrame, total: int | None, source: str) -> tuple[pd.Series, pd.Series]:
    """The rows of the total, and in the years that have none, those that add up to it."""
    is_total = rows.cause == total
    has_total = (is_total & rows.is_read).groupby(rows.year).transform("any")
    beside = rows[has_total & rows.is_read & (rows.holder == total)]
    whole = rows.value[is_total & rows.cell.isin(beside.cell)].sum()
    if not has_total[rows.is_read].all() and beside.value.sum() < (1 - ROUNDING) * whole:
        raise InputError(
            f"{source}: some years have no total of all causes, and in the others the causes make up only "
            f"{beside.value.sum() / whole:.0%} of it. Add the total for every year, or narrow the file to those years."
        )
    return is_total & has_total, (rows.holder == NO_PARENT) & ~has_total


def _all_causes(tables: Sequence[Records], is_total: Array, is_added: Array) -> Iterator[Records]:
    starts = np.cumsum([len(records.row) for records in tables])[:-1]
    for records, total, added in zip(tables, np.split(is_total, starts), np.split(is_added, starts), strict=True):
        if total.any():
            yield replace(records.keep(total), cause=None)
        if added.any():
            kept = records.keep(added)
            yield replace(kept, parts=[*kept.parts, *filter(None, [kept.cause])], cause=None)
        if "exposure" in records.measures and not (total | added).any():
            yield replace(records, measures={"exposure": records.measures["exposure"]}, cause=None)


def _without_cause(records: Records) -> Iterator[Records]:
    """Of records with no deaths. The people are the same for every cause, and only the rate of all is of use."""
    if records.cause is None or "exposure" in records.measures:
        measures = {"exposure": records.measures["exposure"]} if records.cause else records.measures
        yield replace(records, measures=measures, cause=None)
    elif (is_total := records.cause.where(lambda cause: cause.is_total)).any():
        yield replace(records.keep(is_total), cause=None)


def split_causes(
    everything: Sequence[Records], source: str, settings: DataSettings, quality: Quality
) -> tuple[list[Records], CauseRows]:
    """The records of all causes together, and the rows by cause."""
    tables = [records for records in everything if "deaths" in records.measures]
    if not any(records.cause for records in tables if not records.left_out):
        raise InputError(f"{NEEDS_COUNTS}, and {source} has none by '{settings.causes}'. Supply them, or remove it.")
    keys, rows = _rows(tables)
    causes, count = keys.pop("cause").values, len(rows)
    _check_one_population(tables, rows)
    rows = _without_injuries(causes, _distinct(tables, rows, keys["year"], quality), quality)
    known = rows[rows.is_read & rows.value.notna()]
    parents, total = nesting(
        causes, csc_array((known.value, (known.cell, known.cause)), (rows.cell.max() + 1, len(causes))), quality
    )
    rows = rows.assign(holder=_holder(rows, parents))
    masks = [mask.reindex(range(count), fill_value=False).to_numpy() for mask in _of_all_causes(rows, total, source)]
    quality.balance.unread = {**quality.balance.unread, "of single causes": int((~masks[0] & ~masks[1]).sum())}
    together = [*_all_causes(tables, *masks)]
    together += [kept for records in everything if "deaths" not in records.measures for kept in _without_cause(records)]
    of_label = group_names(causes, parents, total, settings, quality)
    rows = rows[rows.is_read]
    used = {of_label[label] for label in rows.cause.unique()}
    names = sorted(used, key=lambda name: (name == OTHER_CAUSES, name.casefold()))
    group = np.array([*(names.index(name) if name in used else NO_PARENT for name in of_label), NO_PARENT])
    is_total = np.array([cause.is_total or label == total for label, cause in enumerate(causes)])
    rows = rows.assign(group=group[rows.cause], within=group[rows.holder], is_named=~is_total[rows.cause])
    return together, CauseRows(names, keys, rows[[*KEYS, "value", "group", "within", "is_named"]])
