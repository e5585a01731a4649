"""Known exports, `[[sources]]` entries, and later exports of the same orders."""

import os
import re
import shutil
from datetime import date

import polars as pl
import pytest

import taskplan
from tests.support.commands import cli_in_process
from tests.support.workspaces import FILES, HISTORY_HEADER, append, ingest, write, write_workspace

BELT = '[[sources]]\nfiles = "history/*.csv"\ncomponent = "belt"\n'


def workspace_with(folder, export, settings=""):
    return write_workspace(folder, orders_csv=export, taskplan_toml=settings)


def renewals(workspace, *columns):
    intake, table, _ = ingest(workspace)
    for source in intake.sources:
        assert source.read == source.loaded + source.duplicates + source.ignored + source.rejected
    return (
        table.with_columns(day=pl.col("date").dt.day()).sort("date").select(columns or ("day", "kind", "cost")).rows()
    )


def deliver(workspace, name, rows, day):
    os.utime(write(workspace, f"history/{name}", HISTORY_HEADER + rows), (day * 86400, day * 86400))


def test_maximo(tmp_path):
    rows = ["1,M1,PM,2023-05-01T08:00:00-05:00,COMP,10", "2,M1,CM,2023-05-02,CLOSE,20", "3,M1,EM,2023-05-03,COMP,"]
    rows += [
        f"{4 + i},M1,PM,{'2023-05-09' * (i % 2)},{status},5"
        for i, status in enumerate(("CAN", "WAPPR", "APPR", "INPRG"))
    ]
    workspace = workspace_with(
        tmp_path, "WONUM,ASSETNUM,WORKTYPE,ACTFINISH,STATUS,ACTTOTALCOST\n" + "\n".join(rows), BELT
    )
    assert renewals(workspace) == [(1, "preventive", 10), (2, "corrective", 20), (3, "corrective", None)]
    assert ingest(workspace)[0].total("ignored") == 4


def test_odoo_and_erpnext(tmp_path):
    odoo = "equipment_id,maintenance_type,close_date,stage_id\nM1,preventive,2023-05-01,Repaired\nM1,corrective,,New Request\n"
    workspace = workspace_with(
        tmp_path, odoo + "M1,corrective,2023-05-02,In Progress\nM1,corrective,2023-05-03,Scrap\n", BELT
    )
    erpnext = (
        "asset,failure_date,repair_status,repair_cost\nM1,2023-05-04 10:00:00,Completed,70\n"
        "M1,2023-05-05,Pending,0\nM1,2023-05-06,Cancelled,0\n"
    )
    write(workspace, "history/repairs.csv", erpnext)
    assert renewals(workspace) == [(1, "preventive", None), (4, "corrective", 70)]


SAP = """Order;Equipment;Order Type;Description;Actual Finish;Basic fin. date;System status;Total act.costs
41;M1;PM01;Belt torn;02.05.2023;01.05.2023;TECO CNF PRC;1.234,50
42;M1;PM02;Change belts and filter;;03.05.2023;CLSD;100,01
43;M1;PM02;Change belt;;04.05.2023;REL PRT;0,00
44;M1;PM02;Change belt;05.05.2023;05.05.2023;TECO DLFL;0,00
45;M1;PM03;Inspect belt;06.05.2023;06.05.2023;TECO;0,00
46;M1;PM02;Clean the seatbelt;07.05.2023;07.05.2023;TECO;0,00
"""


@pytest.mark.slow
def test_sap_order_types_are_never_guessed_and_the_printed_entry_works(tmp_path):
    workspace = workspace_with(tmp_path, SAP)
    done = cli_in_process("check", workspace)
    assert done.returncode == 2 and "'PM02': 4, 'PM01': 1, 'PM03': 1" in done.stdout
    entry = re.search(r"\[\[sources\]\].*rows\n", done.stdout, re.DOTALL)[0]
    for code, kind in (("PM01", "corrective"), ("PM02", "preventive"), ("PM03", "ignore")):
        entry = entry.replace(f'"{code}" = "?"', f'"{code}" = "{kind}"')
    write(workspace, "taskplan.toml", entry.replace('"?" = ["?"]', 'belt = ["belt"], filter = ["filter"]'))
    assert renewals(workspace, "day", "component", "kind", "cost") == [
        (2, "belt", "corrective", 1234.5),
        (3, "belt", "preventive", pytest.approx(50.005, abs=0.0051)),
        (3, "filter", "preventive", pytest.approx(50.005, abs=0.0051)),
    ]
    assert sum(cost for (cost,) in renewals(workspace, "cost")) == pytest.approx(1334.51)
    notes = " ".join(taskplan.check(workspace).intake.notes)
    assert "keywords matched 'belt': 2, 'filter': 1" in notes and "'Clean the seatbelt': 1" in notes


