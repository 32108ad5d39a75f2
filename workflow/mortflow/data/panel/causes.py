"""Deaths by cause: the rows of all causes go on to make the cube, and the causes then divide its deaths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import csc_array

from mortflow.core.ages import Ages
from mortflow.core.arrays import BOTH, DIMS, Array
from mortflow.core.errors import InputError, listing
from mortflow.data.formats.grid import Labels
from mortflow.data.icd10 import CHAPTERS, EXTERNAL, INJURIES, codes_in, lies_within
from mortflow.data.layouts.dimension import combinations
from mortflow.data.layouts.meanings import ALL_CAUSES, OPEN, OTHER_CAUSES, REST, AgeLabel, Cause, Skip
from mortflow.data.layouts.records import Records
from mortflow.data.panel.cause_grouping import group_names
from mortflow.data.panel.cause_nesting import NO_PARENT, nesting
from mortflow.data.panel.conflicts import conflict
from mortflow.data.panel.parts import joined_labels, joined_parts
from mortflow.data.quality import Quality
from mortflow.data.regions import Merges
from mortflow.data.settings import KEYS, DataSettings

ROUNDING = 0.02  # of a year's deaths, by which the causes may exceed their total
NEGLIGIBLE = 1e-4  # of all deaths
SURELY_SOME = 30  # deaths, of which some would have a cause that is named
NEEDS_COUNTS = "data.causes needs the deaths of each cause, since their number tells how far a share can be trusted"


@dataclass(frozen=True)
class CauseRows:
    """Rows of deaths. Each adds to its `group`, and takes as many from the group that it lies `within`, if any."""

    names: list[str]
    keys: dict[str, Labels]
    rows: pd.DataFrame

    def _positions(self, cube: xr.Dataset) -> dict[str, Array]:
        """By key and label: its place in the cube, or -1."""
        ages, into = Ages.of(cube), Merges.of(cube).into
        regions, sexes, years = ({label: i for i, label in enumerate(cube[dim].values.tolist())} for dim in DIMS[:3])
        if BOTH in sexes:
            held = [self.keys["sex"].values[code] for code in self.rows.sex[self.rows.is_named].unique()]
            sexes = {Skip.TOTAL: 0} if Skip.TOTAL in held else dict.fromkeys(held, 0)

        def of_age(age: object) -> int:
            if not isinstance(age, AgeLabel):
                return -1
            group = len(ages) - 1 if age.first == REST else int(ages.holding(age.first))
            return group if (age.end or 0) <= [*ages.firsts[1:], OPEN][group] else -1

        found = {
            "prefecture": [regions.get(into.get(name, name), -1) for name in self.keys["prefecture"].values],
            "sex": [sexes.get(sex, -1) for sex in self.keys["sex"].values],
            "year": [years.get(when.year, -1) for when in self.keys["year"].values],
            "age": [of_age(age) for age in self.keys["age"].values],
        }
        return {key: np.array(places) for key, places in found.items()}

    def _counted(self, cube: xr.Dataset) -> tuple[Array, Array, Array]:
        """Cause × cell deaths, each cell's deaths of all causes, and whether it has a row of a named cause."""
        shape, positions = cube.deaths.shape, self._positions(cube)
        places = np.array([positions[key][self.rows[key]] for key in KEYS])
        rows, size = self.rows[is_placed := (places >= 0).all(axis=0)], int(np.prod(shape))
        cell, value = np.ravel_multi_index(places[:, is_placed], shape), rows.value.to_numpy()
        group, within = rows.group.to_numpy(), rows.within.to_numpy()
        moves, is_top = group != within, within == NO_PARENT
        counted = np.bincount((group * size + cell)[moves], value[moves], len(self.names) * size)
        counted -= np.bincount((within * size + cell)[moves & ~is_top], value[moves & ~is_top], len(counted))
        whole, is_named = np.bincount(cell[is_top], value[is_top], size), np.bincount(cell, rows.is_named, size) > 0
        return counted.reshape(-1, *shape), whole.reshape(shape), is_named.reshape(shape)

    def dividing(self, cube: xr.Dataset, source: str, quality: Quality) -> xr.DataArray:
        """The cube's deaths by cause. They are missing where the causes are not known."""
        if "deaths" not in cube:
            raise InputError(f"{NEEDS_COUNTS}, and {source} holds none. Supply deaths and populations.")
        deaths, (counted, whole, is_named) = cube.deaths.values, self._counted(cube)
        _check_ages(cube, is_named, source)
        _check_within_total(cube, counted, self.names, source)
        quality.add("cells whose causes exceed their total", (counted < -1e-6).any(axis=0).sum(), "scaled down to it")
        counted, names = counted.clip(min=0), self.names
        is_remainder = not (self.rows.is_named & (self.rows.group == len(names) - 1)).any()
        if is_remainder and np.nansum(counted[-1]) < NEGLIGIBLE * np.nansum(deaths):
            counted, names = counted[:-1], names[:-1]
        # Rows that the cube counted once, such as a subtotal of ages, have raised all causes alike.
        whole = np.fmax(whole, np.nansum(counted, axis=0))
        counted *= np.divide(deaths, whole, out=np.where(deaths == 0, 0, np.nan), where=whole > 0)
        counted[:, deaths == 0] = 0
        has_rows, yearly = is_named.any(axis=(1, 3)), np.nansum(deaths, axis=(1, 3))
        is_unknown = ~has_rows.any(axis=0) | (~has_rows & (yearly > SURELY_SOME))
        counted.transpose(1, 3, 0, 2, 4)[is_unknown] = np.nan
        if is_unknown.all():
            raise InputError(f"{source} has no deaths by cause in the study's regions and years. Check data.years.")
        quality.add("years of a region with no deaths by cause", (is_unknown & (yearly > 0)).sum(), "shares estimated")
        hidden = np.isnan(counted) & ~np.isnan(deaths) & ~is_unknown[:, None, :, None]
        quality.add("missing or suppressed deaths of one cause", hidden.sum(), "estimated from what the total leaves")
        return xr.DataArray(counted, {"cause": names}, ("cause", *DIMS))


