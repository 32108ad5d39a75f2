"""HTML tables and Excel 2003's XML, both of which offices serve with the suffix .xls."""

import re
from collections.abc import Sequence
from html.parser import HTMLParser
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.formats.encodings import declared_encoding, whole_text
from mortflow.data.formats.grid import Grid
from mortflow.data.formats.workbooks import Rows, sheet_grid
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"
_DECLARED = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_BLOCKS = {"tr", "table", "caption", "p", "div", "li", "br", "h1", "h2", "h3", "h4", "h5", "h6"}
_UNSEEN = {"script", "style", "title", "xml", "sup"}  # The last is a footnote's mark, which would join a number.
Cells = dict[tuple[int, int], Any]  # by row and column


class _Page(HTMLParser):
    """A page as a spreadsheet shows it: text outside the tables has rows of its own, and a span fills one cell."""

    def __init__(self) -> None:
        super().__init__()
        self.cells: Cells = {}
        self.has_table = False
        self._row = self._next_column = 0
        self._column: int | None = None  # of the open cell
        self._spans: list[tuple[range, int]] = []  # columns that are taken, and the first row where they are not
        self._unseen: str | None = None

    def _end_row(self) -> None:
        if self._next_column or (self._row, 0) in self.cells:
            self._row += 1
        self._column, self._next_column = None, 0
        self._spans = [(columns, end) for columns, end in self._spans if end > self._row]

    def _start_cell(self, attrs: dict[str, str | None]) -> None:
        column = self._next_column
        for columns, _ in sorted(self._spans, key=lambda span: span[0].start):
            if column in columns:
                column = columns.stop
        width, height = (int(n) if (n := attrs.get(key) or "").isdecimal() else 1 for key in ("colspan", "rowspan"))
        self._column, self._next_column, self.has_table = column, column + max(width, 1), True
        if height > 1:
            self._spans.append((range(column, self._next_column), self._row + height))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _UNSEEN:
            self._unseen = self._unseen or tag
        elif tag in ("td", "th"):
            self._unseen = None
            self._start_cell(dict(attrs))
        elif tag in ("tr", "table") or (tag in _BLOCKS and not self._next_column):
            self._end_row()
        elif tag in _BLOCKS:
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag == self._unseen:
            self._unseen = None
        elif tag in ("tr", "table"):
            self._end_row()
        if tag in ("table", "thead", "tbody"):
            self._spans = []

    def handle_data(self, data: str) -> None:
        place = self._row, self._column or 0
        if not self._unseen and (data.strip() or place in self.cells):
            self.cells[place] = self.cells.get(place, "") + data


def _excel_cells(sheet: Element) -> Cells:
    cells, row = {}, -1
    for line in sheet.iter(f"{_EXCEL}Row"):
        row, column = int(line.get(f"{_EXCEL}Index", row + 2)) - 1, -1
        for cell in line.iterfind(f"{_EXCEL}Cell"):
            column = int(cell.get(f"{_EXCEL}Index", column + 2)) - 1
            if (data := cell.find(f"{_EXCEL}Data")) is not None and (text := "".join(data.itertext())):
                is_number = data.get(f"{_EXCEL}Type") == "Number" and re.fullmatch(r"-?\d+(\.\d*)?([eE].?\d+)?", text)
                cells[row, column] = float(text) if is_number else text
            column += int(cell.get(f"{_EXCEL}MergeAcross", 0))
        row += int(line.get(f"{_EXCEL}Span", 0))
    return cells


def _rows(cells: Cells, file: SourceFile) -> Rows:
    height, width = (max((place[axis] + 1 for place in cells), default=0) for axis in (0, 1))
    if 8 * height * (width + 8) > max(limits.FREE_BYTES, limits.SWELLING * file.content.stat().st_size):
        raise InputError(
            f"{file.path} spans {height:,} rows and {width:,} columns, which is beyond the limit for its size. "
            "Delete stray cells far from the table, or save it as CSV."
        )
    rows: Rows = [[""] * width for _ in range(height)]
    for (row, column), cell in cells.items():
        rows[row][column] = " ".join(cell.split()) if isinstance(cell, str) else cell
    return rows


def _chosen(sheets: Sequence[Element], file: SourceFile, wanted: str | None, quality: Quality) -> dict[str, Element]:
    titled = {sheet.get(f"{_EXCEL}Name", ""): sheet for sheet in sheets}
    if wanted and wanted not in titled:
        raise InputError(f"{file.path} has no sheet '{wanted}'. Set data.sheet to one of: {[*titled]}.")
    if wanted:
        return {wanted: titled[wanted]}
    hidden = [
        title for title, sheet in titled.items() if "Hidden" in sheet.findtext("{*}WorksheetOptions/{*}Visible", "")
    ]
    quality.add(f"hidden sheets ({', '.join(hidden)[:200]})", len(hidden), "not read")
    return {title: sheet for title, sheet in titled.items() if title not in hidden}


def read_markup(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The sheets of Excel's XML, or a web page as one sheet."""
    content = file.content.read_bytes()
    declared = _DECLARED.search(content, 0, 2000)
    encoding = settings.encoding or (declared_encoding(content, declared[1].decode()) if declared else None)
    text = whole_text(file, encoding, quality).decode().lstrip()
    if _EXCEL.strip("{}") in text and re.search(r"<(\w+:)?Workbook\b", text[:2000]):
        sheets = _chosen(fromstring(text).findall(f"{_EXCEL}Worksheet"), file, settings.sheet, quality)
        grids = [sheet_grid(file, title, _rows(_excel_cells(sheet), file)) for title, sheet in sheets.items()]
    else:
        page = _Page()
        page.feed(text)
        page.close()
        grids = [sheet_grid(file, None, _rows(page.cells, file))] if page.has_table else []
    if not grids:
        raise InputError(
            f"{file.path} is HTML or XML with no table that mortflow reads. It may be a saved login or error page: "
            "download it again, as CSV if there is a choice."
        )
    return grids
