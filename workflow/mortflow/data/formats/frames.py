"""Files of named, typed columns: Parquet, Arrow, Stata and R."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.formats.arrow_sizes import unpacked_size
from mortflow.data.formats.grid import Grid, as_text, table_grid
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings


def arrow_column(cells: pd.Series) -> pa.Array:
    """A pandas column. Intervals, periods and a mixture of types become text."""
    kind = cells.dtype
    if isinstance(kind, pd.CategoricalDtype):
        labels = arrow_column(kind.categories.to_series())
        codes = pa.array(cells.cat.codes.to_numpy(), mask=cells.isna().to_numpy())
        return pa.DictionaryArray.from_arrays(codes, labels) if pa.types.is_string(labels.type) else labels.take(codes)
    if not isinstance(kind, pd.IntervalDtype | pd.PeriodDtype):
        with suppress(pa.ArrowException):
            return pa.array(cells, from_pandas=True)
    return pa.array([None if pd.isna(cell) else as_text(cell) for cell in cells], pa.string())


def _from_pandas(frame: pd.DataFrame) -> pa.Table:
    return pa.table([arrow_column(cells) for _, cells in frame.items()], names=[str(name) for name in frame.columns])


def read_parquet(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The table of a Parquet file."""
    from pyarrow import parquet

    about = parquet.read_metadata(file.content)
    limits.check_rows(str(file.path), about.num_rows)
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    size = max(size, 4 * about.num_rows * about.num_columns)  # A run of equal cells is stored as one.
    limits.check_bytes(str(file.path), size, file.content.stat().st_size)
    with parquet.ParquetFile(file.content, read_dictionary=about.schema.names) as source:
        return [table_grid(file, source.read())]


def read_arrow(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The table of an Arrow or Feather file."""
    with pa.memory_map(str(file.content)) as mapped:
        rows, size = unpacked_size(mapped.read_buffer())
    limits.check_rows(str(file.path), rows)
    limits.check_bytes(str(file.path), size, file.content.stat().st_size)
    with pa.OSFile(str(file.content)) as source:
        return [table_grid(file, pa.ipc.open_file(source).read_all())]


def read_stata(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The table of a Stata file, with its value labels."""
    with file.content.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        return [table_grid(file, _from_pandas(pd.read_stata(stream)))]


def _integer64(doubles: Array, attributes: Any) -> Array:
    """R's bit64 keeps each integer in the bits of a double, and NA as the least of them."""
    integers = np.asarray(doubles, np.float64).view(np.int64)
    return np.where(integers == np.iinfo(np.int64).min, np.nan, integers)


def read_r(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The data frames of an .rds or .RData file. Those that have names are like a workbook's sheets."""
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "integer64": _integer64}
    with warnings.catch_warnings(action="ignore"):  # about classes, such as tibble, that are read as their base
        parsed = rdata.parser.parse_data(file.content.read_bytes())
        # Text with no mark of its own is in the native encoding, which a file of version 3 names.
        native = parsed.extra.encoding if parsed.extra.encoding not in (None, "ASCII", "ANSI_X3.4-1968") else "utf-8"
        found = rdata.conversion.convert(parsed, classes, default_encoding=settings.encoding or native)
    named = found.items() if isinstance(found, dict) else [(None, found)]
    frames = [(n, f) for n, f in named if isinstance(f, pd.DataFrame) and settings.sheet in (None, n)]
    if not frames:
        raise InputError(f"{file.path} holds no data frame {settings.sheet or ''}. Save one with saveRDS().")
    return [table_grid(file, _from_pandas(frame), sheet=name and str(name)) for name, frame in frames]
