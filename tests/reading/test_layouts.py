"""Which columns, sheets and entries are read, what they yield, and what is said of the rest."""

import io
from datetime import date

import polars as pl
import pytest
import xlsxwriter

import taskplan
from taskplan.reading.inputs import read_inputs
from tests.support.commands import cli_in_process
from tests.support.workspaces import HISTORY_HEADER, ingest, write, write_workspace

ENTRY = '[[sources]]\nfiles = "history/*"\n'
BELT = ENTRY + 'component = "belt"\n'
KEYWORDS = ENTRY + 'keywords = { belt = ["belt"], filter = ["filter"] }\n'


@pytest.fixture
def read(tmp_path):
    def read(export, settings="", name="orders.csv"):
        write_workspace(tmp_path, taskplan_toml=settings)
        (tmp_path / "history/orders.csv").unlink()
        write(tmp_path, f"history/{name}", export)
        return read_inputs(tmp_path)

    return read


def rows(inputs, *columns):
    assert not inputs.problems
    return pl.concat(file.records for file in inputs.files).select(columns).rows()


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(lines.split("\n")):
                sheet.write_row(number, 0, line.split(","))
    return content.getvalue()


def test_an_effect_comes_from_a_column_then_a_code_then_the_words(read):
    export = (
        "date,machine,kind,effect,description\n2023-05-01,M1,X,Replaced,check belt\n2023-05-02,M1,X,,replace belt\n"
        '2023-05-03,M1,PM,,"replace belt, check filter"\n2023-05-04,M1,PM,,belt\n2023-05-05,M1,PM,,belt getauscht\n'
    )
    settings = KEYWORDS + 'kinds = { X = "preventive" }\neffects = { X = "repaired" }\n'
    assert rows(read(export, settings + 'effect_words = { replaced = ["getauscht"] }'), "effect", "effect_basis") == [
        ("replaced", 'the column "effect"'),
        ("repaired", 'the code "X"'),
        ("replaced", 'the word "replace"'),
        ("inspected", 'the word "check"'),
        (None, None),
        ("replaced", 'the word "getauscht"'),
    ]
    assert rows(read(export, settings + "effect_words = false"), "effect")[2:] == [(None,)] * 4
    assert rows(read(export, settings + 'effect = "inspected"'), "effect")[2:] == [("inspected",)] * 4


@pytest.mark.slow
def test_check_shows_the_columns_and_counts_the_effects(read, tmp_path):
    read(
        "date,machine,kind,Short text,Shift\n2023-05-01,M1,PM,replace belt,A\n2023-06-01,M1,PM,check belt,B\n", KEYWORDS
    )
    assert taskplan.check(tmp_path).effects == {"belt": {"replaced": 1, "inspected": 1}}
    shown = cli_in_process("check", tmp_path).stdout
    assert "description from 'Short text'" in shown and "not used: 'Shift'" in shown and "Inspected" in shown


def test_an_unknown_effect_rejects_its_row_unless_the_column_is_about_something_else(read):
    export = "date,machine,kind,Effect\n2023-05-01,M1,CM,line stopped\n"
    assert rows(read(export, BELT), "effect") == [(None,)]
    assert "unknown effect" in read(export + "2023-05-02,M1,CM,repaired\n", BELT).rejected["reason"][0]


def test_exclusions_and_ignored_rows(read):
    texts = ("seat belt", "seat belt and fan belt", "belt for the canteen")
    export = "date,machine,kind,description\n" + "".join(f"2023-05-01,M1,PM,{text}\n" for text in texts)
    found = rows(read(export, KEYWORDS + 'exclude = { belt = ["seat belt", "canteen"] }'), "status", "date", "machine")
    assert found == [(status, date(2023, 5, 1), "M1") for status in ("ignored", "done", "ignored")]


