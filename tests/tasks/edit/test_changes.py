"""The planner's changes, from changes.csv to the published plan."""

import csv
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

import taskplan
from taskplan.store.lock import hold_workspace
from taskplan.tasks.edit.drafts import Draft
from taskplan.tasks.edit.journal import list_edits, save
from taskplan.tasks.edit.preview import Previewer
from tests.support.commands import cli_in_process
from tests.support.runs import first_run, run_in_process
from tests.support.workspaces import AS_OF, FILES, HISTORY_HEADER, append, cli, day, ingest, write, write_workspace

FILTER = {"machine": "M1", "component": "filter"}
TASKS = "model,component,duration_minutes,spare_cost,failure_cost,max_interval_days,renews,includes,positions\n"


def days(run, table="schedule", **part):
    return [(date - AS_OF).days for date in run.table(table).filter(**part)["date"]]


def jobs(run):
    return sorted(run.table("schedule").select("date", "machine", "component", "crew").rows())


def test_a_job_leaves_a_frozen_visit_outlasts_a_replan_and_comes_back_when_undone(workspace):
    first = first_run(workspace)
    assert 7 in days(first, **FILTER)
    change = taskplan.change(workspace, "move", **FILTER, date=day(7), to_date=day(14), note="no spare")
    for as_of in (AS_OF, day(1)):
        assert days(run_in_process(workspace, as_of), **FILTER)[0] == 14
    taskplan.undo(workspace, change)
    undone = run_in_process(workspace, day(1))
    assert jobs(undone) == jobs(first)
    assert undone.table("changes").filter(**FILTER, previous_date=day(14), date=day(7)).height == 1
    assert all((workspace / name).read_text() == text for name, text in FILES.items())


def test_a_job_due_today_can_still_be_moved(workspace):
    first_run(workspace)
    assert days(run_in_process(workspace, day(7)), **FILTER)[0] == 7
    taskplan.change(workspace, "move", **FILTER, date=day(7), to_date=day(14))
    assert days(run_in_process(workspace, day(7)), **FILTER)[0] == 14


def test_a_job_stays_out_even_past_its_limit_and_the_preview_says_so(tmp_path):
    workspace = write_workspace(tmp_path, tasks_csv=TASKS + "*,belt,60,100,2000,,,,\nA,filter,30,50,1000,28,,,\n")
    run_in_process(workspace, AS_OF)
    draft = Draft("keep_out", day(7), **FILTER)
    preview = Previewer(workspace).preview(draft)
    assert not (workspace / "changes.csv").exists()
    save(workspace, draft)
    run = run_in_process(workspace, AS_OF)
    assert days(run, **FILTER)[0] == 14
    for late in (preview.after.tables["late"], run.table("late")):
        assert late.select("machine", "due_date", "date").rows() == [("M1", day(7), day(14))]


@pytest.mark.parametrize(
    "asked",
    [
        {"action": "move", "date": day(7), "to_date": day(21), **FILTER},
        {"action": "cancel", "date": day(7), "site": "north"},
        {"action": "done", **FILTER},
    ],
)
def test_the_preview_foretells_the_run(workspace, asked):
    append(workspace, "taskplan.toml", "gap = 0\n")
    before = run_in_process(workspace, AS_OF).sites.filter(site="north")["cost"].item()
    preview = Previewer(workspace).preview(Draft(**asked))
    taskplan.change(workspace, **asked)
    after = run_in_process(workspace, AS_OF).sites.filter(site="north")["cost"].item()
    assert preview.before.summary.cost == before != after
    assert preview.after.summary.cost - before == pytest.approx(after - before, rel=0.02)


def test_visits_of_a_repeating_calendar_are_cancelled_and_shortened(tmp_path):
    rows = "".join(f"{site},{day(7)},plant,1,120,weekly\n" for site in ("north", "south"))
    workspace = write_workspace(tmp_path, calendar_csv="site,date,crew,technicians,minutes,repeat\n" + rows)
    run_in_process(workspace, AS_OF)
    taskplan.change(workspace, "pin", **FILTER, date=day(14))
    taskplan.change(workspace, "cancel", site="North", date=day(14))
    taskplan.change(workspace, "shorten", site="north", date=day(7), minutes=30)
    load = run_in_process(workspace, AS_OF).table("load").filter(pl.col("date") <= day(21))
    assert load.filter(site="north").select("date", "minutes").rows() == [(day(7), 30), (day(21), 120)]
    assert load.filter(site="south")["minutes"].to_list() == [120] * 3
    assert (load["booked_minutes"] <= load["minutes"]).all()


