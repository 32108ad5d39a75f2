"""The checks that public functions make of their arguments.

Each takes the argument and its name, and returns it in the form that the library computes on, or raises `InputError`.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

Labelled = TypeVar("Labelled", "xr.Dataset", "xr.DataArray")
_ORDERED_DIMS = ("year", "age", "origin", "horizon")
# The variables that lack some dimensions of their cube, and those that they have. The first match counts.
_FEWER_DIMENSIONS = {
    "error_variance": "sex age",
    "error_thinness error_gap_leading error_gap_rest error_gap_weight": "prefecture sex age",
    "error_gap_*": "prefecture sex",
    "error_*": "sex",
    "doubt_national_between_sexes doubt_national_mode_*": "year",
    "doubt_national_*": "sex year age",
    "doubt_between_sexes doubt_mode_*": "prefecture year",
    "doubt_shared group_*": "prefecture",
    "pace_spread decade_spread": "sex origin",
    "gap_leading gap_rest gap_weight": "sex origin prefecture age",
    "gap_between_sexes gap_slope_*": "sex origin prefecture",
    "without_reference with_catch_up": "horizon sex age",
    "projection_*": "prefecture sex age",
    "cause_pattern": "sex age",
    "cause_national_*": "year",
    "cause_gap_*": "prefecture year",
}


def checked_name(name: Any, choices: Collection[str], kind: str) -> str:
    """One of the choices. `kind` says what they are, such as "model"."""
    if not isinstance(name, str) or name not in choices:
        raise InputError(f"unknown {kind} {name!r}. Choose from: {', '.join(choices)}.")
    return name


def checked_count(count: Any, name: str, *, least: int = 1) -> int:
    """A whole number that is not too small."""
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, but is {count!r}.")
    return int(count)


def checked_span(span: Any, name: str) -> tuple[int, int]:
    """A first and a last whole number, such as of years or ages."""
    ends = list(span) if isinstance(span, Iterable) else []
    if len(ends) != 2 or not all(isinstance(end, Integral) for end in ends) or ends[0] > ends[1]:
        raise InputError(f"{name} must be (first, last), two whole numbers in that order, but is {span!r}.")
    return int(ends[0]), int(ends[1])


def checked_share(share: Any, name: str, example: str = "0.95 for 95%") -> float:
    """A number strictly between 0 and 1."""
    if not isinstance(share, Real) or not 0 < float(share) < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as {example}, but is {share!r}.")
    return float(share)


def checked_levels(levels: Any, name: str = "levels") -> list[float]:
    """One or more different nominal coverages."""
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        raise InputError(f"{name} must be a list, such as [0.8, 0.95], but is {levels!r}.")
    shares = [checked_share(level, f"each of {name}") for level in levels]
    if not shares or len(set(shares)) < len(shares):
        raise InputError(f"{name} must hold at least one level, and none twice, but is {shares}.")
    return shares


def _with_dimension(cube: Labelled, dim: str) -> Labelled:
    """A scalar label as a dimension again, of those variables and coordinates that had it."""
    import xarray as xr

    expanded = cube.expand_dims(dim)
    by_year = "doubt_leading" in getattr(cube, "data_vars", ())
    if "open_group_growth" in cube.coords and dim in DIMS[: 2 + by_year]:
        expanded = expanded.assign_coords(
            open_group_growth=cube.open_group_growth.reset_coords(drop=True).expand_dims(dim)
        )
    if isinstance(expanded, xr.Dataset):
        for name in expanded.data_vars:
            if not _lies_over(str(name), dim):
                expanded[name] = expanded[name].isel({dim: 0}, drop=True)
    return expanded


def _lies_over(variable: str, dim: str) -> bool:
    """Whether a variable has a dimension that its cube has. Those of an outlook's own machinery lack some."""
    if dim == "level":
        return variable.endswith(("lower", "upper"))
    if dim == "cause":
        return variable.startswith("cause_")
    for patterns, dims in _FEWER_DIMENSIONS.items():
        if any(fnmatchcase(variable, pattern) for pattern in patterns.split()):
            return dim in dims.split()
    return True