def test_an_unknown_file_gets_an_entry_with_its_columns_and_codes(tmp_path):
    (problem,) = taskplan.check(
        workspace_with(tmp_path, "Finished,Unit no,Part,Job type\n2023-05-01,M1,belt,X1\n")
    ).problems
    assert 'columns = { date = "Finished", machine = "Unit no", component = "Part", kind = "Job type" }' in problem.mend
    assert '"X1" = "?"' in problem.mend


def test_a_later_export_replaces_an_order_cancellation_included(tmp_path):
    workspace = workspace_with(tmp_path, HISTORY_HEADER)
    first = "2023-05-01,M1,belt,preventive,A,done,10,\n2023-05-02,M1,belt,preventive,B,done,20,\n,M1,belt,preventive,C,open,,\n"
    deliver(workspace, "z.csv", first, 1)
    deliver(
        workspace,
        "a.csv",
        "2023-05-03,M1,belt,corrective,A,done,15,\n,,,,B,cancelled,,\n2023-05-04,M1,belt,preventive,C,done,5,\n",
        2,
    )
    expected = [(3, "corrective", 15), (4, "preventive", 5)]
    assert renewals(workspace) == expected
    deliver(workspace, "z.csv", first + "2023-05-09,M1,belt,preventive,D,done,1,\n", 3)
    assert renewals(workspace) == [*expected, (9, "preventive", 1)]


def test_exports_that_arrive_together_go_by_the_numbers_in_their_names(tmp_path):
    workspace = workspace_with(tmp_path, HISTORY_HEADER)
    deliver(workspace, "week10.csv", "2023-05-01,M1,belt,preventive,A,done,12,\n", 1)
    deliver(
        workspace,
        "week9.csv",
        "2023-05-01,M1,belt,preventive,A,done,10,\n2023-05-02,M1,belt,preventive,B,done,20,\n",
        1,
    )
    assert renewals(workspace, "cost") == [(12,), (20,)]


def test_costs_of_two_orders_add_and_credits_count_but_a_repeat_does_not(tmp_path):
    rows = [("A", 100), ("A", 100), ("B", 30), ("C", -20), ("B", -5)]
    workspace = workspace_with(
        tmp_path, HISTORY_HEADER + "".join(f"2023-05-01,M1,belt,preventive,{order},,{cost},\n" for order, cost in rows)
    )
    shutil.copy(workspace / "history/orders.csv", workspace / "history/again.csv")
    assert renewals(workspace, "work_order", "cost") == [("A | B | C", 105)]


def test_two_systems_that_number_alike_are_noticed_and_can_be_kept_apart(tmp_path):
    workspace = workspace_with(tmp_path, HISTORY_HEADER + "2023-05-01,M1,belt,preventive,1,,,\n")
    write(workspace, "history/south.csv", HISTORY_HEADER + "2023-05-02,007,belt,preventive,1,,,\n")
    assert "give each a `system`" in ingest(workspace)[0].notes[0]
    write(workspace, "taskplan.toml", '[[sources]]\nfiles = "history/south.csv"\nsystem = "south"')
    assert renewals(workspace, "work_order") == [("1",), ("south:1",)]


@pytest.mark.slow
def test_a_corrected_file_replaces_its_rows_and_a_removed_one_stays_until_forgotten(tmp_path):
    workspace = workspace_with(tmp_path, HISTORY_HEADER + "2023-05-01,M1,belt,preventive,,,,\n")
    ingest(workspace)
    write(workspace, "history/orders.csv", HISTORY_HEADER + "2023-05-02,M1,belt,preventive,,,,\n")
    assert renewals(workspace, "day") == [(2,)]
    with pytest.raises(taskplan.TaskplanError, match="Move it away first"):
        taskplan.forget(workspace, "orders.csv")
    (workspace / "history/orders.csv").unlink()
    assert renewals(workspace, "day") == [(2,)]
    assert cli_in_process("forget", workspace, "history/orders.csv").returncode == 0
    assert renewals(workspace) == []


@pytest.mark.prefect
def test_an_export_saved_over_the_last_one_loses_nothing_for_good(workspace):
    before = renewals(workspace)
    write(workspace, "history/orders.csv", HISTORY_HEADER)
    assert "move reports/dropped-" in taskplan.ingest(workspace).notes[0]
    (copy,) = (workspace / "reports").glob("dropped-*.csv")
    copy.rename(workspace / "history" / "restored.csv")
    assert renewals(workspace) == before


