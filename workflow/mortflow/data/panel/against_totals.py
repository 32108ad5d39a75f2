"""The totals that were left out, held against the parts that were read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.data.balance import WORDS
from mortflow.data.layouts.dimension import REGION
from mortflow.data.layouts.meanings import AgeLabel, Skip, Subtotal, When
from mortflow.data.layouts.records import IN_TOTALS, OF_SUM, Records
from mortflow.data.panel.small_counts import SLACK
from mortflow.data.panel.stack import Stack
from mortflow.data.panel.totals import TOLERANCE, UNSHOWN
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS

# What a label can be, besides one of the stack's own. The totals count down from `TOTAL`.
UNREAD_PART, OTHER, TOTAL = -1, -2, -3
MANY_SHORT = 0.25
RATES_APART, MANY_OUTSIDE = 1.01, 0.05  # Rounding and smoothing move a few rates of a total beyond those of its parts.
BASES = (1000, 100, 10, 5, 3)  # to which counts may be rounded
Over = tuple[bool, ...]  # whether a total is over the regions, the sexes and the ages


@dataclass(frozen=True)
class Placed:
    """Rows that were left out, by their positions along the stack's four keys."""

    records: Records
    positions: Array  # key × row

    @cached_property
    def kinds(self) -> Array:
        """The same, with 0 for any label of the stack and `TOTAL` for any total."""
        return self.positions.clip(TOTAL, 0).astype(np.int8)

    def rows(self, over: Over, *, are_totals: bool) -> Array:
        """Those that are totals over just these keys, or else the parts of such totals that were not read."""
        summed = np.insert(over, 2, False)
        if are_totals:
            is_total = self.records.left_out in ((IN_TOTALS, OF_SUM) if any(over) else (OF_SUM,))
            return (self.kinds == np.where(summed, TOTAL, 0).astype(np.int8)[:, None]).all(axis=0) & is_total
        along, is_placed = self.kinds[summed], (self.kinds[~summed] == 0).all(axis=0)
        return is_placed & (along >= UNREAD_PART).all(axis=0) & (along == UNREAD_PART).any(axis=0)