def _check_ages(cube: xr.Dataset, is_named: Array, source: str) -> None:
    has_rows = is_named.any(axis=(0, 1, 2))
    lacking = ~has_rows & (np.nansum(cube.deaths.values, axis=(0, 1, 2)) > 0.02 * np.nansum(cube.deaths.values))
    if lacking.any() and has_rows.any():
        raise InputError(
            f"{source} has no deaths by cause at the ages {listing(np.array(Ages.of(cube).labels)[lacking])}. Give "
            "the causes the same age groups as the deaths of all causes, with rows of zeros where nobody died."
        )


def _check_within_total(cube: xr.Dataset, counted: Array, names: Sequence[str], source: str) -> None:
    excess = -np.nansum(counted, axis=(1, 2, 4))
    if (is_over := excess > ROUNDING * np.nansum(cube.deaths.values, axis=(0, 1, 3)) + 1).any():
        cause, year = np.argwhere(is_over)[0]
        whole = "their total" if names[cause] == OTHER_CAUSES else f"'{names[cause]}', which holds them"
        raise InputError(
            f"{source}: in {cube.year.values[year]} the causes have {excess[cause, year]:,.0f} more deaths than "
            f"{whole}, so some must lie within others. Keep one level of them with data.where, or name a column "
            "with their ICD-10 codes in data.causes."
        )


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


def _distinct(tables: Sequence[Records], rows: pd.DataFrame, quality: Quality) -> pd.DataFrame:
    """Without exact duplicates, and without the causes that are empty throughout a year: they were not yet in use."""
    is_in_use = rows.value.notna().groupby([rows.cause, rows.year]).transform("any")
    quality.add("empty rows of a cause that has no number in that year", (~is_in_use).sum(), "taken as no deaths")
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
    rows = _without_injuries(causes, _distinct(tables, rows, quality), quality)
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
