"""NetCDF cubes, as a table with a row for each cell."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.cubes import open_raw
from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.formats.grid import Grid, as_text, table_grid
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

_SINCE = re.compile(r"\s*(\w+?)s? since (-?\d+)(?:-(\d+))?")


def _years(variable: Any, values: Array) -> Any:
    """The calendar years of a time axis."""
    match = _SINCE.match(str(variable.units))
    assert match
    if match[1] in ("year", "common_year", "month"):
        elapsed = values / 12 if match[1] == "month" else values
        return np.floor(int(match[2]) + (int(match[3] or 1) - 1) / 12 + elapsed + 1e-6)
    from cftime import num2date

    return [date.year for date in num2date(values, variable.units, getattr(variable, "calendar", "standard"))]


def _is_text(variable: Any) -> bool:
    return bool(variable.dtype is str or variable.dtype == "S1")


def _cells(variable: Any) -> Array:
    values = np.atleast_1d(variable[...])
    if variable.dtype == "S1" and values.dtype == "S1":
        return np.atleast_1d(np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0])
    return values


def _auxiliary(cube: Any, dimension: str) -> list[Any]:
    """The auxiliary coordinates that tell a dimension's entries apart (CF 6.1): text first, and names before codes."""
    listed = " ".join(
        str(getattr(variable, "coordinates", "")) for variable in (cube, *cube.variables.values())
    ).split()
    found = [
        variable
        for name, variable in cube.variables.items()
        if name in listed
        and name != dimension
        and variable.dimensions[: variable.ndim - (variable.dtype == "S1")] == (dimension,)
    ]
    distinct = [variable for variable in found if len(set(_cells(variable).tolist())) == variable.shape[0]]
    return sorted(
        distinct, key=lambda variable: (not _is_text(variable), not re.search("name|label", variable.name.lower()))
    )


def _coordinate(cube: Any, name: str, path: object) -> Any:
    """The variable that labels a dimension. One that only counts from 0 or 1 gives way to labels of text."""
    auxiliary = _auxiliary(cube, name)
    if name not in cube.variables:
        usable = [
            variable
            for variable in auxiliary
            if _is_text(variable) or re.search("time|year|age", variable.name.lower())
        ]
        if not usable:
            raise InputError(f"{path}: the dimension {name} has no labels. Add a coordinate variable for it.")
        return usable[0]
    array = cube[name]
    if auxiliary and _is_text(auxiliary[0]) and not _is_text(array) and "age_width" not in cube.variables:
        is_index = any(np.array_equal(array[...], np.arange(array.size) + first) for first in (0, 1))
        if is_index and not _SINCE.match(str(getattr(array, "units", ""))):
            return auxiliary[0]
    return array


def _labels(cube: Any, name: str, path: object) -> list[str]:
    variable = _coordinate(cube, name, path)
    values = _cells(variable)
    if _SINCE.match(str(getattr(variable, "units", ""))):
        if getattr(variable, "bounds", None) in cube.variables:  # A time may lie at the very end of its cell (CF 7.1).
            values = np.asarray(cube[variable.bounds][...], float).mean(axis=-1)
        values = np.asarray(_years(variable, values))
    if name == "age" and "age_width" in cube.variables:
        return Ages.starting(values, cube["age_width"][-1]).labels
    texts = [as_text(value) for value in values.tolist()]
    if name == "age":
        of_cube = cube.__dict__.get("last_age") if "format_version" in cube.__dict__ else None
        last_age = getattr(variable, "last_age", of_cube)
        texts = [last_age if last_age == f"{text}+" else text for text in texts]
    return texts


def read_netcdf(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """A table for each set of dimensions that some variables of numbers share."""
    grids = []
    with open_raw(file.content) as cube:
        attrs = {key: str(cube.getncattr(key)) for key in ("source", "citation") if key in cube.ncattrs()}
        shapes: dict[frozenset[str], list[Any]] = {}
        scalars = []
        bounds = {getattr(variable, "bounds", None) for variable in cube.variables.values()}
        for name, variable in cube.variables.items():
            is_text = _is_text(variable)
            if variable.ndim == (variable.dtype == "S1") and is_text:
                scalars.append(name)
            elif variable.ndim > 1 and not (is_text or name in bounds or name.endswith(("bnds", "bounds"))):
                shapes.setdefault(frozenset(variable.dimensions), []).append(variable)
        for variables in (shapes[dims] for dims in shapes if not any(dims < other for other in shapes)):
            dims, shape = variables[0].dimensions, variables[0].shape
            limits.check_rows(str(file.path), rows := int(np.prod(shape, dtype=float)))
            positions = dict(zip(dims, np.indices(shape, np.int32, sparse=True), strict=True))
            columns = {
                name: pa.DictionaryArray.from_arrays(
                    np.broadcast_to(positions.get(name, np.int32(0)), shape).reshape(rows),
                    pa.array(_labels(cube, name, file.path), pa.string()),
                )
                for name in (*scalars, *dims)
            }
            for variable in variables:
                variable.set_auto_mask(True)  # which also knows the default fill value
                values = np.ma.filled(np.ma.asarray(variable[...]).astype(float), np.nan)
                order = [variable.dimensions.index(dim) for dim in dims]
                columns[variable.name] = pa.array(values.transpose(order).ravel())
            grids.append(table_grid(file, pa.table(columns), attrs=attrs))
    if not grids:
        raise InputError(f"{file.path} has no variable over year and age. Add rate, or deaths and exposure.")
    return grids
