"""Reading and writing NetCDF cubes that explain themselves."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mortflow import __version__
from mortflow.core.errors import InputError
from mortflow.core.files import PathLike, atomic
from mortflow.core.variables import attributes

# HDF5's locks fail on many shared file systems. A cube is never changed in place, so it needs none.
# HDF5 reads the setting when it loads.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4
import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

FORMAT_VERSION = 1
LOOK_AHEAD = "published (uses look-ahead)"
INHERITED = ("source", "citation", "smoothing", "last_age", "protocol")


def provenance(upstream: Mapping[Any, Any], protocol: str | None = None) -> dict[str, Any]:
    """The attributes that a result takes over from what it was computed from."""
    attrs = {key: upstream[key] for key in INHERITED if key in upstream}
    if protocol:
        attrs["protocol"] = LOOK_AHEAD if protocol == "published" else protocol
    return attrs


def population_coords(cube: xr.Dataset) -> dict[str, Any]:
    """The regions, sexes and ages that a result takes over."""
    return {dim: cube[dim].values for dim in ("prefecture", "sex")} | Ages.of(cube).coords


def cell_name(cube: xr.Dataset, mask: Array) -> str:
    """The labels of the first cell in a mask over the cube's leading dimensions."""
    index = np.unravel_index(mask.argmax(), mask.shape)
    words = [f"{'age ' if dim == 'age' else ''}{cube[dim].values[i]}" for dim, i in zip(DIMS, index, strict=False)]
    return ", ".join(words)


def _stamp(attrs: Mapping[Any, Any], title: str) -> dict[str, Any]:
    versions = {"mortflow_version": __version__, "format_version": FORMAT_VERSION}
    return {"protocol": "not applicable", **attrs, "title": title, **versions}


def write_cube(cube: xr.Dataset, path: PathLike, title: str) -> None:
    """Write a cube atomically, with units, long names and versions."""
    cube = cube.drop_encoding()
    cube.attrs = _stamp(cube.attrs, title)
    for name, variable in cube.variables.items():
        if "long_name" not in variable.attrs:
            variable.attrs = attributes(str(name)) | {k: v for k, v in variable.attrs.items() if k == "last_age"}
        # Padding compresses to nothing. Rates hardly compress, and read faster as they are.
        if variable.ndim and variable.dtype.kind == "f" and np.isnan(variable.values).mean() > 0.25:
            variable.encoding = {"zlib": True, "complevel": 1}
    with atomic(path) as scratch:
        cube.to_netcdf(scratch, engine="netcdf4")


def _check_version(path: PathLike, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this mortflow reads up to {FORMAT_VERSION}. Upgrade mortflow."
        )


def open_cube(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Read a cube into memory, or with `lazy` only as its values are used."""
    import xarray as xr

    cube = (xr.open_dataset if lazy else xr.load_dataset)(path, engine="netcdf4")
    _check_version(path, cube.attrs.get("format_version", 0))
    return cube


def open_raw(path: PathLike) -> netCDF4.Dataset:
    """Open a cube without xarray, whose import would double the time of a small job."""
    cube = netCDF4.Dataset(path)
    cube.set_auto_mask(False)
    _check_version(path, cube.__dict__.get("format_version", 0))
    return cube


def write_raw(
    variables: Mapping[str, tuple[tuple[str, ...], Array]],
    path: PathLike,
    title: str,
    attrs: Mapping[str, Any],
) -> None:
    """`write_cube` without xarray, for variables given as (dimensions, values)."""
    with atomic(path) as scratch, netCDF4.Dataset(scratch, "w") as cube:
        cube.setncatts(_stamp(attrs, title) | ({"coordinates": "age_width"} if "age_width" in variables else {}))
        for name, (dims, values) in variables.items():
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in cube.dimensions:
                    cube.createDimension(dim, size)
            text = values.dtype.kind in "UO"
            cube.createVariable(name, str if text else values.dtype, dims).setncatts(attributes(name))
        for name, (_, values) in variables.items():
            cube[name][...] = values.astype(np.object_) if values.dtype.kind == "U" else values


def write_table(table: pd.DataFrame, path: PathLike, upstream: Mapping[Any, Any], digits: int = 10) -> None:
    """Write a CSV whose every row names its data source and protocol, so that an excerpt does too."""
    marks = {key: upstream[key] for key in ("source", "protocol", "caution") if key in upstream}
    with atomic(path) as scratch:
        table.assign(**marks).to_csv(scratch, index=False, float_format=f"%.{digits}g", encoding="utf-8")
