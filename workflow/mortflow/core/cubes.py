"""Reading and writing NetCDF cubes that explain themselves."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from mortflow.core.errors import InputError
from mortflow.core.files import PathLike, atomic
from mortflow.core.netcdf_names import netcdf_name, xarray_source
from mortflow.core.part_of_deaths import PART_OF_DEATHS
from mortflow.core.release import __version__
from mortflow.core.variables import attributes

# HDF5's locks fail on many shared file systems. A cube is never changed in place, so it needs none.
# HDF5 reads the setting when it loads.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4
import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array, rounded

if TYPE_CHECKING:
    import xarray as xr

Variable = tuple[tuple[str, ...], Array, Mapping[Any, Any]]
FORMAT_VERSION = 3
CONVENTIONS = "CF-1.8"
_VERSION_1_UNITS = {"ln(year-1)": "1", "ln(year-1)^2": "1", "person": "1", "person year": "year"}
SMALL, CHUNK_CELLS, BLOCK_CELLS = 4_000, 100_000, 2_000_000
# Large results that no later stage builds on are stored to 11 digits.
_ROUNDED = ("residual", "death_probability", "survivors", "person_years", "life_expectancy", "annuity", "true_rate")
LOOK_AHEAD = "published (uses look-ahead)"
OF_ONE_MODEL = ("stand_in", "assumptions", "matched")
OF_THE_DATA = ("source", "citation", "smoothing", "last_age", "region_word", "merged_regions", PART_OF_DEATHS)
INHERITED = (*OF_THE_DATA, "protocol", *OF_ONE_MODEL)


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


def _check_version(path: PathLike, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this mortflow reads up to {FORMAT_VERSION}. Upgrade mortflow."
        )


def _from_version_1(cube: xr.Dataset) -> None:
    """Version 2 has the same variables and values, with units that UDUNITS parses."""
    for variable in cube.variables.values():
        if variable.attrs.get("units") in _VERSION_1_UNITS:
            variable.attrs["units"] = _VERSION_1_UNITS[variable.attrs["units"]]
    cube.attrs["Conventions"] = CONVENTIONS


def _name_last_age(cube: xr.Dataset) -> None:
    """Older cubes do not name their open age, without which any selection of ages would seem to end in one."""
    if "age" in cube.indexes and "age_width" not in cube.coords and cube.sizes["age"] > 1:
        ages = Ages.of(cube)
        if ages.is_single:
            cube.age.attrs.setdefault("last_age", ages.labels[-1])


def open_cube(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Read a cube that the workflow wrote, in any released format.

    Parameters
    ----------
    path
        A NetCDF file under `results/`. Data of your own go through `read_data`, which checks them.
    lazy
        Whether to read values only as they are used, and not all into memory at once.

    Returns
    -------
    Dataset
        The cube in today's format.

    Examples
    --------
    >>> mortflow.simulate(prefectures=2, years=(2018, 2020)).to_netcdf("observed.nc")
    >>> mortflow.open_cube("observed.nc").year.values.tolist()
    [2018, 2019, 2020]
    """
    import xarray as xr

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the path of a NetCDF file, but is a {type(path).__name__}.")
    try:
        cube = xr.open_dataset(**xarray_source(path), cache=False) if lazy else xr.load_dataset(**xarray_source(path))
    except OSError as error:
        if (error.errno or 0) >= 0:  # NetCDF's own codes are negative, and the system's errors speak for themselves.
            raise
        raise InputError(
            f"{path} is damaged, or is no NetCDF cube ({error.strerror}). Make it again, or use read_data for a table."
        ) from None
    _check_version(path, cube.attrs.get("format_version", 0))
    if cube.attrs.get("format_version") == 1:
        _from_version_1(cube)
    if "format_version" in cube.attrs:
        # Version 3 only adds variables to outlooks, and one without them draws the paths that it always had.
        cube.attrs["format_version"] = FORMAT_VERSION
        _name_last_age(cube)
    return cube


def open_raw(path: PathLike) -> netCDF4.Dataset:
    """Open a cube without xarray, whose import would double the time of a small job."""
    cube = netCDF4.Dataset(netcdf_name(path))
    cube.set_auto_mask(False)
    _check_version(path, cube.__dict__.get("format_version", 0))
    return cube


