"""`format: netcdf`: a cube with region, sex, year and age dimensions in any order."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core import cubes
from mortflow.core.arrays import DIMS, SEXES
from mortflow.core.errors import InputError
from mortflow.data.checks import coverage, limits
from mortflow.data.layouts import labels
from mortflow.data.layouts.header import candidates
from mortflow.data.layouts.labels import Skip
from mortflow.data.layouts.records import as_text
from mortflow.data.quality import Quality
from mortflow.data.settings import MEASURES, DataSettings


def _standard_names(raw: xr.Dataset, path: Path, settings: DataSettings) -> xr.Dataset:
    """The measures, with them and their dimensions under our names."""
    renames = {}
    for group, roles in ((raw.dims, DIMS), (raw.data_vars, MEASURES)):
        names = [str(name) for name in group]
        for role, found in candidates(names, settings.columns).items():
            if role in roles and len(found) > 1:
                raise InputError(
                    f"{path}: both '{names[found[0]]}' and '{names[found[1]]}' could be {role}. "
                    "Name the right one in data.columns."
                )
            if role in roles:
                renames[names[found[0]]] = role
    roles_found = set(renames.values())
    has_rates = "rate" in roles_found or {"deaths", "exposure"} <= roles_found
    if not (has_rates and {"year", "age", *settings.columns} <= roles_found):
        raise InputError(
            f"{path} needs dimensions prefecture (or region), sex, year and age, and a variable rate, or deaths "
            f"and exposure. It has dimensions {list(raw.dims)} and variables {list(raw.data_vars)}. "
            "Name yours in data.columns, for example {rate: m}."
        )
    scalars = {str(name): raw[name].values for name in raw.coords if raw[name].ndim == 0}
    cube = raw[[name for name, role in renames.items() if role in MEASURES]].reset_coords(drop=True)
    cube = cube.rename({name: role for name, role in renames.items() if name in cube.dims or name in cube})
    for dim, label in (("prefecture", scalars.get("region", path.stem)), ("sex", settings.sex)):
        if dim not in cube.dims and (label := scalars.get(dim, label)) is not None:
            cube = cube.expand_dims({dim: [str(label)]})
    for name, variable in cube.data_vars.items():
        if set(variable.dims) != set(DIMS) or variable.dtype.kind not in "fiu":
            raise InputError(
                f"{path}: {name} must hold numbers over {DIMS}, but holds {variable.dtype} over {variable.dims}. "
                "Drop other dimensions, name yours in data.columns, or set data.sex if there is one sex."
            )
    return cube


def _relabel(cube: xr.Dataset, dim: str, parse: Callable[[str], Any], path: Path, quality: Quality) -> xr.Dataset:
    if dim not in cube.coords:
        raise InputError(f"{path}: the dimension {dim} has no labels. Add a coordinate variable for it.")
    values = cube[dim].dt.year.values if cube[dim].dtype.kind == "M" else cube[dim].values
    try:
        parsed = [parse(v.decode() if isinstance(v, bytes) else as_text(v)) for v in values.tolist()]
    except ValueError as error:
        raise InputError(f"{path}, coordinate {dim}: {error}.") from None
    keep = [i for i, value in enumerate(parsed) if not isinstance(value, Skip)]
    quality.add(f"total or unknown labels of {dim}", len(parsed) - len(keep), "dropped")
    cube = cube.isel({dim: keep}).assign_coords({dim: [parsed[i][0] if dim in DIMS[2:] else parsed[i] for i in keep]})
    index = cube.indexes[dim]
    if not keep or index.has_duplicates:
        problem = f"holds {index[index.duplicated()][0]} twice" if keep else "has no usable label"
        raise InputError(f"{path}: the coordinate {dim} {problem}. Give each single {dim} once.")
    return cube


def _read(raw: xr.Dataset, path: Path, settings: DataSettings, quality: Quality) -> xr.Dataset:
    cube = _standard_names(raw, path, settings)
    limits.check_size(str(path), *(cube.sizes[dim] for dim in DIMS))
    parsers = (
        labels.parse_region,
        lambda text: labels.parse_sex(text, settings.sex_codes),
        labels.parse_year,
        labels.parse_age,
    )
    cube = cube.load()
    for dim, parse in zip(DIMS, parsers, strict=True):
        cube = _relabel(cube, dim, parse, path, quality)
    regions = labels.region_order(
        coverage.choose_regions(cube.prefecture.values.tolist(), str(path), settings, quality)
    )
    sexes = [sex for sex in SEXES if sex in cube.sex]
    cube = cube.sel(prefecture=regions, sex=sexes).sortby(["year", "age"]).transpose(*DIMS).astype(float)
    coverage.check_ages(cube.age.values, str(path))
    has_year = np.zeros((len(regions), len(sexes), limits.LAST_YEAR + 1), dtype=bool)
    has_year[..., cube.year.values] = np.any([v.notnull().any("age") for v in cube.data_vars.values()], axis=0)
    panel = coverage.Panel(regions, sexes, [str(path)] * len(regions))
    return cube.sel(year=coverage.choose_years(has_year, panel, settings, quality))


def read_netcdf(path: Path, settings: DataSettings, quality: Quality) -> xr.Dataset:
    """The file's measures over the years of the study, with its `source` and `citation` attributes."""
    try:
        with cubes.open_cube(path, lazy=True) as raw:
            cube = _read(raw, path, settings, quality)
            return cube.drop_attrs().assign_attrs(
                {k: str(raw.attrs[k]) for k in ("source", "citation") if k in raw.attrs}
            )
    except InputError:
        raise
    except Exception as error:  # The NetCDF and HDF5 libraries and xarray each report damage in their own way.
        raise InputError(
            f"{path} is not a readable NetCDF file ({error}). Copy or export it again, or check data.format."
        ) from None