class Totals:
    """A study's totals over regions, sexes and ages."""

    def __init__(
        self,
        stack: Stack,
        of_regions: Mapping[str, tuple[str, ...] | None],
        declared: Mapping[str, tuple[str, ...]],
        nested: Sequence[int],
    ) -> None:
        """`of_regions` has the names that are totals, and `nested` the positions of any that the stack still has."""
        self.stack, self.of_regions, self.nested = stack, of_regions, set(nested)
        self.position = {key: {label: i for i, label in enumerate(stack.labels[key])} for key in KEYS}
        self.areas: dict[Subtotal | str, int] = {}  # the totals over regions, numbered from 0
        # A region that was left out is no further part where it holds others, or lies within one that was read.
        self.overlapping = {*declared, *(part for name in stack.labels[REGION] for part in declared.get(name, ()))}

    def _position(self, key: str, label: Any) -> int:
        if isinstance(label, When):
            label = label.year if label[1:4] == When(0)[1:4] else None
        if label in self.position[key]:
            return self.position[key][label]
        if key == REGION and (isinstance(label, Subtotal) or label is Skip.TOTAL or label in self.of_regions):
            return TOTAL - self.areas.setdefault(label if isinstance(label, Subtotal) else str(label), len(self.areas))
        if key == "year":
            return OTHER
        is_unread_region = key == REGION and isinstance(label, str)
        return TOTAL if label is Skip.TOTAL else UNREAD_PART if label is Skip.UNKNOWN or is_unread_region else OTHER

    def place(self, records: Records) -> Placed:
        """Where some rows belong."""
        labels = [(key, records.keys[key]) for key in KEYS]
        found = [
            np.array([self._position(key, value) for value in column.values])[column.codes] for key, column in labels
        ]
        return Placed(records, np.array(found, np.int32))

    def _members(self, area: Subtotal | str) -> set[str] | None:
        members = area.members if isinstance(area, Subtotal) else self.of_regions.get(area)
        return None if members is None else set(members)

    def _sum(self, values: Array, over: Over) -> Array:
        """Over the keys of a total. The first axis then has the `areas`, if it is over regions."""
        axes = tuple(axis for axis, is_summed in zip((1, 3), over[1:], strict=True) if is_summed)
        values = values.sum(axis=axes, keepdims=True)
        if not over[0]:
            return values
        sums = []
        for members in map(self._members, self.areas):
            held = self.position[REGION].keys() if members is None else members & self.position[REGION].keys()
            sums.append(values[sorted({self.position[REGION][name] for name in held} - self.nested)].sum(axis=0))
        return np.array(sums)

    def _cells(self, placed: Placed, rows: Array, over: Over) -> tuple[Array, ...]:
        region, sex, year, age = placed.positions if rows.all() else placed.positions.compress(rows, axis=1)
        return TOTAL - region if over[0] else region, sex * (not over[1]), year, age * (not over[2])

    def _unread(self, aside: Sequence[Placed], measure: str, over: Over, parts: Array) -> None:
        """Add the parts that were not read, such as those of unknown age, to the sums."""
        for placed in aside:
            if not (rows := placed.rows(over, are_totals=False)).any():
                continue
            values, (_, *others) = (
                np.nan_to_num(placed.records.measures[measure][rows]),
                self._cells(placed, rows, over),
            )
            if not over[0]:
                np.add.at(parts, (placed.positions[0, rows], *others), values)
            for area, members in enumerate(map(self._members, self.areas)) if over[0] else ():
                names = placed.records.keys[REGION]
                within = (set(names.values) if members is None else members) - self.overlapping
                is_within = names.where(within.__contains__)
                np.add.at(parts[area], tuple(others), values * is_within[rows])

    def compare(self, aside: Sequence[Placed], measure: str) -> Iterator[tuple[Over, str, Array, Array, Array]]:
        """Each kind of total with its file, its values, those of its parts, and where the two are too far apart."""
        values, slack = self.stack.values[measure], self.stack.values.get(SLACK) if measure == "deaths" else None
        is_known = ~np.isnan(values)
        is_lacking = ~is_known & is_known.any(axis=(0, 1), keepdims=True)
        sample = values[is_known][:100_000]
        base = next((base for base in BASES if (np.round(sample / base) * base == sample).all()), 1)
        known = values if is_known.all() else np.where(is_known, values, 0)
        for over in product((False, True), repeat=3):
            holding = [(placed, rows) for placed in aside if (rows := placed.rows(over, are_totals=True)).any()]
            if not holding or (over[2] and not _start_at_birth(self.stack)):
                continue
            parts, count = self._sum(known, over), self._sum(is_known, over)
            self._unread(aside, measure, over, parts)
            totals = np.full(parts.shape, np.nan)
            for placed, rows in holding:
                totals[self._cells(placed, rows, over)] = placed.records.measures[measure][rows]
            totals[count == 0] = np.nan
            if not (np.abs(totals - parts) > 1).any():
                yield over, holding[0][0].records.source, totals, parts, np.zeros(parts.shape, dtype=bool)
                continue
            allowed = base * (1 + (1 + (base > 1)) * np.sqrt(count)) + TOLERANCE * totals * (measure == "exposure")
            hidden = 0 if slack is None else self._sum(np.nan_to_num(slack), over)
            short, beyond = (np.fmax(gap - allowed, 0) for gap in (totals - parts - hidden, parts - totals))
            # Those of unknown age, sex or region may have no row. They are then few, and are lacking in many totals.
            lack, whole = (np.nansum(counts, axis=3, keepdims=True) for counts in (totals - parts, totals))
            is_usual = np.count_nonzero(lack >= 0.5) > MANY_SHORT * np.count_nonzero(whole)
            is_slight = (
                is_usual & (short.sum(axis=3, keepdims=True) < UNSHOWN * whole) & (self._sum(is_lacking, over) == 0)
            )
            yield over, holding[0][0].records.source, totals, parts, (beyond > 0) | ((short > 0) & ~is_slight)

    def name(self, over: Over, cell: Sequence[Any]) -> str:
        """One total, for a message."""
        labels = self.stack.labels
        region = list(self.areas)[cell[0]] if over[0] else labels[REGION][cell[0]]
        sex = "both sexes" if over[1] else labels["sex"][cell[1]]
        age = "all ages" if over[2] else f"age {labels['age'][cell[3]]}"
        return f"{region}, {sex}, {labels['year'][cell[2]]}, {age}"