def test_a_copy_is_equal_in_every_cell_used_or_not(read):
    lines = "".join(f"2023-05-01,M1,PM,left,{fitter}\n" for fitter in ("Ann", "Bo", "Ann"))
    export = "date,machine,kind,position,Fitter\n" + lines
    assert rows(read(export, BELT), "position", "is_copy") == [("left", False), ("left", False), ("left", True)]


@pytest.mark.parametrize(
    ("header", "cell", "name"), [("WO Status", "Open", "status"), ("Amount", "5", "cost"), ("WO #", "7", "work_order")]
)
def test_an_unused_column_that_matters_is_a_warning_until_mapped_or_left_out(read, header, cell, name):
    export = f"date,machine,kind,Cost centre,{header}\n2023-05-01,M1,PM,9,{cell}\n"
    (warning,) = read(export, BELT).warnings
    for line in (f'columns = {{ {name} = "{header}" }}', f'unused = ["{header}"]'):
        assert line in warning.mend and not read(export, BELT + line).warnings


def test_an_unreadable_figure_is_lost_but_not_its_record(read):
    inputs = read(HISTORY_HEADER + "2023-05-01,M1,belt,CM,,,#REF!,30\n2023-05-02,M1,belt,CM,,,12,-4\n")
    assert rows(inputs, "cost", "labour_minutes") == [(None, 30), (12, None)]
    assert [(warning.row, warning.column) for warning in inputs.warnings] == [(2, "cost"), (3, "labour_minutes")]


def test_maximo_sites_and_statuses(read):
    export = "wonum,siteid,assetnum,worktype,actfinish,status\n1,A,M1,CM,2023-05-01,HISTEDIT\n1,B,M2,CM,,WPCOND\n"
    assert rows(read(export, BELT), "order_site", "status") == [("A", "done"), ("B", "open")]


def test_sap_long_headers(read):
    export = "Order,Sort Field,MaintActivityType,Basic finish date,Total actual costs\n5,M1,ZB,2023-05-01,5000\n"
    inputs = read(export, BELT + 'kinds = { ZB = "corrective" }')
    assert rows(inputs, "machine", "date", "cost") == [("M1", date(2023, 5, 1), 5000)]


def test_odoo_identity_title_and_serial_number(read):
    export = (
        "id,name,description,equipment_id,maintenance_type,close_date\n8,New belt,x,M1/SN/4,corrective,2023-05-01\n"
    )
    assert rows(read(export, KEYWORDS), "work_order", "machine", "description") == [("8", "M1", "New belt")]


def test_odoos_state_outranks_its_stage_and_is_missed_aloud(read):
    states = ("done", "normal", "Approved", "changes_requested", "cancelled")
    export = "id,equipment_id,maintenance_type,stage_id,close_date,state\n" + "".join(
        f"{number},M1,corrective,{'New Request' if state == 'done' else 'Repaired'},2023-05-01,{state}\n"
        for number, state in enumerate(states)
    )
    inputs = read(export, BELT)
    assert rows(inputs, "status") == [("done",), ("open",), ("open",), ("open",), ("cancelled",)]
    assert not inputs.warnings
    (warning,) = read("\n".join(line.rpartition(",")[0] for line in export.splitlines()), BELT).warnings
    assert "not read as done: 1 request" in warning.message and "State" in warning.mend


def test_erpnext_identity_cancellation_and_spares(read):
    export = (
        "name,asset,failure_date,repair_status,docstatus,repair_cost,total_repair_cost,Error Description\n"
        "R1,M1,2023-05-01,Completed,1,70,270,belt\nR2,M1,2023-05-02,Completed,2,70,270,belt\n"
    )
    assert rows(read(export, KEYWORDS), "work_order", "status", "cost") == [
        ("R1", "done", 270),
        ("R2", "cancelled", None),
    ]


def test_two_columns_of_one_name_matter_only_if_needed(read):
    export = "date,machine,kind,Description,Description\n2023-05-01,M1,PM,Wrapper,new belt\n"
    assert rows(read(export, BELT), "component") == [("belt",)]
    assert "two columns" in read(export, KEYWORDS).problems[0].message
    assert rows(read(export, KEYWORDS + 'columns = { description = "Description #2" }'), "effect") == [("replaced",)]


