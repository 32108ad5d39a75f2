"""The rows that mortflow writes into a workbook, against those that XlsxWriter would."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from mortflow.presentation import xlsx
from mortflow.presentation.sheets import write_sheet

NAMES = ["007", "=1+1", " <b> & 'c' ", "東京", "two\nlines", "", None, "1e5"]
TABLE = pd.DataFrame(
    {
        "Name": NAMES,
        "Year": range(2000, 2008),
        "mx": [0.0, 1.25e-7, np.nan, 0.123456789, 1.0, -2.5, 3e20, 100_000.0],
        "qx": np.float32(0.5),
        **{f"age {age}": np.arange(8.0) - age for age in range(26)},
        "Kind": "direct",
    }
)


def by_the_library(path):
    with xlsxwriter.Workbook(path) as layout:
        for name, table in (("Empty", TABLE[:0]), ("Table", TABLE)):
            write_sheet(xlsx.Book(layout), name, table)
        sheet = layout.get_worksheet_by_name("Table")
        for (row, column), cell in np.ndenumerate(TABLE.to_numpy(object)):
            if pd.notna(cell) and cell != "":
                (sheet.write_string if isinstance(cell, str) else sheet.write_number)(row + 1, column, cell)


@pytest.fixture
def books(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "ROWS", 3)
    with xlsx.new_book(tmp_path / "ours.xlsx") as book:
        write_sheet(book, "Empty", TABLE[:0])
        write_sheet(book, "Table", TABLE)
    by_the_library(tmp_path / "theirs.xlsx")
    return tmp_path / "ours.xlsx", tmp_path / "theirs.xlsx"


@pytest.mark.parametrize("read_only", [False, True])
def test_openpyxl_finds_the_same_cells_and_look(books, read_only):
    def described(path):
        book = openpyxl.load_workbook(path, read_only=read_only)
        cells = [cell for sheet in book for row in sheet.rows for cell in row if cell.value is not None]
        found = [(c.coordinate, c.value, c.data_type, c.number_format, c.alignment.indent, c.font.b) for c in cells]
        book.close()
        return found

    ours, theirs = map(described, books)
    assert ours == theirs and len(ours) == 2 * TABLE.shape[1] + TABLE.size - 3


def test_calamine_finds_the_same_cells(books):
    ours, theirs = (CalamineWorkbook.from_path(path).get_sheet_by_name("Table").to_python() for path in books)
    assert ours == theirs and [row[0] for row in ours[1:]] == [name or "" for name in NAMES]


def test_what_xml_or_excel_cannot_hold_does_not_break_the_file(tmp_path):
    with xlsx.new_book(tmp_path / "a.xlsx") as book:
        write_sheet(book, "Table", pd.DataFrame({"Name": ["a\x01b", "_x0041_"], "ex": [np.inf, 1 / 3]}))
    rows = CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_name("Table").to_python()
    assert rows[1:] == [["a\x01b", ""], ["_x0041_", 0.3333333333]]
