"""From bytes to cells. A file's format is told by its content, never by its name."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mortflow.core.errors import InputError, cause_of
from mortflow.core.registry import load

if TYPE_CHECKING:
    from mortflow.data.formats.grid import Grid
    from mortflow.data.paths import SourceFile
    from mortflow.data.quality import Quality
    from mortflow.data.settings import DataSettings


@dataclass(frozen=True)
class Format:
    """`read` names a function from (file, settings, quality) to grids, for files whose start fits the pattern."""

    kind: str
    read: str
    start: bytes
    is_text: bool = False  # If so, the pattern is tried after any byte-order mark and spaces, in any case.


_PX_KEYWORDS = rb"CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|CREATION-DATE|DECIMALS|MATRIX|SUBJECT-(AREA|CODE)|STUB"
_FIRST_TAGS = rb"\?xml|!doctype|!--|(html|head|body|meta|link|style|script|div|table|h\d)[\s>]|[^>]*\sxmlns"
FORMATS = (
    Format("workbook", "workbooks:read_workbook", rb"PK\x03\x04|\xd0\xcf\x11\xe0"),
    Format("NetCDF file", "netcdf:read_netcdf", rb"\x89HDF|CDF[\x01\x02\x05]"),
    Format("Parquet file", "frames:read_parquet", rb"PAR1"),
    Format("Arrow file", "frames:read_arrow", rb"ARROW1"),
    Format("Stata file", "frames:read_stata", rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\x00"),
    Format("R data file", "frames:read_r", rb"X\n\x00|RDX[23]\n"),
    Format("PC-Axis file", "pc_axis:read_pc_axis", rb"([\w-]+ *=.*;\s*)?(" + _PX_KEYWORDS + rb") *=", is_text=True),
    Format("JSON-stat file", "json_stat:read_json", rb'\{\s*["}]|\[\s*[\[{\]]', is_text=True),
    Format("HTML or XML file", "markup:read_markup", rb"<(" + _FIRST_TAGS + rb")", is_text=True),
)
_TEXT = Format("text file", "text:read_text", b"")
_UNREAD = {b"%PDF": "PDF", b"$FL": "SPSS", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR", b"(\xb5/\xfd": "Zstandard"}


def _format_of(start: bytes) -> Format:
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    for entry in FORMATS:
        if re.match(entry.start, text, re.IGNORECASE | re.DOTALL) if entry.is_text else re.match(entry.start, start):
            return entry
    return _TEXT


def read_grids(file: "SourceFile", settings: "DataSettings", quality: "Quality") -> "list[Grid]":
    """The tables in an unpacked file."""
    with file.content.open("rb") as stream:
        start = stream.read(1024)
    if not start.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n") and len(start) < 1024:
        raise InputError(f"{file.path} is empty. Export or download it again, or take it out of data.path.")
    for name in (name for mark, name in _UNREAD.items() if start.startswith(mark)):
        raise InputError(f"{file.path} is a {name} file, which mortflow does not read. Save the table as CSV.")
    chosen = _format_of(start)
    try:
        return load(f"data.formats.{chosen.read}")(file, settings, quality)
    except InputError:
        raise
    except Exception as error:  # Each library reports damage in its own way.
        if chosen is _TEXT:
            raise
        again = "Download it again" if chosen.is_text else "Copy or export it again, without a password"
        raise InputError(
            f"{file.path} is not a readable {chosen.kind} ({cause_of(error)}). {again}, or save the table as CSV."
        ) from None