def test_a_whole_stop_moves_with_its_positions_and_included_jobs(tmp_path):
    workspace = write_workspace(
        tmp_path,
        machines_csv="machine,site,model,installed_on,stop_cost\nM1,north,A,2023-12-01,300\n007,south,B,2023-01-01,\n",
        tasks_csv=TASKS + "A,oil,10,5,,60,no,,\nA,service,30,50,,60,no,oil,\nA,tyre,10,9,500,60,,,left|right\n",
        orders_csv=HISTORY_HEADER + f"{day(-10)},M1,oil,preventive,,,,\n",
    )
    first = run_in_process(workspace, AS_OF)
    (was, *_) = days(first, component="service")
    taskplan.change(workspace, "move", machine="M1", date=day(was), to_date=day(was - 7), whole_stop=True)
    run = run_in_process(workspace, AS_OF)
    moved = run.table("schedule").filter(date=day(was - 7)).select("component", "position").rows()
    assert set(moved) == {("service", None), ("tyre", "left"), ("tyre", "right")}
    assert was not in days(run) and was - 7 in days(run, "included")
    taskplan.change(workspace, "keep_out", machine="M1", component="tyre", position="L", date=day(was - 7))
    taskplan.change(workspace, "keep_out", machine="M1", component="oil", date=day(last := days(run, "included")[-1]))
    run = run_in_process(workspace, AS_OF)
    assert was - 7 in days(run, position="right") and was - 7 not in days(run, position="left")
    assert last not in days(run, component="service") + days(run, "included")


@pytest.mark.parametrize(("action", "kind"), [("done", "preventive"), ("failed", "corrective")])
@pytest.mark.parametrize("days_apart", [-4, 0, 5])
def test_marked_work_counts_once_when_its_export_arrives(workspace, action, kind, days_apart):
    def recent():
        return ingest(workspace)[1].filter(pl.col("date") > day(-21), **FILTER).select("date", "kind").rows()

    write(workspace, "changes.csv", f"action,machine,component,date\n{action},m1,Filter,{day(-6)}\n")
    assert recent() == [(day(-6), kind)]
    write(workspace, "history/new.csv", f"{HISTORY_HEADER}{day(-6 + days_apart)},M1,filter,{kind},W1,done,80,30\n")
    assert recent() == [(day(-6 + days_apart), kind)]


def test_the_job_before_is_not_taken_for_the_marked_one(workspace):
    first_run(workspace)
    taskplan.change(workspace, "done", machine="M2", component="filter")
    events = ingest(workspace)[1].filter(machine="M2", component="filter")
    assert events["date"].tail(2).to_list() == [day(-7), AS_OF]


def test_check_names_every_fault_by_row_and_column(workspace):
    rows = [
        "action,site,machine,component,date,to_date,minutes",
        f"shift,,M1,filter,{day(7)},,",
        f"move,,M1,filter,{day(7)},,",
        f"pin,,M9,filter,{day(7)},,",
        f"keep out,,007,filter,{day(7)},,",
        "done,,M1,filter,2150-01-01,,",
        f"shorten,north,,,{day(7)},,-5",
    ]
    write(workspace, "changes.csv", "\n".join(rows))
    found = {(each.file, each.row, each.column) for each in taskplan.check(workspace, AS_OF).problems}
    columns = ("action", "to_date", "machine", "component", "date", "minutes")
    assert found == {("changes.csv", row, column) for row, column in enumerate(columns, 2)}


def test_a_change_that_cannot_hold_is_not_saved(workspace):
    first_run(workspace)
    taskplan.change(workspace, "move", **FILTER, date=day(7), to_date=day(14))
    saved = (workspace / "changes.csv").read_bytes()
    for words, asked in {
        "already moved": {"action": "move", "date": day(7), "to_date": day(21), **FILTER},
        "on no visit": {"action": "pin", "date": day(15), **FILTER},
        "has no visit": {"action": "cancel", "date": day(15), "site": "north"},
        "does not fit": {"action": "shorten", "date": day(14), "site": "north", "minutes": 10},
        "too late": {"action": "pin", "date": day(-7), **FILTER},
    }.items():
        with pytest.raises(taskplan.TaskplanError, match=words):
            taskplan.change(workspace, **asked)
    assert (workspace / "changes.csv").read_bytes() == saved


def test_a_spreadsheets_file_keeps_its_form_and_a_note_stays_text(workspace):
    first_run(workspace)
    write(
        workspace, "changes.csv", "Action;Site;Date;Asked by\r\ncancel;south;15.01.2024;Müller\r\n".encode("utf-8-sig")
    )
    by_hand = list_edits(workspace)[0]["id"][0]
    taskplan.change(workspace, "pin", **FILTER, date=day(21), note="=1+1; é")
    first, second = csv.DictReader((workspace / "changes.csv").read_text("utf-8-sig").splitlines(), delimiter=";")
    assert (first["Asked by"], first["Date"], second["note"]) == ("Müller", "15.01.2024", "'=1+1; é")
    edits, faults = list_edits(workspace)
    assert not faults and edits["note"][1] == "=1+1; é" and edits["id"][0] == by_hand


def test_writers_at_once_lose_nothing_even_while_a_run_holds_the_workspace(workspace):
    first_run(workspace)

    def pin(week):
        return cli(
            "change", workspace, "pin", "--machine=M1", "--component=filter", f"--date={day(7 * week)}"
        ).returncode

    with hold_workspace(workspace, "run", 1, print), ThreadPoolExecutor(3) as pool:
        assert list(pool.map(pin, (2, 3, 4))) == [0] * 3
    assert {14, 21, 28} <= set(days(run_in_process(workspace, AS_OF), **FILTER))
    assert cli_in_process("changes", workspace).stdout.count("in the plan") == 3
