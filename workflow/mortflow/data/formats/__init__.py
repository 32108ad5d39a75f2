"""From bytes to cells. A file's format is told by its content, never by its name."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mortflow.core.errors import InputError
from mortflow.core.registry import load

if TYPE_CHECKING:
    from mortflow.data.formats.grid import Grid
    from mortflow.data.paths import SourceFile
    from mortflow.data.quality import Quality
    from mortflow.data.settings import DataSettings


@dataclass(frozen=True)
class Format:
    """`read` names a function from (file, settings, quality) to grids, for files that begin in one of these ways."""

    kind: str
    read: str
    starts: tuple[bytes, ...]


_STATA = (b"<stata_dta>", *(bytes([version, order, 1, 0]) for version in range(110, 116) for order in (1, 2)))
FORMATS = (
    Format("workbook", "workbooks:read_workbook", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")),
    Format("NetCDF file", "netcdf:read_netcdf", (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")),
    Format("Parquet file", "frames:read_parquet", (b"PAR1",)),
    Format("Arrow file", "frames:read_arrow", (b"ARROW1",)),
    Format("Stata file", "frames:read_stata", _STATA),
    Format("R data file", "frames:read_r", (b"X\n\0", b"RDX2\n", b"RDX3\n")),
    Format("text file", "text:read_text", (b"",)),
)
_UNREAD = {b"%PDF": "PDF", b"$FL": "SPSS", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR", b"(\xb5/\xfd": "Zstandard"}


def read_grids(file: "SourceFile", settings: "DataSettings", quality: "Quality") -> "list[Grid]":
    """The tables in an unpacked file."""
    with file.content.open("rb") as stream:
        start = stream.read(1024)
    if not start.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n") and len(start) < 1024:
        raise InputError(f"{file.path} is empty. Export or download it again, or take it out of data.path.")
    for name in (name for mark, name in _UNREAD.items() if start.startswith(mark)):
        raise InputError(f"{file.path} is a {name} file, which mortflow does not read. Save the table as CSV.")
    chosen = next(entry for entry in FORMATS if start.startswith(entry.starts))
    try:
        return load(f"data.formats.{chosen.read}")(file, settings, quality)
    except InputError:
        raise
    except Exception as error:  # Each library reports damage in its own way.
        if not chosen.starts[0]:
            raise
        raise InputError(
            f"{file.path} is not a readable {chosen.kind} ({type(error).__name__}: {str(error)[:200]}). "
            "Copy or export it again, without a password, or save the table as CSV."
        ) from None