BAD_ROWS = {
    "2023-05-01,M11,belt,preventive,,,,": "unknown machine 'M11'. Did you mean 'M1'?",
    "2023-02-30,M1,belt,preventive,,,,": "'2023-02-30' is not a date",
    "2022-12-31,M1,belt,preventive,,,,": "before its machine was installed",
    "2023-05-01,M1,belt,preventive,,,1,200,30": "more cells than the header",
    "2023-05-01,M1,belt,maybe,,,,": "unknown kind 'maybe'",
    "2023-05-01,M1,,preventive,,,,": "component: it is empty",
}


def test_bad_rows_are_rejected_with_file_row_and_reason_and_load_once_mended(workspace):
    first_row = FILES["history/orders.csv"].count("\n") + 2
    append(workspace, "history/orders.csv", "\n" + "\n".join(BAD_ROWS) + "\n2023-05-01,M1,bellt,preventive,,,,\n")
    intake, _, rejected = ingest(workspace)
    assert rejected.select("file", "row", "original").rows() == [
        ("history/orders.csv", first_row + i, row) for i, row in enumerate(BAD_ROWS)
    ]
    assert all(reason in found for reason, found in zip(BAD_ROWS.values(), rejected["reason"], strict=True))
    assert intake.total("ignored") == 1 and "'bellt' (1, did you mean 'belt'?)" in intake.notes[-1]
    append(workspace, "machines.csv", "M11,north,A,,\n")
    mended, table, _ = ingest(workspace)
    assert mended.total("rejected") == len(BAD_ROWS) - 1 and table.filter(machine="M11")["date"].to_list() == [
        date(2023, 5, 1)
    ]


def test_past_the_set_share_of_rejects_nothing_is_stored_or_published(workspace):
    before = renewals(workspace)
    write(workspace, "history/orders.csv", FILES["history/orders.csv"].replace(",M1,", ",Z9,"))
    with pytest.raises(taskplan.InputError, match="max_rejected_share"):
        taskplan.run(workspace)
    assert not (workspace / "published").exists() and "Z9" in (workspace / "reports/rejected.csv").read_text()
    (workspace / "history/orders.csv").unlink()
    assert renewals(workspace) == before


CHILLERS = """
[[sources]]
files = "history/*.csv"
columns = { date = "actual_finish", component = "collection", kind = "preventive", work_order = "wo_id" }
kinds = { TRUE = "preventive", FALSE = "corrective" }
split = "|"
"""


def test_the_chillers_export_loads_with_every_row_accounted_for(public_data, tmp_path):
    (export,) = (public_data / "chillers").glob("*.csv")
    raw = pl.read_csv(export, infer_schema=False)
    events = raw.with_columns(
        pl.col("collection").str.split("|"), day=pl.col("actual_finish").str.split(" ").list.first()
    ).explode("collection")
    workspace = write_workspace(
        tmp_path,
        orders_csv=export.read_text(),
        taskplan_toml=CHILLERS,
        machines_csv="machine,site,model\n"
        + "".join(f"{name},north,chiller\n" for name in raw["equipment_id"].unique()),
        tasks_csv="model,component,duration_minutes,spare_cost,failure_cost\n"
        + "".join(f"*,{name},60,1,9\n" for name in events["collection"].drop_nulls().unique()),
        calendar_csv="site,date,crew,technicians,minutes\n",
    )
    intake, table, _ = ingest(workspace)
    assert (
        intake.total("read")
        == sum(intake.total(fate) for fate in ("loaded", "duplicates", "ignored", "rejected"))
        == 4249
    )
    assert intake.total("rejected") == 0
    # A job with its own work order stays beside a failure of its day.
    assert table.height == events.n_unique(["equipment_id", "collection", "day", "preventive"])
    assert intake.failures == events.filter(preventive="FALSE").n_unique(["equipment_id", "collection", "day"])


def test_a_standing_order_renews_on_each_of_its_days_until_a_line_withdraws_it(tmp_path):
    rows = [(1, "S", "done"), (8, "S", "done"), (8, "S", "done"), (2, "T", "done"), (3, "T", "cancelled")]
    export = "".join(f"2023-05-0{day},M1,belt,preventive,{order},{status},,\n" for day, order, status in rows)
    assert renewals(workspace_with(tmp_path, HISTORY_HEADER + export), "day") == [(1,), (8,)]
