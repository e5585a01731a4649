"""Exports, against small stand-ins for what each system does with a file and later exports itself."""

import csv
import json
import shutil
from datetime import date, timedelta
from itertools import pairwise

import pytest
from fastapi.testclient import TestClient

import taskplan
from taskplan.dashboard.app import create_app
from tests.support.commands import cli_in_process
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, append, calendar, day, write, write_workspace

MACHINES = (
    "machine,site,model,installed_on,retired_on,cmms_name,cmms_site\n"
    "M1,north,A,2023-01-01,,10001,N1\nM2,north,A,2023-01-01,,10002,N1\n007,south,B,2023-01-01,,,S1\n"
)
TASK = "{} (Maintenance Tasks)".format
# The import's columns for asset, text and date; and the system's own export of a completed order.
SYSTEMS = {
    "maximo": (
        ("ASSETNUM", "DESCRIPTION", "TARGSTARTDATE"),
        "WONUM,SITEID,ASSETNUM,WORKTYPE,STATUS,ACTFINISH\n{WONUM},{SITEID},{asset},{WORKTYPE},COMP,{day}T10:00:00",
    ),
    "sap": (
        ("Equipment", "MaintenanceOrderDesc", "MaintOrdBasicStartDate"),
        "Order,Order Type,Equipment,Description,System status,Actual Finish\n4001,PM02,{asset},{text},TECO CNF,{day}",
    ),
    "odoo": (
        ("equipment_id", "name", "schedule_date"),
        "id,name,equipment_id,maintenance_type,stage_id,close_date\n__import__.{id},{text},{asset}/SN7,Preventive,Repaired,{day}",
    ),
    "erpnext": (
        ("ID", TASK("Description"), TASK("Next Due Date")),
        "ID,Asset Name,Maintenance Type,Maintenance Status,Completion Date,Description\n"
        "ACC-AML-2024-00001,{asset},Preventive Maintenance,Completed,{day},<p>{text}</p>",
    ),
    "atlas": (
        ("Asset Name", "Title", "Due Date"),
        "ID,Title,Status,Description,Category,Asset Name,Completed On\n2538,{text},Complete,by plant,,{asset},{day} 01:33:49.802",
    ),
    "csv": (("cmms_name", "title", "date"), "date,machine,job_id\n{day},{asset},{job_id}"),
}


@pytest.fixture(scope="module")
def first_plan(tmp_path_factory):
    workspace = write_workspace(
        tmp_path_factory.mktemp("plan"), calendar_csv=calendar(minutes=240), machines_csv=MACHINES
    )
    append(workspace, "taskplan.toml", '[[sources]]\nfiles = "sap*"\nkinds = { PM02 = "preventive" }\n')
    run_in_process(workspace, AS_OF)
    return workspace


@pytest.fixture
def plant(first_plan, tmp_path):
    return shutil.copytree(first_plan, tmp_path / "plant", symlinks=True)


def rows_of(export):
    rows = list(csv.DictReader(export.file.read_text().splitlines()[export.system == "maximo" :]))
    if export.system == "erpnext":
        for above, row in pairwise(rows):
            row["ID"] = row["ID"] or above["ID"]
    return rows


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_round_trip(plant, system):
    (asset, text, due), returned = SYSTEMS[system]
    job = taskplan.latest(plant).table("schedule").filter(machine="M1", component="filter").row(0, named=True)
    (row,) = [row for row in rows_of(taskplan.export(plant, system)) if job["job_id"] in row[text]]
    sent_for = date(1899, 12, 30) + timedelta(int(row[due])) if system == "atlas" else date.fromisoformat(row[due][:10])
    assert (row[asset], sent_for) == ("10001", job["date"])
    # So late that by its date it would be taken for the following job.
    write(
        plant,
        f"history/{system}.csv",
        returned.format_map(row | {"asset": row[asset], "text": row[text], "day": day(30)}),
    )
    run = run_in_process(plant, day(31))
    lines = run.table("reconciliation_lines").filter(job_id=job["job_id"])
    assert lines.select("outcome", "machine", "component", "planned_date").rows() == [("late", "M1", "filter", day(7))]
    assert job["job_id"] not in taskplan.export(plant, system).changes["job_id"]


@pytest.mark.parametrize("system", ["maximo", "sap", "odoo", "atlas"])
def test_a_second_export_makes_no_second_order_and_says_what_changed(plant, system):
    (_, text, _), _ = SYSTEMS[system]
    key, orders = {"maximo": "WONUM", "odoo": "id"}.get(system), {}

    def send():
        export = taskplan.export(plant, system, days=30, out=plant / "out.csv")
        for row in rows_of(export):
            orders[row[key] if key else len(orders)] = row
        return export

    first = send()
    assert not send().has_news and len(orders) == first.changes.height > 0
    write(plant, "machines.csv", MACHINES.replace("2023-01-01,,10002", f"2023-01-01,{day(1)},10002"))
    write(plant, "calendar.csv", calendar(minutes=240).replace(f"north,{day(7)},", f"north,{day(8)},"))
    run_in_process(plant, day(2))
    changes = send().changes
    assert len({row[text] for row in orders.values()}) == len(orders)
    gone = set(first.changes.filter(machine="M2")["job_id"])
    assert gone and set(changes.filter(change="cancelled")["job_id"]) == gone
    moved = changes.filter(machine="M1", component="filter", change="moved")
    assert moved.select("previous_date", "date", "by_hand").row(0) == (day(7), day(8), not key)
    if key:
        assert {
            name
            for name, row in orders.items()
            if row.get("STATUS") == "CAN" or (row.get("archive"), row.get("state")) == ("True", "cancelled")
        } == gone
    assert not send().has_news


