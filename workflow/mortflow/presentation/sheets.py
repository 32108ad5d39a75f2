"""A table as a sheet of the workbook."""

from collections.abc import Mapping

import pandas as pd

from mortflow.presentation.results import percent
from mortflow.presentation.xlsx import Book, is_text

ABOVE = "Share of paths above nation"
SIDES = {1: "above", -1: "below"}
FORMATS = {"mx": "0.000000", "qx": "0.000000", "lx": "#,##0", "dx": "#,##0", "Lx": "#,##0", "Tx": "#,##0"}
FORMATS |= dict.fromkeys(("Year", "First year", "Last year", "Age"), "0") | {ABOVE: "0.000"}
LONGEST_HEADING, WRAPPED_HEADING = len(ABOVE), 17  # characters
LABELS = ("Level", "Name", "Indicator", "Sex", "Year", "First year", "Last year", "Age", "Difference", "Cause")


def bound_heading(level: float, side: str) -> str:
    """Such as '95% lower'."""
    return f"{percent(level)} {side}"


def _width(title: str, values: pd.Series) -> int:
    needed = len(title) if len(title) <= LONGEST_HEADING else WRAPPED_HEADING
    if is_text(values):
        return min(max(needed, *map(len, values.dropna().unique()), 0) + 3, 45)
    return max(needed + 3, 8 if title in ("Year", "Age") else 12)


def write_sheet(book: Book, name: str, table: pd.DataFrame, formats: Mapping[str, str] | None = None) -> None:
    """Text as text, whatever it looks like, and numbers in the format of their heading."""
    sheet, add_format = book.layout.add_worksheet(name), book.layout.add_format
    heading = {"bold": True, "bottom": 1, "bg_color": "#F3F6F9", "text_wrap": True}
    formats = {**(formats or {}), **FORMATS}
    if table.columns.str.len().max() > LONGEST_HEADING:
        sheet.set_row(0, 48)
    for i, (title, values) in enumerate(table.items()):
        style = {"num_format": "@", "indent": 1} if is_text(values) else {"num_format": formats.get(title, "0.00")}
        sheet.set_column(i, i, _width(title, values), add_format(style))
        sheet.write_string(0, i, title, add_format(heading | (style if is_text(values) else {"align": "right"})))
    sheet.freeze_panes(1, int(table.columns.isin(LABELS).sum()))
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    book.tables[name] = table
