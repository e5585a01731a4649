import io
from datetime import date

import openpyxl
import polars as pl
from python_calamine import CalamineWorkbook

from taskplan.tasks.publish.workbook import workbook_bytes

TEXTS = ["=1+1", " 007 ", "<b>&amp;{}", "a\x01b", "_x0041_", "two\nlines"]


def test_two_other_readers_find_each_cell_as_it_was_with_its_type_and_format():
    frame = pl.DataFrame(
        {"text": TEXTS, "date": date(2024, 2, 29), "cost": [1.5, None, 1e-7, 0, -2, 3e20], "jobs": 3, "late": True}
    )
    content = workbook_bytes({"Empty": frame.clear(), "Jobs": frame})
    rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("Jobs").to_python()
    assert rows[1:] == [["" if cell is None else cell for cell in row] for row in frame.rows()]
    sheet = openpyxl.load_workbook(io.BytesIO(content))["Jobs"]
    assert [cell.data_type for cell in sheet[2]] == ["s", "d", "n", "n", "b"]
    assert (sheet["C2"].number_format, sheet.dimensions) == ("#,##0.00", "A1:E7")