def test_erpnext_gets_only_each_parts_next_job(plant):
    rows = rows_of(taskplan.export(plant, "erpnext", days=365))
    parts = taskplan.latest(plant).table("schedule").select("machine", "component").unique()
    assert len(rows) == len({(row["ID"], row[TASK("Maintenance Task")]) for row in rows}) == parts.height


def test_own_columns_and_their_faults(plant):
    append(
        plant, "taskplan.toml", '[export.csv]\ndelimiter = ";"\ncolumns = { Due = "{date:%d.%m.%Y}", Ref = "{jobid}" }'
    )
    with pytest.raises(taskplan.InputError, match=r"column 'Ref': \{jobid\} is not a field"):
        taskplan.export(plant, "csv")
    write(plant, "taskplan.toml", (plant / "taskplan.toml").read_text().replace("jobid", "job_id"))
    done = cli_in_process("export", plant, "--to", "csv", "--days", 7, "--out", plant / "out.csv")
    ids = taskplan.latest(plant).table("schedule").filter(date=day(7))["job_id"]
    assert f"{len(ids)} new" in done.stdout
    assert set((plant / "out.csv").read_text().splitlines()) == {"Due;Ref", *(f"08.01.2024;{job}" for job in ids)}


def test_a_preview_or_a_failed_write_records_nothing(plant):
    taskplan.export(plant, "sap", preview=True)
    with pytest.raises(taskplan.TaskplanError, match="No job is recorded as sent"):
        taskplan.export(plant, "sap", out=plant / "crews.csv" / "out.csv")
    assert set(taskplan.export(plant, "sap").changes["change"]) == {"new"}


def test_only_the_button_records_and_its_file_can_be_had_again(plant):
    client, own = TestClient(create_app(plant), base_url="http://127.0.0.1"), {"origin": "http://127.0.0.1"}
    assert f'action="/export/sap/1?run={taskplan.latest(plant).name}"' in client.get("/export?to=sap").text
    assert client.get("/export/sap/1").status_code == 404
    assert client.post("/export/sap/1", headers={"origin": "http://other.example"}).status_code == 403
    read_only = TestClient(create_app(plant, only_local_names=False), base_url="http://127.0.0.1")
    assert read_only.post("/export/sap/1", headers=own).status_code == 403
    assert "newer plan" in client.post("/export/sap/1?run=run-0000-2023-12-25", headers=own).text
    assert not (plant / "exports").exists()
    first, twice = (client.post(f"/export/sap/1?days={days}", headers=own) for days in (7, 70))
    assert b"Replace filter" in first.content and first.content == twice.content == client.get("/export/sap/1").content
    assert not (plant / "exports" / "sap-0002.csv").exists()
    assert "write it again" in client.get("/export?to=sap").text
    assert "in place of export 1" in client.get("/export?to=sap&again=on").text
    write(plant, "machines.csv", MACHINES.replace("N1", "N2"))
    assert client.post("/export/sap/1?again=on", headers=own).content == first.content.replace(b",N1,", b",N2,")


def test_every_cell_that_would_be_refused_is_named_before_anything_is_written(plant):
    write(plant, "machines.csv", MACHINES.replace("S1", "").replace("10002", "X" * 19))
    settings = '[export.sap]\ncolumns = { MaintenanceOrderType = "PM002" }\n'
    append(plant, "taskplan.toml", settings + '[export.odoo]\ncolumns = { maintenance_type = "PM" }\n')
    with pytest.raises(taskplan.InputError) as refusal:
        taskplan.export(plant, "sap", days=365, out=plant / "out.csv")
    assert [(fault.file, fault.column, fault.message.split()[0]) for fault in refusal.value.problems] == [
        ("taskplan.toml", None, "'PM002'"),
        ("machines.csv", "cmms_name", repr("X" * 19)),
        ("machines.csv", "cmms_site", "'south'"),
    ]
    with pytest.raises(taskplan.InputError, match=r"no code 'PM' for maintenance_type.*preventive, corrective"):
        taskplan.export(plant, "odoo")
    assert not (plant / "exports").exists() and not (plant / "out.csv").exists()
    append(plant, "taskplan.toml", "[export.maximo]\nlengths = { ASSETNUM = 12 }\n")
    with pytest.raises(taskplan.InputError, match="19 characters, and Maximo's ASSETNUM takes 12"):
        taskplan.export(plant, "maximo")