def _start_at_birth(stack: Stack) -> bool:
    return any(isinstance(age, AgeLabel) and age.first == 0 for age in stack.labels["age"])


def hold_against_totals(
    totals: Totals, aside: Sequence[Records], measures: Sequence[str], ignored: Array, quality: Quality
) -> None:
    """Caution of totals that are not the sums of their parts. `ignored` is the region × year mask of `data.ignore`."""
    placed = [totals.place(records) for records in aside]
    for measure in measures:
        of_measure, gaps = [rows for rows in placed if measure in rows.records.measures], []
        for over, source, whole, parts, is_apart in totals.compare(of_measure, measure) if of_measure else ():
            is_apart &= ~(np.asarray(ignored.any(axis=0))[None] if over[0] else ignored)[:, None, :, None]
            gaps.append(float(np.nansum(np.abs(whole - parts))))
            if is_apart.any():
                worst = np.unravel_index(np.where(is_apart, np.abs(whole - parts), 0).argmax(), whole.shape)
                is_shown = (
                    ~np.isnan(whole) & is_apart.any(axis=(1, 2, 3), keepdims=True) if over[0] else ~np.isnan(whole)
                )
                keys = " and ".join(
                    key for key, is_summed in zip(("regions", "sexes", "ages"), over, strict=True) if is_summed
                )
                quality.caution(
                    f"The totals over {keys or 'what data.sum adds up'} in {source} give {whole[is_shown].sum():,.0f} "
                    f"{WORDS[measure]}, and their parts {parts[is_shown].sum():,.0f}. For {totals.name(over, worst)} "
                    f"they give {whole[worst]:,.0f} against {parts[worst]:,.0f}",
                    "Only the parts are read. Unless you chose only some of them, check that none is missing, "
                    "mistyped or misread, as `mortflow check` shows"
                    + (". A region whose name is taken for a total needs another name" if over[0] else ""),
                )
                break
        if gaps:
            verdict = (
                f"differ from their parts by up to {max(gaps):,.0f} in all" if max(gaps) >= 0.5 else "equal their parts"
            )
            quality.balance.against_totals[measure] = f"The totals {verdict}."


def caution_of_outlying_rates(totals: Totals, aside: Sequence[Records], quality: Quality) -> None:
    """Rates do not add up, but those of a total lie between the lowest and the highest of its regions."""
    rates, over = totals.stack.values["rate"], (True, False, False)
    lowest, highest = np.fmin.reduce(rates), np.fmax.reduce(rates)
    for placed in (totals.place(records) for records in aside if "rate" in records.measures):
        rows = placed.rows(over, are_totals=True)
        area, *cell = placed.positions[:, rows]
        rate = placed.records.measures["rate"][rows]
        is_outside = (rate < lowest[tuple(cell)] / RATES_APART) | (rate > highest[tuple(cell)] * RATES_APART)
        for number, name in enumerate(totals.areas):
            is_its = area == TOTAL - number
            if (count := is_outside[is_its].sum()) > MANY_OUTSIDE * is_its.sum():
                quality.caution(
                    f"{name} is left out as a total, but {count:,} of its {is_its.sum():,} rates in "
                    f"{placed.records.source} lie outside those of all the regions",
                    "Unless you chose only some of its regions, it is one itself, and needs another name",
                )
