"""`schedule.xlsx`, formatted for reading and printing."""

import io

import polars as pl
import xlsxwriter

_MOST_ROWS = 1_048_575
_WIDEST_CHARACTERS = 70


def workbook_bytes(sheets: dict[str, pl.DataFrame]) -> bytes:
    """The sheets as a workbook. Cells are written by type, so text is never taken for a formula, a number or a link."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        header = book.add_format(
            {"bold": True, "font_color": "white", "bg_color": "#1f3a5f", "text_wrap": True, "valign": "top"}
        )
        for title, frame in sheets.items():
            for page, start in enumerate(range(0, max(frame.height, 1), _MOST_ROWS), 1):
                sheet = book.add_worksheet(title if page == 1 else f"{title} {page}")
                rows = frame.slice(start, _MOST_ROWS)
                for position, column in enumerate(rows.iter_columns()):
                    style = book.add_format({"num_format": _number_format(column)})
                    sheet.set_column(position, position, _width(column), style)
                    sheet.write_string(0, position, column.name.replace("_", " ").capitalize(), header)
                    _write_column(sheet, position, column)
                sheet.set_row(0, 32)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, rows.height, rows.width - 1)
                sheet.set_landscape()
                sheet.fit_to_pages(1, 0)
                sheet.repeat_rows(0)
    return output.getvalue()


def _write_column(sheet: xlsxwriter.worksheet.Worksheet, position: int, column: pl.Series) -> None:
    if column.dtype == pl.Date:
        column = column.cast(pl.Int32) + 25_569  # Excel's number for 1970-01-01
    write = (
        sheet.write_number
        if column.dtype.is_numeric()
        else sheet.write_boolean
        if column.dtype == pl.Boolean
        else sheet.write_string
    )
    for row, value in enumerate(column.to_list(), 1):
        if value is not None:
            write(row, position, value)


def _number_format(column: pl.Series) -> str:
    if column.dtype == pl.Date:
        return "ddd yyyy-mm-dd"
    if not column.dtype.is_float():
        return "#,##0" if column.dtype.is_integer() else "@"
    if column.name == "gap":
        return "0.00%"
    if column.name in ("saving", "saving_against_nominal", "failure_probability"):
        return "0.0%"
    return "#,##0" if column.name.endswith(("_days", "minutes")) else "#,##0.00"


def _width(column: pl.Series) -> float:
    longest = max(column.str.len_chars().drop_nulls(), default=0) if column.dtype == pl.String else 13
    return min(max(longest, 11) + 3, _WIDEST_CHARACTERS)