def region_blocks(cube: xr.Dataset | xr.DataArray, cells_each: int, dim: str = "prefecture") -> list[dict[str, slice]]:
    """Selections of as many regions at a time as fit in memory with ease, given the cells that one makes."""
    size = max(BLOCK_CELLS // cells_each, 1)
    return [{dim: slice(start, start + size)} for start in range(0, cube.sizes[dim], size)]


def _attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Without 64-bit integers, of which R warns."""
    return {key: np.int32(value) if isinstance(value, int | np.integer) else value for key, value in attrs.items()}


def _create(
    file: netCDF4.Dataset,
    name: str,
    variable: Variable,
    coordinates: Mapping[str, Variable],
    chunk_sizes: Mapping[str, int] | None = None,
    *,
    compressed: bool = True,
) -> None:
    dims, values, attrs = variable
    kind, options = values.dtype.kind, dict[str, Any]()
    if kind == "f" and name not in coordinates:
        options["fill_value"] = np.nan
    sizes = [len(file.dimensions[dim]) for dim in dims]  # of the whole cube, of which `values` may be a block
    if kind in "fiu" and np.prod(sizes) > SMALL and values.ndim > 1:
        # The first axes are cut first, so that reading one sex inflates little else. Horizons compress well together.
        chunk = list(values.shape)
        for axis in sorted(range(values.ndim - 1), key=lambda axis: dims[axis] == "horizon"):
            chunk[axis] = int(np.clip(CHUNK_CELLS * chunk[axis] // np.prod(chunk), 1, chunk[axis]))
        if chunk_sizes:
            chunk = [min(chunk_sizes.get(dim, size), size) for dim, size in zip(dims, sizes, strict=True)]
        options |= {"compression": "zlib" if compressed else None, "complevel": 1, "chunksizes": chunk}
    dtype = str if kind in "UOT" else "i4" if values.dtype == np.int64 else values.dtype
    stored = file.createVariable(name, dtype, dims, **options)
    beside = [
        other for other, (its_dims, *_) in coordinates.items() if its_dims != (other,) and set(its_dims) <= set(dims)
    ]
    if "long_name" not in attrs:
        attrs = attributes(name) | {key: attrs[key] for key in attrs.keys() & {"last_age"}}
    stored.setncatts(_attributes(attrs))
    if beside and name not in coordinates:
        stored.setncattr("coordinates", " ".join(beside))


def _store(file: netCDF4.Dataset, name: str, values: Array, at: Any = ...) -> None:
    if name in _ROUNDED and values.dtype == np.float64:
        values = rounded(values, 37)
    file[name][at] = values.astype(object) if values.dtype.kind in "UT" else values


def _add(file: netCDF4.Dataset, coords: Mapping[str, Variable], data: Mapping[str, Variable]) -> None:
    """Write those of some variables that the file does not have yet."""
    new = {name: variable for name, variable in {**coords, **data}.items() if name not in file.variables}
    for name, variable in new.items():
        for dim, size in zip(variable[0], variable[1].shape, strict=True):
            if dim not in file.dimensions:
                file.createDimension(dim, size)
        _create(file, name, variable, coords)
    for name, (_, values, _) in new.items():
        _store(file, name, values)


@contextmanager
def _new_cube(
    path: PathLike, title: str, attrs: Mapping[Any, Any], coords: Mapping[str, Variable], data: Mapping[str, Variable]
) -> Iterator[netCDF4.Dataset]:
    """A file that follows the CF conventions, with these variables written, and open for more."""
    stamp = {"title": title, "Conventions": CONVENTIONS, "mortflow_version": __version__}
    history = {"history": f"written by mortflow {__version__}", "format_version": FORMAT_VERSION}
    with atomic(path) as scratch, netCDF4.Dataset(netcdf_name(scratch), "w") as file:
        file.setncatts(_attributes({"protocol": "not applicable", **attrs, **stamp, **history}))
        _add(file, coords, data)
        yield file


def _variables(group: Mapping[Any, Any]) -> dict[str, Variable]:
    return {
        str(name): (tuple(map(str, variable.dims)), variable.values, variable.attrs) for name, variable in group.items()
    }


def write_cube(cube: xr.Dataset, path: PathLike, title: str) -> None:
    """Write a cube atomically, with units, long names and versions."""
    with _new_cube(path, title, cube.attrs, _variables(cube.coords), _variables(cube.data_vars)):
        pass


def write_variables(parts: Iterable[xr.Dataset], attrs: Mapping[Any, Any], path: PathLike, title: str) -> None:
    """`write_cube` for a cube that comes a few variables at a time. Coordinates of one name must be the same."""
    with _new_cube(path, title, attrs, {}, {}) as file:
        for part in parts:
            _add(file, _variables(part.coords), _variables(part.data_vars))
            for name in part.data_vars:
                file[str(name)].set_var_chunk_cache(size=0)  # It would keep up to 64 MB of each until the end.
            del part  # before the next is made


def write_blocks(
    blocks: Iterable[xr.Dataset],
    regions: xr.DataArray,
    path: PathLike,
    title: str,
    chunk_sizes: Mapping[str, int] | None = None,
    *,
    compressed: bool = True,
) -> None:
    """`write_cube` for a cube that comes a few of its `regions`, or areas, at a time, in order.

    A file that only serves `join_blocks` need not be `compressed`.
    """
    with ExitStack() as stack:
        start, (along,) = 0, regions.dims
        for block in blocks:
            data = _variables(block.data_vars)
            if not start:
                coords = _variables({**block.coords, **regions.coords})
                file = stack.enter_context(_new_cube(path, title, block.attrs, coords, {}))
                for name, variable in data.items():
                    _create(file, name, variable, coords, chunk_sizes, compressed=compressed)
            rows = slice(start, start := start + block.sizes[along])
            for name, (dims, values, _) in data.items():
                _store(file, name, values, tuple(rows if dim == along else slice(None) for dim in dims))


def join_blocks(files: Sequence[PathLike], path: PathLike) -> None:
    """Write one cube from those of its blocks of regions, cut into the same chunks."""
    import xarray as xr

    cubes = [xr.open_dataset(**xarray_source(file), cache=False) for file in files]  # `open_cube` may add attributes.
    regions = xr.concat([cube.prefecture for cube in cubes], "prefecture")
    each = sum(variable.size for variable in cubes[0].values()) // cubes[0].sizes["prefecture"]
    first = next(iter(cubes[0].values()))
    chunks = dict(zip(map(str, first.dims), first.encoding.get("chunksizes") or first.shape, strict=True))

    def blocks() -> Iterator[xr.Dataset]:
        for cube in cubes:
            with cube:  # An open file keeps much of what was read from it.
                yield from (cube.isel(block) for block in region_blocks(cube, each))

    write_blocks(blocks(), regions, path, cubes[0].title, chunks | {"level": 1})


@contextmanager
def filling(
    layout: xr.Dataset, path: PathLike, title: str, chunk_sizes: Mapping[str, int], *, compressed: bool = True
) -> Iterator[dict[str, netCDF4.Variable]]:
    """The empty variables of a new cube like `layout`, to be filled by slices of these sizes."""
    coords = _variables(layout.coords)
    with _new_cube(path, title, layout.attrs, coords, {}) as file:
        for name, variable in _variables(layout.data_vars).items():
            _create(file, name, variable, coords, chunk_sizes, compressed=compressed)
        yield {str(name): file[str(name)] for name in layout.data_vars}


def write_raw(
    variables: Mapping[str, tuple[tuple[str, ...], Array]], path: PathLike, title: str, attrs: Mapping[str, Any]
) -> None:
    """`write_cube` without xarray, for variables given as (dimensions, values)."""
    described: dict[str, Variable] = {name: (dims, values, {}) for name, (dims, values) in variables.items()}
    coords = {name: variable for name, variable in described.items() if variable[0] == (name,) or name == "age_width"}
    data = {name: variable for name, variable in described.items() if name not in coords}
    with _new_cube(path, title, attrs, coords, data):
        pass
