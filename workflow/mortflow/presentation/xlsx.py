"""An xlsx file whose look XlsxWriter makes, and whose rows are written here.

XlsxWriter takes ten microseconds a cell, and a study of 300 regions has six million. So it writes only the headings.
Its file is then copied, with each table's rows set in after them as SpreadsheetML (ECMA-376, part 1, section 18.3).
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from mortflow.core.arrays import Array
from mortflow.core.bulk_text import ROWS, blanked, joined, numerals, texts
from mortflow.core.files import PathLike, atomic

DIGITS = 10  # The cubes hold 7 to 11, so the rest of a double's 16 would be noise that does not compress.
COMPRESSION = 2  # The usual level takes several times as long, to save a sixth of the file.
_SCHEMAS = "http://schemas.openxmlformats.org"
# How the package announces its table of strings: the part, its closing tag, and what goes before that.
_ANNOUNCEMENTS = {
    "[Content_Types].xml": (
        "</Types>",
        '<Override PartName="/xl/sharedStrings.xml" '
        'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/>',
    ),
    "xl/_rels/workbook.xml.rels": (
        "</Relationships>",
        f'<Relationship Id="rIdStrings" Type="{_SCHEMAS}/officeDocument/2006/relationships/sharedStrings" '
        'Target="sharedStrings.xml"/>',
    ),
}


@dataclass(frozen=True)
class Book:
    """`layout` is XlsxWriter's workbook. `tables` holds the rows that go under the first of a sheet, by its name."""

    layout: xlsxwriter.Workbook
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def is_text(values: pd.Series) -> bool:
    """Whether a column is written as text, whatever its cells look like."""
    return values.dtype.kind not in "fiu"


def _contents(values: pd.Series, strings: dict[str, int]) -> tuple[Array, Callable[[slice], Array]]:
    """Which cells are empty, and a function from some rows to what they hold. Texts are numbered in `strings`."""
    if values.dtype.kind == "f":
        numbers = values.to_numpy(float)
        return ~np.isfinite(numbers), lambda rows: numerals(numbers[rows], DIGITS)
    codes, distinct = pd.factorize(values)
    cells = distinct.tolist()
    is_empty = np.array([cell == "" for cell in [*cells, ""]])
    if is_text(values):
        cells = [strings.setdefault(cell, len(strings)) for cell in cells]
    piece = texts([*map(str, cells), ""]).copy()
    return is_empty[codes], lambda rows: piece.take(codes[rows], axis=1)


def _rows(table: pd.DataFrame, styles: Sequence[str], strings: dict[str, int]) -> Iterator[bytes]:
    # A cell's address is optional, and a third of the file. It stays, since some readers in R need it.
    columns = [(is_text(values), *_contents(values, strings)) for _, values in table.items()]
    for start in range(0, len(table), ROWS):
        rows, count = slice(start, start + ROWS), min(ROWS, len(table) - start)
        number = numerals(2 + start + np.arange(count), DIGITS)
        pieces = [texts(['<row r="']), number, texts(['">'])]
        for i, (style, (is_string, is_empty, contents)) in enumerate(zip(styles, columns, strict=True)):
            kind = ' t="s"' if is_string else ""
            cell = [texts([f'<c r="{xl_col_to_name(i)}']), number, texts([f'" s="{style}"{kind}><v>'])]
            cell += [contents(rows), texts(["</v></c>"])]
            pieces += [blanked(piece, is_empty[rows]) for piece in cell] if is_empty[rows].any() else cell
        yield joined([*pieces, texts(["</row>"])], count)


def _filled(sheet: str, table: pd.DataFrame, strings: dict[str, int]) -> Iterator[bytes]:
    """A sheet's XML, with the table's cells in the styles of their columns."""
    styles = list[str]()
    for first, last, style in re.findall(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', sheet):
        styles += [style] * (int(last) - int(first) + 1)
    extent = f'<dimension ref="A1:{xl_rowcol_to_cell(len(table), table.shape[1] - 1)}"/>'
    before, closing, after = re.sub("<dimension [^>]*>", extent, sheet).partition("</sheetData>")
    yield before.encode()
    yield from _rows(table, styles, strings)
    yield (closing + after).encode()


def _string(text: str) -> str:
    """Characters that XML forbids are written as `_xHHHH_`, and so is the start of a text that looks like that."""
    coded = re.sub("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)", lambda c: f"_x{ord(c[0]):04X}_", text)
    return f'<si><t xml:space="preserve">{escape(coded)}</t></si>'


def _with_rows(layout: ZipFile, tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, Iterable[bytes]]]:
    """Each part of the package: its name, and its bytes in stretches."""
    strings = dict[str, int]()
    for name in layout.namelist():
        content = layout.read(name).decode()
        if name in _ANNOUNCEMENTS:
            closing, announcement = _ANNOUNCEMENTS[name]
            content = content.replace(closing, announcement + closing)
        yield name, _filled(content, tables[name], strings) if name in tables else [content.encode()]
    opening = f'<?xml version="1.0" encoding="UTF-8"?>\n<sst xmlns="{_SCHEMAS}/spreadsheetml/2006/main">'
    yield "xl/sharedStrings.xml", [f"{opening}{''.join(map(_string, strings))}</sst>".encode()]


@contextmanager
def new_book(path: PathLike) -> Iterator[Book]:
    """A book to fill, which is written on leaving the block."""
    headings = io.BytesIO()
    # In this mode XlsxWriter keeps its own strings in their cells, and leaves the table of strings to us.
    with xlsxwriter.Workbook(headings, {"constant_memory": True}) as layout:
        yield (book := Book(layout))
    names = [sheet.name for sheet in layout.worksheets()]
    tables = {f"xl/worksheets/sheet{names.index(name) + 1}.xml": table for name, table in book.tables.items()}
    with atomic(path) as scratch, ZipFile(scratch, "w", ZIP_DEFLATED, compresslevel=COMPRESSION) as package:
        for name, stretches in _with_rows(ZipFile(headings), tables):
            with package.open(name, "w") as part:
                part.writelines(stretches)
