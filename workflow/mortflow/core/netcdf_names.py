"""Names under which NetCDF can open a file. On Windows it finds none whose path has letters beyond ASCII.

That would shut out every user whose own name has an accent, since their files lie in a folder of that name.
"""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from mortflow.core.errors import InputError
from mortflow.core.files import PathLike

LONGEST_PATH = 32_767


def _short_name(path: Path) -> str:
    """The second name, in the manner of DOS, that Windows keeps for a file on most system drives."""
    if not path.exists() and path != path.parent:
        return str(Path(_short_name(path.parent), path.name))
    name = ctypes.create_unicode_buffer(LONGEST_PATH)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(str(path), name, LONGEST_PATH)
    return name.value or str(path)


def netcdf_name(path: PathLike) -> str:
    """The path itself, or on Windows one that leads to the same file in ASCII alone."""
    if sys.platform != "win32" or os.fspath(path).isascii():
        return os.fspath(path)
    with suppress(ValueError):  # No relative path leads to another drive.
        if (relative := os.path.relpath(path)).isascii():
            return relative
    if (short := _short_name(Path(path).absolute())).isascii():
        return short
    raise InputError(
        f"NetCDF on Windows cannot open {path}, whose path has letters beyond a to z. Rename the study, the file or "
        "the folder that has them."
    )


def xarray_source(path: PathLike) -> dict[str, Any]:
    """The keywords with which xarray opens a file. Given a path, it would make it absolute."""
    if sys.platform != "win32" or str(Path(path).absolute()).isascii():
        return {"filename_or_obj": path, "engine": "netcdf4"}
    from xarray.backends import NetCDF4DataStore

    return {"filename_or_obj": NetCDF4DataStore.open(netcdf_name(Path(path).expanduser()))}