def _with_dimensions(cube: Labelled, name: str, dims: Sequence[str]) -> Labelled:
    """A dimension that was selected down to one label, as by `sel(sex="female")`, comes back."""
    lacking = [dim for dim in dims if dim not in cube.coords]
    if lacking:
        raise InputError(f"{name} has no coordinate {' or '.join(lacking)}. It needs labels for {', '.join(dims)}.")
    for dim in dims:
        if cube[dim].ndim == 0:
            cube = _with_dimension(cube, dim)
        if cube[dim].dims != (dim,):
            raise InputError(f"{dim} must be a dimension of {name}. Make it one with unstack() or swap_dims().")
        labels = cube.get_index(dim)
        if labels.empty:
            raise InputError(f"{name} has no {dim} left. Check the labels that it was selected by.")
        if labels.has_duplicates:
            raise InputError(f"{name} has the {dim} {labels[labels.duplicated()][0]} twice. Keep one.")
    return cube


def _in_rising_order(cube: Labelled, name: str, dim: str) -> Labelled:
    labels = cube[dim].values
    if labels.dtype.kind not in "iuf" or (labels != np.round(labels)).any():
        raise InputError(f"each {dim} of {name} must be a whole number, but they are {labels[:3].tolist()} and so on.")
    if labels.dtype.kind != "i":
        cube = cube.assign_coords({dim: (dim, labels.astype(int), cube[dim].attrs)})
    return cube if cube.get_index(dim).is_monotonic_increasing else cube.sortby(dim)


def with_labels(cube: Labelled, name: str, dims: Sequence[str]) -> Labelled:
    """An xarray object with these dimensions, and with its years and ages rising.

    Regions and sexes keep their order. Other dimensions are allowed.
    """
    cube = _with_dimensions(cube, name, dims)
    for dim in dims:
        if dim in _ORDERED_DIMS:
            cube = _in_rising_order(cube, name, dim)
    if "age_width" in cube.coords and cube.age_width.ndim == 0 and "age" in dims:
        cube = cube.assign_coords(age_width=("age", [float(cube.age_width)]))
    return cube


def checked_labels(cube: Labelled, name: str, dims: Sequence[str]) -> Labelled:
    """`with_labels`, with those dimensions last and in that order."""
    return with_labels(cube, name, dims).transpose(..., *dims)


def _refuse_other_dimensions(array: xr.DataArray, name: str, dims: Sequence[str]) -> None:
    if set(array.dims) != set(dims):
        raise InputError(
            f"{name} must lie over {', '.join(dims)}, but lies over {', '.join(map(str, array.dims))}. "
            "Select one label of any other dimension."
        )


def checked_array(array: Any, name: str, dims: Sequence[str] = DIMS) -> xr.DataArray:
    """A DataArray over exactly these dimensions, as `checked_labels` returns it."""
    import xarray as xr

    if not isinstance(array, xr.DataArray):
        raise InputError(
            f"{name} must be an xarray DataArray, which is one variable of a cube, but is a {type(array).__name__}."
        )
    array = checked_labels(array, name, dims)
    _refuse_other_dimensions(array, name, dims)
    return array


def checked_cube(
    cube: Any, name: str, variables: Sequence[str], *, made_by: str, dims: Sequence[str] = DIMS
) -> xr.Dataset:
    """A Dataset with these variables, as `checked_labels` returns it. `made_by` names the function that gives one."""
    import xarray as xr

    if not isinstance(cube, xr.Dataset):
        raise InputError(f"{name} must be a cube from {made_by}, but is a {type(cube).__name__}.")
    lacking = [variable for variable in variables if variable not in cube.data_vars]
    if lacking:
        held = ", ".join(map(str, cube.data_vars)) or "nothing"
        raise InputError(f"{name} has no {' or '.join(lacking)}. It must be a cube from {made_by}, and holds {held}.")
    return checked_labels(cube, name, dims)


def require_consecutive(cube: xr.Dataset | xr.DataArray, name: str, dim: str = "year") -> None:
    """Refuse rising labels that skip one."""
    labels = cube[dim].values
    skips = np.flatnonzero(np.diff(labels) != 1)
    if len(skips):
        raise InputError(
            f"{name} skips from {dim} {labels[skips[0]]} to {labels[skips[0] + 1]}. "
            f"Select an unbroken span, as with sel({dim}=slice(first, last))."
        )


