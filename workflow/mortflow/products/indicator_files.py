"""An indicator's summary in the files that a study publishes."""

import pandas as pd
import xarray as xr

from mortflow.core.cubes import region_blocks, write_cube
from mortflow.core.files import PathLike
from mortflow.core.tables import write_table
from mortflow.outlook.cautions import cautions_in, with_cautions


def summary_table(cube: xr.Dataset) -> pd.DataFrame:
    """A row for each area, sex, year, age or cause if any, and level."""
    dims = [*map(str, cube.value.dims), "level"]
    return cube.to_dataframe(dims).reset_index()[
        [*dims, *map(str, cube.data_vars), *(str(name) for name in cube.coords if name not in dims)]
    ]


def write_summary(cube: xr.Dataset, file: PathLike) -> None:
    """A summary as a cube."""
    write_cube(with_cautions(cube, cautions_in(cube.value)), file, cube.value.long_name.capitalize())


def write_summary_table(cube: xr.Dataset, file: PathLike) -> None:
    """That cube as a table."""
    blocks = region_blocks(cube, 20 * cube.value[0].size, "area")
    write_table((summary_table(cube.isel(block)) for block in blocks), file, cube.attrs, digits=6)
