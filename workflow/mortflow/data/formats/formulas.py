"""The cells of xlsx and ods workbooks that hold no real value. calamine gives them as empty, or as 0."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, iterparse

_NO_RESULT = re.compile(rb"<(?:/f>|f[^>]*/>)(?:<v ?/>|<v></v>)?</c>")
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Formulas:
    """Of one sheet. Rows and columns count from 0."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)  # such as #REF!, by row and column
    without_result: set[int] = field(default_factory=set)  # columns
    placeholders: dict[int, list[int]] = field(default_factory=dict)  # by column, the rows with 0 for a result to come


def _column(reference: str) -> int:
    letters = reference.rstrip("0123456789")
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters))) - 1


def _xlsx_cells(xml: bytes) -> Iterator[tuple[int, int, Element]]:
    row = -1
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                yield row, column, cell
            element.clear()


def _xlsx_sheet(xml: bytes, awaits_calculation: bool) -> Formulas:
    found, is_calculated = Formulas(), not awaits_calculation
    has_doubtful_formulas = b"</f>" in xml and (awaits_calculation or _NO_RESULT.search(xml))
    if not (has_doubtful_formulas or b't="e"' in xml):
        return found  # Parsing is slow, and most sheets need none.
    for row, column, cell in _xlsx_cells(xml):
        if cell.get("t") == "e":
            found.errors[row, column] = cell.findtext("{*}v") or "#VALUE!"
        elif cell.get("t") != "str" and len(cell) and cell[0].tag.endswith("}f"):
            result = cell.findtext("{*}v")
            if not result:
                found.without_result.add(column)
            elif result == "0":
                found.placeholders.setdefault(column, []).append(row)
            else:
                is_calculated = True
    if is_calculated:
        found.placeholders.clear()
    return found


def _xlsx(book: zipfile.ZipFile, titles: Collection[str]) -> Iterator[tuple[str, Formulas]]:
    about = fromstring(book.read("xl/workbook.xml"))
    targets = {link.get("Id"): link.attrib["Target"] for link in fromstring(book.read("xl/_rels/workbook.xml.rels"))}
    # Programs that cannot calculate, such as XlsxWriter, store 0 and ask the next one to do it.
    awaits_calculation = any(element.get("fullCalcOnLoad") in ("1", "true") for element in about.iterfind("{*}calcPr"))
    parts = {name.lower(): name for name in book.namelist()}
    for sheet in about.iterfind("{*}sheets/{*}sheet"):
        if sheet.get("name") in titles:
            target = targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if part := parts.get("xl/" + target.lower().removeprefix("/").removeprefix("xl/")):
                yield sheet.attrib["name"], _xlsx_sheet(book.read(part), awaits_calculation)


def _ods(xml: bytes) -> Iterator[tuple[str, Formulas]]:
    if b'value-type="error"' not in xml:
        return
    found, row = Formulas(), 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag == f"{_ODS_TABLE}table-row":
            column = 0
            for cell in element:
                if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
                    found.errors[row, column] = cell.findtext("{*}p") or "#VALUE!"
                column += int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
            row += int(element.get(f"{_ODS_TABLE}number-rows-repeated", 1))
            element.clear()
        elif element.tag == f"{_ODS_TABLE}table":
            yield element.get(f"{_ODS_TABLE}name", ""), found
            found, row = Formulas(), 0


def find_formulas(path: Path, titles: Collection[str]) -> dict[str, Formulas]:
    """For each of these sheets. Nothing is found in the binary formats, xls and xlsb."""
    found = {title: Formulas() for title in titles}
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as book:
            if {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(book.namelist()):
                found.update(_xlsx(book, titles))
            elif "content.xml" in book.namelist():
                found.update(_ods(book.read("content.xml")))
    return found
