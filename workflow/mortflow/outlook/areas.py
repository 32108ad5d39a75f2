"""The areas of a study: its regions, the groups of every level, and the nation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import BOTH, Array
from mortflow.core.errors import InputError, listing

EVERYONE = "all"


@dataclass(frozen=True)
class Groups:
    """The groups of every level, and then the nation."""

    names: list[str]
    levels: list[str]
    members: list[Array]  # the positions of each group's regions
    order: Array  # of the regions, such that each group's stand together where the levels nest

    @classmethod
    def of(cls, regions: list[str], table: pd.DataFrame | None) -> "Groups":
        """From a row for each region and a column for each level. A name at two levels gets the level added."""
        table = pd.DataFrame(index=regions) if table is None else checked_groups(table, regions)
        found = {EVERYONE: (EVERYONE, np.arange(len(regions)))}
        for level, column in table.items():
            for name, members in sorted(column.groupby(column.to_numpy()).indices.items()):
                is_new = name not in found or np.array_equal(found[name][1], members)
                found.setdefault(str(name) if is_new else f"{name} ({level})", (str(level), members))
        keys = [pd.factorize(table[level])[0] for level in sorted(table, key=lambda level: -table[level].nunique())]
        found[EVERYONE] = found.pop(EVERYONE)
        levels, members = zip(*found.values(), strict=True)
        return cls(list(found), list(levels), list(members), np.lexsort([np.arange(len(regions)), *keys]))

    @property
    def kinds(self) -> list[str]:
        """Each one's kind of area."""
        return ["group"] * (len(self.names) - 1) + ["nation"]

    def with_regions(self, values: Array) -> Array:
        """Area × … from prefecture × … values: the regions' own, and then their sums."""
        return np.concatenate([values, self.sum(values)])

    def sum(self, values: Array) -> Array:
        """Group × … sums of prefecture × … values."""
        return np.array([values[members].sum(axis=0) for members in self.members])

    def labels(self, regions: list[str]) -> list[str]:
        """The names in a list that has the regions too: a group called like a region gets its level added."""
        taken = set(regions)
        return [
            f"{name} ({level})" if name in taken else name for name, level in zip(self.names, self.levels, strict=True)
        ]


def and_both(sexes: list[str]) -> list[str]:
    """The labels that go with `with_both`."""
    return [*sexes, BOTH] if len(sexes) == 2 else sexes


def with_both(values: Array) -> Array:
    """Area × sex × … values, with the sum of the sexes last if there are two."""
    return np.concatenate([values, values.sum(axis=1, keepdims=True)], axis=1) if values.shape[1] == 2 else values


def checked_groups(table: pd.DataFrame, regions: list[str]) -> pd.DataFrame:
    """The rows of these regions, as text."""
    if not isinstance(table, pd.DataFrame):
        raise InputError("groups must be a pandas table with a row for each region and a column for each level.")
    if "region" in table and not table.index.astype(str).isin(regions).any():
        table = table.set_index("region")
    table = table.set_axis(table.index.astype(str))
    if table.index.has_duplicates:
        raise InputError(f"groups has several rows for {listing(table.index[table.index.duplicated()])}. Keep one.")
    table = table.reindex(regions)
    if table.isna().any(axis=None):
        raise InputError(
            f"groups has no group for {listing(table.index[table.isna().any(axis=1)])}. Its index, or its column "
            "`region`, must hold the regions' names, and every cell must be filled."
        )
    return table.astype(str)


def without_groups(outlook: xr.Dataset) -> xr.Dataset:
    """An outlook whose only total is the nation."""
    return outlook.drop_vars([name for name in outlook if "level_name" in outlook[name].attrs])


def with_groups(outlook: xr.Dataset, table: pd.DataFrame | None) -> xr.Dataset:
    """An outlook that keeps a table of groups, if one is given, as the variables `group_1`, `group_2` and so on."""
    if table is None:
        return outlook
    outlook = without_groups(outlook)
    for number, (level, column) in enumerate(checked_groups(table, outlook.prefecture.values.tolist()).items(), 1):
        about = {"long_name": "group that the region belongs to", "level_name": str(level)}
        outlook[f"group_{number}"] = "prefecture", column.to_numpy(str), about
    return outlook


def groups_table(outlook: xr.Dataset) -> pd.DataFrame | None:
    """The table of groups that an outlook keeps, if any."""
    columns = {variable.level_name: variable.values for variable in outlook.values() if "level_name" in variable.attrs}
    return pd.DataFrame(columns, outlook.prefecture.values) if columns else None


def area_coords(regions: list[str], groups: Groups) -> dict[str, Any]:
    """The labels of a summary's areas: the regions, the groups, and then the nation."""
    as_regions = ["region"] * len(regions)
    kinds, groupings = as_regions + groups.kinds, as_regions + groups.levels
    return {"area": regions + groups.labels(regions), "kind": ("area", kinds), "grouping": ("area", groupings)}
