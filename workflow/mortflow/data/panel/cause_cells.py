"""Dividing a finished cube's deaths among the causes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import BOTH, DIMS, Array
from mortflow.core.errors import InputError, listing
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.meanings import OPEN, OTHER_CAUSES, REST, AgeLabel, Skip
from mortflow.data.panel.cause_nesting import NO_PARENT
from mortflow.data.panel.small_counts import suppression_threshold
from mortflow.data.quality import Quality
from mortflow.data.regions import Merges
from mortflow.data.settings import KEYS

ROUNDING = 0.02  # of a year's deaths, by which the causes may exceed their total
NEGLIGIBLE = 1e-4  # of all deaths
SURELY_SOME = 30  # deaths, of which some would have a cause that is named
NEEDS_COUNTS = "data.causes needs the deaths of each cause, since their number tells how far a share can be trusted"


@dataclass(frozen=True)
class _Counted:
    """The rows on a cube's cells. All but `whole`, the deaths of all causes, have the cause as their first axis."""

    names: list[str]
    deaths: Array
    has_row: Array  # other than that of a total
    whole: Array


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

    def _counted(self, cube: xr.Dataset) -> _Counted:
        shape, positions = cube.deaths.shape, self._positions(cube)
        places = np.array([positions[key][self.rows[key]] for key in KEYS])
        is_placed = (places >= 0).all(axis=0)
        rows, size = self.rows[is_placed], int(np.prod(shape))
        cell, value = np.ravel_multi_index(places[:, is_placed], shape), rows.value.to_numpy()
        group, within = rows.group.to_numpy(), rows.within.to_numpy()
        moves, is_top = group != within, within == NO_PARENT
        deaths = np.bincount((group * size + cell)[moves], value[moves], len(self.names) * size)
        deaths -= np.bincount((within * size + cell)[moves & ~is_top], value[moves & ~is_top], len(deaths))
        has_row = np.bincount(group * size + cell, rows.is_named, len(deaths)) > 0
        whole = np.bincount(cell[is_top], value[is_top], size)
        return _Counted(self.names, deaths.reshape(-1, *shape), has_row.reshape(-1, *shape), whole.reshape(shape))

    def dividing(self, cube: xr.Dataset, source: str, quality: Quality) -> xr.DataArray:
        """The cube's deaths by cause. They are missing where the causes are not known."""
        if "deaths" not in cube:
            raise InputError(f"{NEEDS_COUNTS}, and {source} holds none. Supply deaths and populations.")
        counted = self._counted(cube)
        _check_ages(cube, counted.has_row, source)
        _check_within_total(cube, counted.deaths, self.names, source)
        is_known = _years_with_causes(cube, counted, source, quality)
        _caution_of_absent_rows(cube, counted, is_known, quality)
        counted = _without_empty_remainder(counted)
        deaths = np.where(is_known[:, None, :, None], _scaled(counted, cube.deaths.values, quality), np.nan)
        hidden = np.isnan(deaths) & cube.deaths.notnull().values & is_known[:, None, :, None]
        quality.add("missing or suppressed deaths of one cause", hidden.sum(), "estimated from what the total leaves")
        return xr.DataArray(deaths, {"cause": counted.names}, ("cause", *DIMS))


def _without_empty_remainder(counted: _Counted) -> _Counted:
    """A total that the causes add up to leaves no `other`."""
    if counted.has_row[-1].any() or np.nansum(counted.deaths[-1].clip(min=0)) >= NEGLIGIBLE * np.nansum(counted.whole):
        return counted
    return _Counted(counted.names[:-1], counted.deaths[:-1], counted.has_row[:-1], counted.whole)


def _scaled(counted: _Counted, total: Array, quality: Quality) -> Array:
    """To the cube's deaths. Rows that the cube counted once, such as a subtotal of ages, raised all causes alike."""
    quality.add(
        "cells whose causes exceed their total", (counted.deaths < -1e-6).any(axis=0).sum(), "scaled down to it"
    )
    deaths = counted.deaths.clip(min=0)
    whole = np.fmax(counted.whole, np.nansum(deaths, axis=0))
    return np.where(total == 0, 0, deaths * np.divide(total, whole, out=np.full(total.shape, np.nan), where=whole > 0))


def _years_with_causes(cube: xr.Dataset, counted: _Counted, source: str, quality: Quality) -> Array:
    """Region × year. Where deaths are few, no row of any cause may only mean that all were of other causes."""
    has_rows, yearly = counted.has_row.any(axis=(0, 2, 4)), np.nansum(cube.deaths.values, axis=(1, 3))
    is_known = has_rows | (has_rows.any(axis=0) & (yearly <= SURELY_SOME))
    if not is_known.any():
        raise InputError(f"{source} has no deaths by cause in the study's regions and years. Check data.years.")
    quality.add("years of a region with no deaths by cause", (~is_known & (yearly > 0)).sum(), "shares estimated")
    return is_known


def _caution_of_absent_rows(cube: xr.Dataset, counted: _Counted, is_known: Array, quality: Quality) -> None:
    """No row is read as no death, which is wrong where the rows were suppressed or lost."""
    named = counted.has_row.any(axis=(1, 2, 3, 4))
    deaths, has_row = counted.deaths[named], counted.has_row[named]
    if (least := suppression_threshold(deaths[has_row])) and (~has_row & (counted.whole > 0)).any():
        quality.caution(
            f"No cause has a count from 1 to {least - 1}, and some have no row, so small counts seem to be left out. "
            "They are read as 0, which makes the named causes too low where deaths are few",
            "Export the table with its suppressed rows",
        )
    yearly = np.nansum(counted.whole, axis=(1, 3)) * is_known
    expected = yearly * (np.nansum(deaths, axis=(1, 2, 4)) / yearly.sum(axis=0).clip(min=1))[:, None]
    if len(lost := np.argwhere(~has_row.any(axis=(2, 4)) & (expected > SURELY_SOME))):
        names = np.array(counted.names)[named]
        places = (f"'{names[i]}' in {cube.prefecture.values[j]} in {cube.year.values[k]}" for i, j, k in lost)
        quality.caution(
            f"There is no row of {listing(places, 3)}, where many such deaths were to be expected",
            "That is read as no deaths. Add the rows, with empty cells if the numbers are not known",
        )


def _check_ages(cube: xr.Dataset, has_row: Array, source: str) -> None:
    has_rows = has_row.any(axis=(0, 1, 2, 3))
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
