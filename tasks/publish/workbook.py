"""`schedule.xlsx`, formatted for reading and printing."""

import io
import re
import zipfile

import polars as pl
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from taskplan.tasks.publish.sheet_rows import rows_xml

_MOST_ROWS = 1_048_575
_WIDEST_CHARACTERS = 70


def workbook_bytes(sheets: dict[str, pl.DataFrame]) -> bytes:
    """The sheets as a workbook. XlsxWriter lays out each with its header, and the rows are then put in."""
    output, bodies = io.BytesIO(), {}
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
                bodies[f"xl/worksheets/sheet{sheet.index + 1}.xml"] = rows
                sheet.set_row(0, 32)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, rows.height, rows.width - 1)
                sheet.set_landscape()
                sheet.fit_to_pages(1, 0)
                sheet.repeat_rows(0)
    return _with_rows(output, bodies)


def _with_rows(headers_only: io.BytesIO, bodies: dict[str, pl.DataFrame]) -> bytes:
    output = io.BytesIO()
    with (
        zipfile.ZipFile(headers_only) as source,
        zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
    ):
        for name in source.namelist():
            if (rows := bodies.get(name)) is None:
                book.writestr(name, source.read(name))
                continue
            head, end, tail = source.read(name).decode().partition("</sheetData>")
            columns = re.findall(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', head)
            styles = [int(style) for first, last, style in columns for _ in range(int(first), int(last) + 1)]
            extent = f'<dimension ref="A1:{xl_rowcol_to_cell(rows.height, rows.width - 1)}"'
            with book.open(name, "w") as sheet:
                sheet.write(re.sub(r'<dimension ref="[^"]*"', extent, head).encode())
                sheet.writelines(rows_xml(rows, styles))
                sheet.write((end + tail).encode())
    return output.getvalue()


def _number_format(column: pl.Series) -> str:
    if column.dtype == pl.Date:
        return "ddd yyyy-mm-dd"
    if not column.dtype.is_float():
        return "#,##0" if column.dtype.is_integer() else "@"
    if column.name == "gap":
        return "0.00%"
    if column.name in (
        "saving_on_present",
        "saving_low",
        "saving_high",
        "saving_against_nominal",
        "failure_probability",
    ):
        return "0.0%"
    return "#,##0" if column.name.endswith(("_days", "minutes")) else "#,##0.00"


def _width(column: pl.Series) -> float:
    longest = max(column.str.len_chars().top_k(1).drop_nulls(), default=0) if column.dtype == pl.String else 13
    return min(max(longest, 11) + 3, _WIDEST_CHARACTERS)
