"""Telling a file's form, and reading XLSX and Parquet files as grids."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta

import polars as pl

from taskplan.tasks.reading.delimited import read_delimited
from taskplan.tasks.reading.files import refuse
from taskplan.tasks.reading.grids import Grid, HeaderScore, as_frame, cell_too_long, check_width
from taskplan.tasks.reading.limits import MAX_CELL_CHARACTERS, MAX_SHEET_CELLS, MAX_UNPACKED_WORKBOOK_BYTES
from taskplan.tasks.reading.names import TYPED

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet")
_CELL_ADDRESS = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")


def read_grids(content: bytes, file: str, score: HeaderScore, code_page: str | None) -> list[Grid]:
    """The form is told from the content, since a file's suffix often lies."""
    if content.startswith(b"PAR1"):
        grids = [_parquet(content, file)]
    elif content.startswith(b"PK\x03\x04"):
        grids = _workbook(content, file)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse(
            file, "this is an old .xls workbook, or one with a password", "Save it as .xlsx without a password."
        )
    else:
        grids = [read_delimited(content, file, score, code_page)]
    for grid in grids:
        too_long = grid.cells.select(pl.any_horizontal(False, pl.all().str.len_chars() > MAX_CELL_CHARACTERS))
        if too_long.to_series().any():
            raise cell_too_long(file, too_long.to_series().arg_true()[0] + 1)
    return grids


def _workbook(content: bytes, file: str) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        _check_workbook_size(content, file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile, ValueError, OverflowError, NotImplementedError, RuntimeError, EOFError):
        raise refuse(
            file, "this workbook is damaged, or is no workbook", "Open it and save it again as .xlsx."
        ) from None
    return [Grid(as_frame((list(map(_cell_text, row)) for row in rows), file), name) for name, rows in sheets.items()]


def _check_workbook_size(content: bytes, file: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_WORKBOOK_BYTES:
            message = (
                f"it unpacks to {size / 1e6:,.0f} MB, past the limit of {MAX_UNPACKED_WORKBOOK_BYTES / 1e6:,.0f} MB"
            )
            raise refuse(file, message, "Split it, or save it as CSV.")
        # A sheet is read as a full rectangle, so one stray cell far away would fill the memory.
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                rows = columns = 0
                for address in _CELL_ADDRESS.finditer(archive.read(name)):
                    rows = max(rows, int(address[2]))
                    columns = max(columns, int(address[1].translate(_LETTERS_AS_DIGITS), 27))
                if rows * columns > MAX_SHEET_CELLS:
                    message = f"a sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells"
                    raise refuse(
                        file, message, "Delete stray cells far from the table (Ctrl+End finds the last).", rows
                    )


_LETTERS_AS_DIGITS = bytes.maketrans(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ", b"123456789ABCDEFGHIJKLMNOPQ")
"""Read in base 27, a column's letters give its number or a little more."""


def _cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return TYPED + (str(int(cell)) if abs(cell) < 1e18 and cell == int(cell) else f"{cell:.15g}")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _parquet(content: bytes, file: str) -> Grid:
    try:
        frame = pl.read_parquet(io.BytesIO(content))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise refuse(file, "this Parquet file is damaged", "Export it again.") from None
    check_width(frame.width, file)
    cells = frame.select(
        _column_text(pl.nth(i), dtype).fill_null("").alias(str(i)) for i, dtype in enumerate(frame.dtypes)
    )
    header = pl.DataFrame({str(i): [name] for i, name in enumerate(frame.columns)})
    return Grid(pl.concat([header, cells]))


def _column_text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_numeric():
        return pl.lit(TYPED) + (column.fill_nan(None) if dtype.is_float() else column).cast(pl.String)
    if dtype == pl.Datetime:
        return column.dt.date().cast(pl.String)
    if dtype == pl.Duration:
        return pl.format("0:00:{}", column.dt.total_seconds())
    if dtype == pl.List(pl.String):
        return column.list.join("|")
    if dtype.is_nested() or dtype in (pl.Binary, pl.Object):
        return pl.when(column.is_not_null()).then(pl.lit(f"({dtype})"))
    return column.cast(pl.String)
