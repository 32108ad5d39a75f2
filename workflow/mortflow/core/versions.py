"""The software that a study's numbers depend on."""

import platform
from importlib.metadata import version

from mortflow.core.release import __version__

PACKAGES = ("numpy", "scipy", "pandas", "xarray", "netCDF4", "numba", "pyarrow", "matplotlib", "plotly")


def versions() -> dict[str, str]:
    """Those of this process. Under conda, a job's are not those of the Snakemake that started it."""
    return {"mortflow": __version__, "python": platform.python_version()} | {name: version(name) for name in PACKAGES}
