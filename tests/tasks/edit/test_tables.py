"""Saving cells to the workspace's own tables."""

import codecs

import pytest
import xlsxwriter

from taskplan.reading.inputs import read_inputs
from taskplan.schemas.tables.sheet import ChangedMeanwhileError, RefusedError, Typing
from taskplan.tasks.edit.tables import read_sheet, save_cells
from tests.support.workspaces import AS_OF, FILES, append, write

CREWS = (
    'Rates agreed in März\r\n\r\nNotiz;Crew;Cost per hour;assumed\r\n"a;\r\nb"; plant ;60,5;cost_per_hour|site\r\n'
    '\r\n"geprüft";provider;"120";\r\n\r\nexported by the office\r\n'
)


def save(workspace, name, edits, removed=()):
    save_cells(workspace, name, read_sheet(workspace, name).version, edits, removed)


def refusal(workspace, name, edits, removed=()):
    before = (workspace / f"{name}.csv").read_bytes()
    with pytest.raises(RefusedError) as caught:
        save(workspace, name, edits, removed)
    assert (workspace / f"{name}.csv").read_bytes() == before
    return {(fault.row, fault.column): fault.text for fault in caught.value.faults}


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_BE, "utf-16-be"), (b"", "cp1252")],
)
def test_only_the_cells_that_are_set_change(workspace, mark, encoding):
    append(workspace, "taskplan.toml", 'encoding = "cp1252"\n')
    path = write(workspace, "crews.csv", mark + CREWS.encode(encoding))
    save(workspace, "crews", {(4, "cost_per_hour"): "72.25", (-1, "crew"): 'Jörg; "K"', (-1, "cost_per_hour"): "1.500"})
    meant = CREWS.replace("60,5;cost_per_hour|", "72,25;").replace('"120";\r\n', '"120";\r\n;"Jörg; ""K""";1500;\r\n')
    assert path.read_bytes() == mark + meant.encode(encoding)
    assert read_inputs(workspace, AS_OF).fleet.crews["cost_per_hour"].to_list() == [72.25, 120, 1500]


def test_rows_and_columns_come_and_go(workspace):
    path = write(workspace, "crews.csv", "crew,cost_per_hour\nspare,1\nplant,60")
    save(workspace, "crews", {(-1, "crew"): "Łódź", (-1, "cost_per_hour"): "9", (-1, "site"): "north"}, [2])
    assert path.read_bytes() == codecs.BOM_UTF8 + "crew,cost_per_hour,site\nplant,60,\nŁódź,9,north".encode()


def test_a_mapped_table_keeps_its_headers(workspace):
    append(workspace, "taskplan.toml", '[machines]\ncolumns = { machine = "Asset", site = "Plant" }\n')
    path = write(workspace, "machines.csv", "Asset,Plant,model\nM1,north,A\nM2,north,A\n007,south,B\n")
    assert (3, "site") in refusal(workspace, "machines", {(3, "site"): ""})
    save(workspace, "machines", {(3, "site"): "south"})
    assert path.read_text() == "Asset,Plant,model\nM1,north,A\nM2,south,A\n007,south,B\n"


def test_every_new_fault_is_at_its_cell_and_an_old_one_blocks_nothing(workspace):
    append(workspace, "crews.csv", "night,dear\n")
    edits = {(2, "cost_per_hour"): "-1", (4, "cost_per_hour"): "dearer", (-1, "crew"): "Plant"}
    assert refusal(workspace, "crews", edits) == {
        (2, "cost_per_hour"): "-1 is out of range. Use 0 or more.",
        (4, "cost_per_hour"): "'dearer' is not a number. Write it plainly, such as 12.5.",
        (-1, "cost_per_hour"): "It is empty. Fill it in.",
        (-1, "crew"): "'Plant' is in the table already. Keep one of the two.",
    }
    assert "In calendar.csv: Crew 'plant' is not in crews.csv" in refusal(workspace, "crews", {}, [2])[None, None]
    save(workspace, "crews", {(2, "cost_per_hour"): "61"}, [3])
    assert (workspace / "crews.csv").read_text() == "crew,cost_per_hour\nplant,61\nnight,dear\n"


def test_what_a_file_cannot_safely_hold_is_refused(workspace):
    append(workspace, "taskplan.toml", 'encoding = "cp1252"\n')
    write(workspace, "crews.csv", CREWS.encode("cp1252"))
    faults = refusal(workspace, "crews", {(4, "Notiz"): " =1+cmd|x", (6, "Notiz"): "Łódź"})
    assert "formula" in faults[4, "Notiz"] and "UTF-8" in faults[6, "Notiz"]
    append(workspace, "machines.csv", "=A1,north,A,,\n")
    save(workspace, "jobs", {(-1, "machine"): "=A1", (-1, "component"): "leak", (-1, "duration_minutes"): "30"})
    assert read_inputs(workspace, AS_OF).fleet.jobs["machine"].to_list() == ["=A1"]


def test_a_workbook_is_shown_and_left_alone(workspace):
    (workspace / "crews.csv").unlink()
    with xlsxwriter.Workbook(workspace / "crews.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["crew", "cost_per_hour"])
        sheet.write_row(1, 0, ["plant", 60.5])
    assert read_sheet(workspace, "crews").rows == {2: {"crew": "plant", "cost_per_hour": "60.5"}}
    with pytest.raises(RefusedError, match="not a CSV file"):
        save(workspace, "crews", {(2, "cost_per_hour"): "1"})


def test_an_edit_made_meanwhile_stays_and_the_rest_goes_on_top(workspace):
    old = read_sheet(workspace, "machines")
    edits = {(2, "model"): "B", (2, "retired_on"): "2030-01-01", (4, "model"): "A"}
    theirs = FILES["machines.csv"].splitlines()[0] + "\nM9,south,B,,\nM2,north,A,,\nM1,north,C,2023-01-01,\n"
    path = write(workspace, "machines.csv", theirs)
    with pytest.raises(ChangedMeanwhileError):
        save_cells(workspace, "machines", old.version, edits)
    typing, clashes = Typing(old.rows, edits, [3]).on_top_of(read_sheet(workspace, "machines"))
    assert path.read_text() == theirs and (typing.edits, typing.removed) == ({(4, "retired_on"): "2030-01-01"}, [])
    assert [(clash.row, clash.column) for clash in clashes] == [(4, "model"), (None, None), (3, None)]
    assert "You typed 'B'" in clashes[0].text and "You typed 'A'" in clashes[1].text
