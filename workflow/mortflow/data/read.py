"""Reading any source into the observed cube."""

import os
import textwrap
from pathlib import Path
from typing import Any

import xarray as xr
from pydantic import ValidationError

from mortflow.core.errors import InputError
from mortflow.core.files import PathLike
from mortflow.data.checks.assemble import assemble
from mortflow.data.checks.measures import complete
from mortflow.data.formats.hmd import read_hmd
from mortflow.data.formats.netcdf import read_netcdf
from mortflow.data.layouts.table import read_table
from mortflow.data.paths import jmd_folder, source_files
from mortflow.data.quality import Quality, quality_table
from mortflow.data.settings import DataSettings, explain
from mortflow.data.simulate import simulate


def _read_files(settings: DataSettings, quality: Quality) -> xr.Dataset:
    files = source_files(settings)
    place = str(files[0].path) if len(files) == 1 else os.path.commonpath([f.path.absolute() for f in files])
    attrs = {"source": Path(place).name + (f" ({len(files)} files)" if len(files) > 1 else "")}
    if settings.format == "jmd":
        from mortflow.data.formats.jmd import citation

        attrs = {
            "source": f"Japanese Mortality Database ({settings.base_url})",
            "citation": citation(settings),
        }
        place = str(jmd_folder(settings))
    if settings.format == "netcdf":
        cube = read_netcdf(files[0].path, settings, quality)
        if "source" in cube.attrs:
            attrs["source"] += f": {cube.attrs['source']}"
    elif settings.format == "table":
        records = [r for file in files for r in read_table(file.path, file.region, settings, quality)]
        cube = assemble(records, place, settings, quality)
    else:
        cube = assemble(read_hmd(files, settings, quality), place, settings, quality)
    return complete(cube, place, settings, quality).assign_attrs(cube.attrs | attrs)


def read_data(path: PathLike | list[str] | dict[str, str] | None = None, **options: Any) -> xr.Dataset:
    """Read and check mortality data.

    Parameters
    ----------
    path
        As `data.path` in a config.
    **options
        The other keys of the config's `data` section. `format` defaults to "table".

    Returns
    -------
    Dataset
        `rate`, and `deaths` and `exposure` where known, over prefecture × sex × year × age.
        The attribute `data_quality` lists, as JSON, what needed a treatment.

    Raises
    ------
    InputError
        If the data cannot be used. The message names the place, the cause and the fix.
    """
    given = os.fspath(path) if isinstance(path, os.PathLike) else path
    try:
        settings = DataSettings.model_validate({"format": "table", "path": given} | options)
    except ValidationError as error:
        raise InputError(explain(error, DataSettings)) from None
    quality = Quality()
    if settings.format == "simulated":
        made = simulate(prefectures=settings.prefectures, years=settings.simulated_years, seed=settings.seed)
        cube = complete(made.drop_vars("true_rate"), "the simulation", settings, quality)
        cube = cube.assign(true_rate=made.true_rate).assign_attrs(made.attrs)
    else:
        cube = _read_files(settings, quality)
    return cube.assign_attrs(data_quality=quality.as_attribute())


def describe(cube: xr.Dataset) -> str:
    """What was read, for the user to check."""
    names = [str(name) for name in cube.prefecture.values]
    shown = ", ".join(names if len(names) <= 60 else [*names[:10], "…", names[-1]])
    lines = [
        f"Read {cube.attrs['source']}",
        textwrap.fill(f"{len(names)} ({shown})", 110, initial_indent="  regions   ", subsequent_indent=" " * 12),
        f"  sexes     {', '.join(cube.sex.values)}",
        f"  years     {cube.year.values[0]}–{cube.year.values[-1]}",
        f"  ages      {cube.age.values[0]}–{cube.age.values[-1]}",
        f"  measures  {', '.join(map(str, cube.data_vars))}",
    ]
    if "deaths" in cube:
        lines.append(
            f"  totals    {float(cube.deaths.sum()):,.0f} deaths in {float(cube.exposure.sum()):,.0f} person-years"
        )
    lines += [f"  note      {n:,} × {what}: {how}" for what, n, how in quality_table(cube).itertuples(index=False)]
    if "citation" in cube.attrs:
        lines.append(f"Cite the data as: {cube.attrs['citation']}")
    return "\n".join(lines) + "\n"