@pytest.mark.parametrize("is_of_earlier_release", [False, True])
def test_again_writes_the_last_file_anew_and_no_earlier_one(plant, is_of_earlier_release):
    with pytest.raises(taskplan.TaskplanError, match="no file to write again"):
        taskplan.export(plant, "sap", again=True)
    taskplan.export(plant, "sap", days=7)
    refused = taskplan.export(plant, "sap", days=100)
    if is_of_earlier_release:
        record = json.loads((plant / "exports/sap-sent.json").read_text())
        jobs = [{name: cell for name, cell in job.items() if name != "renumbered"} for job in record["jobs"]]
        write(plant, "exports/sap-sent.json", json.dumps({"exports": 2, "jobs": jobs}))
    write(plant, "machines.csv", MACHINES.replace("N1", "N2"))
    for _ in range(2):
        assert "sap-0002.csv" in cli_in_process("export", plant, "--to", "sap", "--again").stdout
        assert refused.file.read_bytes() == refused.content.replace(b",N1,", b",N2,") != refused.content
    assert not taskplan.export(plant, "sap", days=100).has_news


def test_a_cancelled_number_is_never_used_again_and_the_new_one_closes_the_job(plant):
    job = taskplan.latest(plant).table("schedule").filter(machine="M1", component="filter")["job_id"][0]
    cancelled, sent_as = set(), []
    for site, again in (("N1", False), ("N2", False), ("N1", True), ("N2", False), ("N1", False)):
        write(plant, "machines.csv", MACHINES.replace("N1", site))
        for row in rows_of(taskplan.export(plant, "maximo", again=again)):
            if row["STATUS"] == "CAN":
                cancelled.add(row["WONUM"])
            else:
                assert row["WONUM"] not in cancelled
                sent_as += [row["WONUM"]] * (job in row["DESCRIPTION"])
    assert sent_as == [prefix + job[2:] for prefix in ("TP", "TQ", "TQ", "TV", "TW")]
    write(plant, "history/new.csv", f"WONUM,ASSETNUM,STATUS,ACTFINISH\n{sent_as[-1]},10001,COMP,{day(30)}\n")
    assert run_in_process(plant, day(31)).table("job_ledger").filter(job_id=job)["closed_on"].to_list() == [day(30)]


def test_erpnexts_following_log_becomes_the_next_job_or_is_cancelled(plant):
    tasks = {}

    def send(days):
        for row in rows_of(taskplan.export(plant, "erpnext", days=days)):
            tasks[row[TASK("ID")]] = row
        return {(row["ID"], row[TASK("Maintenance Task")]): row for row in tasks.values()}

    before = send(365)
    done = [before[asset, "filter"] for asset in ("10001", "10002")]
    # Completing a log opens another, with the same text.
    logs = (
        f"L{row['ID']}{status},{row['ID']},Preventive Maintenance,{status},{when},{row[TASK('Description')]}\n"
        for row in done
        for status, when in (("Completed", day(7)), ("Planned", ""))
    )
    write(plant, "history/logs.csv", SYSTEMS["erpnext"][1].splitlines()[0] + "\n" + "".join(logs))
    write(plant, "machines.csv", MACHINES.replace("2023-01-01,,10002", f"2023-01-01,{day(9)},10002"))
    run = run_in_process(plant, day(8))
    after = send(7)
    assert len(after) == len(tasks)
    following = run.table("schedule").filter(machine="M1", component="filter").row(0, named=True)
    assert following["date"] > day(15) and following["job_id"] in after["10001", "filter"][TASK("Description")]
    assert after["10002", "filter"][TASK("Maintenance Status")] == "Cancelled"
    assert not taskplan.export(plant, "erpnext", days=7).has_news


def test_a_job_that_returns_after_its_cancellation_gets_another_order(plant):
    first = {row["id"] for row in rows_of(taskplan.export(plant, "odoo")) if row["equipment_id"] == "10002"}
    write(plant, "machines.csv", MACHINES.replace("2023-01-01,,10002", f"2023-01-01,{day(300)},10002"))
    run_in_process(plant, day(400))  # A slip in the year, which the next run withdraws.
    assert first <= {row["id"] for row in rows_of(taskplan.export(plant, "odoo")) if row["state"] == "cancelled"}
    run_in_process(plant, AS_OF)
    for again in (False, True):
        rows = rows_of(taskplan.export(plant, "odoo", again=again))
        back = {row["id"]: row["name"].split()[0] for row in rows if row["equipment_id"] == "10002"}
        assert first and set(back.values()) == first and first.isdisjoint(back)


def test_a_change_that_odoo_is_not_told_of_resends_nothing(plant):
    sent = len(rows_of(taskplan.export(plant, "odoo")))
    write(plant, "machines.csv", MACHINES.replace(",N1", ",N2"))
    assert taskplan.export(plant, "odoo", preview=True).changes["change"].to_list() == ["unchanged"] * sent != []