def with_whole_ages(cube: Labelled, name: str) -> Labelled:
    """An object whose rising ages leave no gap, with coordinates that say whether the last is open."""
    ages = Ages.of(cube)
    if "age_width" in cube.coords:
        if not np.array_equal(cube.age_width[:-1], ages.widths[:-1]):
            raise InputError(
                f"the age groups of {name} leave a gap. Select an unbroken span, as with sel(age=slice(first, last))."
            )
    elif "last_age" in cube.age.attrs:  # The ages were single years, so wider steps are not groups.
        require_consecutive(cube, name, "age")
    cube = ages.label(cube)
    if "last_age" in cube.attrs and not ages.is_open:
        cube = cube.assign_attrs(last_age=ages.labels[-1])
    return cube


def require_finite(
    array: xr.DataArray, name: str, fix: str = "Select labels that have values, with sel() and not where()."
) -> None:
    """Refuse missing and infinite values, naming the first."""
    unusable = ~np.isfinite(array.values)
    if unusable.any():
        index = np.unravel_index(unusable.argmax(), unusable.shape)
        cell = ", ".join(f"{dim} {array[dim].values[i]}" for dim, i in zip(array.dims, index, strict=True))
        raise InputError(
            f"{name} is {array.values[index]} for {cell}, and {unusable.sum():,} of its values are not finite. " + fix
        )


def checked_curves(curves: Any, name: str) -> xr.DataArray:
    """Finite values over prefecture × sex × year × age. A dimension without labels is numbered from 0."""
    import xarray as xr

    if isinstance(curves, xr.DataArray):
        curves = curves.assign_coords({dim: curves[dim].values for dim in curves.dims if dim not in curves.coords})
    curves = checked_array(curves, name)
    require_finite(curves, name)
    return curves


def _checked_panel(cube: Any, name: str, variables: Sequence[str], made_by: str) -> xr.Dataset:
    cube = checked_cube(cube, name, variables, made_by=made_by).drop_vars(
        ["cause_deaths", "true_share", "cause"], errors="ignore"
    )
    if "exposure" in cube and "deaths" not in cube and "rate" in variables:
        raise InputError(f"{name} has exposure but no deaths. Keep both, or neither.")
    for variable in (*variables, "deaths", "exposure"):
        if variable in cube:
            _refuse_other_dimensions(cube[variable], f"{name}.{variable}", DIMS)
    return with_whole_ages(cube, name)


def cause_deaths_of(cube: Any) -> xr.DataArray | None:
    """An observed or smoothed cube's deaths by cause, which `checked_observed` and `checked_smoothed` leave out."""
    if "cause_deaths" not in getattr(cube, "data_vars", ()):
        return None
    deaths = checked_array(cube.cause_deaths, "cause_deaths", ("cause", *DIMS))
    if "deaths" in cube and (deaths.sum("cause", skipna=False) < 0.999 * cube.deaths - 0.001).any():
        raise InputError(
            "the cube's causes do not add up to its deaths. Keep all causes, and select from the results. To join "
            "some of them, use cause_groups."
        )
    return deaths


def checked_observed(observed: Any, name: str = "observed") -> xr.Dataset:
    """A cube of observed rates over prefecture × sex × year × age."""
    return _checked_panel(observed, name, ["rate"], "read_data or simulate")


def checked_smoothed(smoothed: Any, name: str = "smoothed", *, needs_observed: bool = True) -> xr.Dataset:
    """A cube of smoothed rates over prefecture × sex × year × age, with no year left out."""
    variables = ["log_rate", "observed_rate"] if needs_observed else ["log_rate"]
    smoothed = _checked_panel(smoothed, name, variables, "smooth")
    require_consecutive(smoothed, name)
    require_finite(smoothed.log_rate, f"{name}.log_rate")
    return smoothed


def aligned(
    cube: Labelled, name: str, like: xr.Dataset | xr.DataArray, dims: Sequence[str] = ("prefecture", "sex")
) -> Labelled:
    """The part of a checked `cube` that has the labels of `like` along these dimensions, in their order."""
    for dim in dims:
        wanted, held = like.get_index(dim), cube.get_index(dim)
        lacking = wanted.difference(held, sort=False)
        if len(lacking):
            raise InputError(
                f"{name} lacks the {dim} {lacking[0]}, and {len(lacking):,} in all of those that it must match. "
                "Give both the same labels."
            )
        if not held.equals(wanted):
            cube = cube.isel({dim: held.get_indexer(wanted)})
    return cube