LOG = "date,kind\n2023-05-01,PM\n"


@pytest.mark.parametrize(
    ("export", "setting", "name"),
    [
        (LOG, 'machine = "m2"', "log.csv"),
        (LOG, 'machine_from = "file"', "m2.csv"),
        (LOG, "", "Log M2 2023.csv"),
        ("Service log: M2\n" + LOG, "", "log.csv"),
        (workbook(M2=LOG), "", "log.xlsx"),
    ],
    ids=["setting", "asked", "file", "title", "sheet"],
)
def test_a_machine_from_outside_the_table(read, export, setting, name):
    assert rows(read(export, BELT + setting, name), "machine") == [("M2",)]


def test_a_name_does_not_stand_in_for_a_column_of_machines(read):
    assert "gives the machine" in read("date,kind,Which\n2023-05-01,PM,M1\n", BELT, "M2.csv").problems[0].message


def test_equal_rows_on_the_sheets_of_two_machines_are_no_copies(read):
    assert rows(read(workbook(M1=LOG, M2=LOG), BELT, "log.xlsx"), "machine", "is_copy") == [
        ("M1", False),
        ("M2", False),
    ]


def test_a_date_in_three_columns(read):
    export = "Year,Month,Day,machine,kind\n2023,05,4,M1,PM\n23,Oct,11,M1,PM\n"
    assert rows(read(export, BELT + 'date_order = "month_first"'), "date") == [
        (date(2023, 5, 4),),
        (date(2023, 10, 11),),
    ]


def test_every_sheet_and_entry_is_used_or_named(read):
    book = workbook(
        A="date,machine,kind\n2023-05-01,M1,CM", B="Done on,machine,kind\n2023-05-02,M1,PM", C="Notes\nhello"
    )
    entries = BELT + 'sheet = "A"\n' + BELT + 'sheet = "B"\ncolumns = { date = "Done on" }\n'
    inputs = read(book, entries, "log.xlsx")
    assert rows(inputs, "sheet") == [("A",), ("B",)] and not inputs.warnings and "'C'" in inputs.files[0].notes[0].text
    sheet, entry = read(book, BELT + BELT, "log.xlsx").warnings
    assert "sheet B" in sheet.file and 'date = "Done on"' in sheet.mend and "source 2" in entry.message


def test_suggestions_prefer_a_completion_date_and_ask_for_the_text(read):
    (problem,) = read("asset_id,work_type,due_date,completed_date,notes\nM1,PM,2023-01-10,2023-03-21,belt\n").problems
    assert 'date = "completed_date"' in problem.mend and 'component = "?"' in problem.mend
    (problem,) = read("date,machine,kind,JobText\n2023-05-01,M1,CM,belt\n", KEYWORDS).problems
    assert 'columns = { description = "JobText" }' in problem.mend and "Which column holds the text" in problem.mend


def test_a_corrected_row_of_the_rejects_loads_as_its_export_would(read, tmp_path):
    export = "When;machine;kind\n25/05/2023;M1;CM\n03/06/2023;MI;CM\n04/06/2023;Z9;CM\n"
    read(export, "max_rejected_share = 0.9\n" + BELT + 'columns = { date = "When" }')
    ingest(tmp_path)
    write(tmp_path, "history/rejected.csv", (tmp_path / "reports/rejected.csv").read_text().replace(";MI;", ";M1;"))
    intake, renewals, rejected = ingest(tmp_path)
    assert sorted(renewals["date"]) == [date(2023, 5, 25), date(2023, 6, 3)]
    assert rejected.select("file", "row").rows() == [("history/orders.csv", 4)]
    for source in intake.sources:
        assert source.read == source.loaded + source.duplicates + source.ignored + source.rejected
