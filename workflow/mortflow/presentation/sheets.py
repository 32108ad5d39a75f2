"""A table as a sheet of the workbook."""

from collections.abc import Mapping

import pandas as pd
import xlsxwriter

from mortflow.presentation.results import percent

ABOVE = "Share of paths above nation"
SIDES = {1: "above", -1: "below"}
FORMATS = {"mx": "0.000000", "qx": "0.000000", "lx": "#,##0", "dx": "#,##0", "Lx": "#,##0", "Tx": "#,##0"}
FORMATS |= dict.fromkeys(("Year", "First year", "Last year", "Age"), "0") | {ABOVE: "0.000"}
LONGEST_HEADING, WRAPPED_HEADING = len(ABOVE), 17  # characters
LABELS = ("Level", "Name", "Indicator", "Sex", "Year", "First year", "Last year", "Age", "Difference")


def bound_heading(level: float, side: str) -> str:
    """Such as '95% lower'."""
    return f"{percent(level)} {side}"


def _width(title: str, values: pd.Series, *, is_text: bool) -> int:
    needed = len(title) if len(title) <= LONGEST_HEADING else WRAPPED_HEADING
    if is_text:
        return min(max(values.str.len().max(), needed) + 3, 45)
    return max(needed + 3, 8 if title in ("Year", "Age") else 12)


def write_sheet(
    book: xlsxwriter.Workbook, name: str, table: pd.DataFrame, formats: Mapping[str, str] | None = None
) -> None:
    """Text as text, whatever it looks like, and numbers in the format of their heading."""
    sheet, heading = book.add_worksheet(name), {"bold": True, "bottom": 1, "bg_color": "#F3F6F9", "text_wrap": True}
    formats = {**(formats or {}), **FORMATS}
    if table.columns.str.len().max() > LONGEST_HEADING:
        sheet.set_row(0, 48)
    writers, columns = [], []
    for i, (title, values) in enumerate(table.items()):
        is_text = values.dtype.kind not in "fiu"
        style = {"num_format": "@", "indent": 1} if is_text else {"num_format": formats.get(title, "0.00")}
        sheet.set_column(i, i, _width(title, values, is_text=is_text), book.add_format(style))
        sheet.write_string(0, i, title, book.add_format(heading | (style if is_text else {"align": "right"})))
        writers.append(sheet.write_string if is_text else sheet.write_number)
        columns.append(values.tolist())
    sheet.freeze_panes(1, int(table.columns.isin(LABELS).sum()))
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    for row, cells in enumerate(zip(*columns, strict=True), start=1):
        for i, cell in enumerate(cells):
            if cell == cell and cell != "":  # not missing
                writers[i](row, i, cell)
