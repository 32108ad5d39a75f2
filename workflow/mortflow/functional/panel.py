"""A user's curves as plain arrays, and results back under the user's names and labels."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.core.windows import FEWEST_YEARS
from mortflow.functional.long_table import FILL_OR_SELECT, as_array, place
from mortflow.functional.timeline import Continuation, as_times, continuation

Curves: TypeAlias = xr.DataArray | pd.DataFrame | pd.Series
ROLES: tuple[str, ...] = ("rows", "columns", "time", "grid")
LARGEST = 1e150


def unused_name(name: str, taken: Collection[Any]) -> str:
    """One of our names, with an underscore after it where the user's data have it already."""
    return unused_name(f"{name}_", taken) if name in taken else name


def grid_positions(grid: pd.Index) -> Array | None:
    """The points of a grid as numbers, or None if its labels are text."""
    if grid.dtype == object:
        is_dates = grid.inferred_type in ("date", "datetime")
        grid = pd.to_datetime(grid) if is_dates else pd.Index(grid.tolist(), tupleize_cols=False)
    if grid.dtype.kind in "mM":
        return np.asarray((grid - grid[0]) / pd.Timedelta(seconds=1))
    return grid.to_numpy(float) if grid.dtype.kind in "iuf" else None


def grid_weights(grid: pd.Index) -> Array:
    """Each point's weight in an integral over the curve, with a mean of 1.

    It is the mean distance to its neighbours, so that the points of an even grid weigh alike, the ends too.
    """
    positions = grid_positions(grid)
    if positions is None or len(grid) < 3:
        return np.ones(len(grid))
    spacing = np.gradient(positions)
    return np.ones(len(grid)) if np.allclose(spacing, spacing[0], rtol=1e-6, atol=0) else spacing / spacing.mean()


@dataclass(frozen=True)
class Panel:
    """Whole curves at even times. The values are in the order of their labels, whatever order those came in."""

    values: Array  # row × column × time × grid
    weights: Array  # of the grid's points
    next_times: Continuation
    names: Mapping[str, str]  # the user's, for those of the `ROLES` that the panel has
    given: xr.DataArray  # with rising times and grid, and otherwise in the user's order
    order: Mapping[str, Array]  # for each role, the positions in `given` from which `values` were taken

    def name_of(self, name: str) -> str:
        """What the user's results call one of the `ROLES`, or a dimension or variable of ours."""
        return self.names.get(name) or unused_name(name, self.names.values())

    def labelled(self, variables: Mapping[str, tuple[tuple[str, ...], Array]], **coords: Any) -> xr.Dataset:
        """Arrays over the `ROLES` and over further `coords` as a Dataset. A coordinate `time` replaces the panel's."""
        cube = xr.Dataset(variables)
        dims = [role for role in ROLES if role in cube.dims and role not in coords]
        cube = cube.isel({role: self.order[role].argsort() if role in self.names else 0 for role in dims})
        renamed = {dim: self.name_of(str(dim)) for dim in cube.dims}
        cube = xr.Dataset(
            {
                self.name_of(str(name)): ([renamed[dim] for dim in variable.dims], variable.values)
                for name, variable in cube.data_vars.items()
            },
            {self.name_of(dim): labels for dim, labels in coords.items()},
        )
        kept = {self.names[role] for role in dims if role in self.names}
        theirs = self.given.coords.to_dataset().drop_dims(set(self.given.dims) - kept, errors="ignore")
        theirs = theirs.drop_vars([*cube.variables, *(set(cube.dims) - kept)], errors="ignore")
        about = {key: str(self.given.attrs[key]) for key in ("long_name", "units") if key in self.given.attrs}
        if self.given.name is not None:
            about.setdefault("long_name", str(self.given.name))
        roles = {f"{role}_name": name for role, name in self.names.items()}
        return cube.assign_coords(theirs.coords).assign_attrs(roles | about)

    def labels(self, role: str) -> pd.Index:
        """Those of `values`."""
        return self.given.get_index(self.names[role])[self.order[role]]


