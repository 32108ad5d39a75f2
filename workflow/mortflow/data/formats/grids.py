"""A delimited text file or a worksheet, as numbered rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from mortflow.core.errors import InputError
from mortflow.data.checks import limits
from mortflow.data.formats.text import decode, read_bytes
from mortflow.data.layouts.header import candidates
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

HEADER_SEARCH_ROWS = 100
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")

Row = tuple[int, Sequence[Any]]


@dataclass(frozen=True)
class Grid:
    """Rows of one table. Cells are text, or numbers in a worksheet."""

    name: str
    rows: Iterator[Row]
    delimiter: str | None = None
    sheet: str | None = None


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    lines = (match[0] for match in _LINE.finditer(text))
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {start}: the row cannot be split into cells ({error}). Look for an unclosed quote."
        ) from None


def _delimiter(text: str, settings: DataSettings) -> str:
    """The delimiter under which some early row names the most known columns."""

    def known_columns(delimiter: str) -> int:
        rows = islice(_text_rows(text[:100_000], delimiter, ""), HEADER_SEARCH_ROWS)
        return max((len(candidates(cells[: limits.COLUMNS], settings.columns)) for _, cells in rows), default=0)

    counts = {delimiter: known_columns(delimiter) for delimiter in ",;\t|"}
    best = max(counts, key=counts.__getitem__)
    return " " if counts[best] < 2 <= known_columns(" ") else best


def _cell(value: Any) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)


def _worksheets(content: bytes, path: Path, wanted: str | None) -> list[Grid]:
    import openpyxl

    try:
        limits.check_bytes(str(path), sum(i.file_size for i in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                if wanted in (None, sheet.title):
                    sheets[sheet.title] = [[_cell(v) for v in row] for row in sheet.iter_rows(values_only=True)]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or cell layer, each in its own way.
        raise InputError(
            f"{path} is not a readable xlsx workbook ({type(error).__name__}). "
            "Save it again as xlsx or CSV. If it is a zip archive, unpack it."
        ) from None
    if not sheets:
        raise InputError(f"{path} has no sheet '{wanted}'. Set data.sheet to one of: {book.sheetnames}.")
    return [
        Grid(f"{path}, sheet '{title}'", iter(enumerate(rows, start=1)), sheet=title) for title, rows in sheets.items()
    ]


def read_grids(path: Path, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The tables in a file, whose kind is told by its content and not by its name."""
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(content, path, settings.sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if content.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        raise InputError(f"{path} is a NetCDF file. Set data.format to netcdf.")
    text = decode(content, path, settings.encoding, quality)
    delimiter = _delimiter(text, settings)
    return [Grid(str(path), _text_rows(text, delimiter, str(path)), delimiter)]
