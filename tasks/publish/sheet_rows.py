"""A worksheet's rows as XML, made a column at a time. Writing a million rows cell by cell takes minutes and gigabytes."""

from collections.abc import Iterator, Sequence

import polars as pl
from xlsxwriter.utility import xl_col_to_name

_ROWS_AT_A_TIME = 20_000
_LONGEST_TEXT = 32_767
_EXCEL_DAY_OF_1970 = 25_569
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\ufffe": "_xFFFE_", "\uffff": "_xFFFF_"} | {
    chr(code): f"_x{code:04X}_" for code in range(32) if chr(code) not in "\t\n"
}
_ROW = pl.col("row number")


def rows_xml(frame: pl.DataFrame, styles: Sequence[int]) -> Iterator[bytes]:
    """From row 2 on. `styles` holds each column's index among the workbook's formats."""
    cells = [_cell(place, column, styles[place]) for place, column in enumerate(frame.iter_columns())]
    row = pl.concat_str(pl.format('<row r="{}">', _ROW), *cells, pl.lit("</row>"), ignore_nulls=True)
    for piece in frame.with_row_index("row number", 2).iter_slices(_ROWS_AT_A_TIME):
        yield piece.select(row.str.join("")).item().encode()


def _cell(place: int, column: pl.Series, style: int) -> pl.Expr:
    """Null where the cell is empty. Cells are typed, so text is never taken for a formula, a number or a link."""
    value, start = pl.nth(place + 1), f'<c r="{xl_col_to_name(place)}{{}}" s="{style}"'
    if column.dtype == pl.Date:
        return pl.format(start + "><v>{}</v></c>", _ROW, value.cast(pl.Int32) + _EXCEL_DAY_OF_1970)
    if column.dtype == pl.Boolean:
        return pl.format(start + ' t="b"><v>{}</v></c>', _ROW, value.cast(pl.Int8))
    if column.dtype.is_numeric():
        return pl.format(start + "><v>{}</v></c>", _ROW, pl.when(value.is_finite()).then(value))
    # Excel reads _x0041_ as A, so text of that form has its own underscore escaped first.
    text = value.cast(pl.String).str.head(_LONGEST_TEXT).str.replace_all(r"_(x[0-9a-fA-F]{4}_)", "_x005F_${1}")
    template = start + ' t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>'
    return pl.format(template, _ROW, text.str.replace_many(_ESCAPES))