def _as_array(curves: Any, dims: list[str], values: str | None) -> xr.DataArray:
    if isinstance(curves, pd.DataFrame | pd.Series):
        return as_array(curves, dims, values)
    if isinstance(curves, xr.Dataset):
        if values not in curves.data_vars:
            raise InputError(f"curves is a Dataset. Name one of its variables with values=: {listing(curves, 12)}.")
        curves = curves[values]
    if not isinstance(curves, xr.DataArray):
        raise InputError(f"curves must be a DataArray or a long pandas table, but is a {type(curves).__name__}.")
    curves = curves.expand_dims([name for name in dims if name in curves.coords and not curves[name].ndim])
    if lacking := [name for name in dims if name not in curves.dims]:
        raise InputError(f"curves has no dimension {listing(lacking)}. Its dimensions are: {listing(curves.dims)}.")
    if spare := [name for name in curves.dims if name not in dims]:
        raise InputError(
            f"curves has the further dimension {listing(spare)}. Select one of its labels, or name it with columns=."
        )
    if curves.dtype.kind not in "iuf" or not curves.size:
        raise InputError(f"curves must hold numbers, but holds {curves.dtype if curves.size else 'nothing'}.")
    return curves.transpose(*dims)


def _require_labels(curves: xr.DataArray) -> None:
    for dim in curves.dims:
        labels = curves.get_index(dim)
        if labels.has_duplicates:
            raise InputError(f"{dim} has the label {labels[labels.duplicated()][0]} twice. Keep one of them.")
        is_infinite = labels.dtype.kind == "f" and np.isinf(labels).any()
        if is_infinite or (not isinstance(labels, pd.MultiIndex) and labels.hasnans):
            raise InputError(f"{dim} has a label that is missing or infinite. Give it a value, or leave it out.")


def first_cell(curves: xr.DataArray, is_chosen: Array) -> str:
    """The first of some cells, for a message."""
    at = np.argwhere(is_chosen)[0]
    return place(curves.dims, [curves.get_index(dim)[i] for dim, i in zip(curves.dims, at, strict=True)])


def read_panel(curves: Curves, rows: str, columns: str | None, time: str, grid: str, values: str | None) -> Panel:
    """A panel from a DataArray or a long table, after checking it."""
    names = {role: name for role, name in zip(ROLES, (rows, columns, time, grid), strict=True) if name is not None}
    dims = list(names.values())
    if None in (rows, time, grid) or not all(isinstance(name, str) for name in dims) or len(set(dims)) < len(dims):
        raise InputError(f"rows, time, grid and any columns must each be a different name, but are {listing(dims)}.")
    given = _as_array(curves, dims, values)
    _require_labels(given)
    if (times := as_times(given.get_index(time), time)).dtype != given.get_index(time).dtype:
        given = given.assign_coords({time: times})
    is_placed = grid_positions(given.get_index(grid)) is not None
    given = given.isel({dim: given.get_index(dim).argsort() for dim in ([time, grid] if is_placed else [time])})
    if len(times) < FEWEST_YEARS:
        raise InputError(f"the method needs at least {FEWEST_YEARS} times, and {time} has {len(times)}. Add more.")
    next_times = continuation(given.get_index(time), time)
    if (missing := ~np.isfinite(given.values)).any():
        raise InputError(
            f"{missing.sum():,} of the {missing.size:,} values are missing or infinite, the first at "
            f"{first_cell(given, missing)}. {FILL_OR_SELECT}"
        )
    if np.abs(given.values).max() > LARGEST:
        raise InputError(f"some values exceed {LARGEST:g}, and their squares would overflow. Choose a larger unit.")
    order = {role: np.argsort([str(label) for label in given.get_index(name)]) for role, name in names.items()}
    order |= {role: np.arange(given.sizes[names[role]]) for role in (("time", "grid") if is_placed else ("time",))}
    ordered = np.ascontiguousarray(given.isel({names[role]: at for role, at in order.items()}).values, dtype=float)
    ordered = ordered if columns is not None else ordered[:, None]
    return Panel(ordered, grid_weights(given.get_index(grid)), next_times, names, given, order)
