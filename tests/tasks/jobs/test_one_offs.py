"""One-off jobs and open orders, from the file to the export and back."""

import math

import polars as pl
import pytest
from fastapi.testclient import TestClient

import taskplan
from taskplan.dashboard.app import create_app
from taskplan.models.solver.solve import warm_up
from taskplan.reading.inputs import read_inputs
from taskplan.tasks.edit.drafts import Draft
from taskplan.tasks.edit.preview import Previewer
from tests.support.commands import cli_in_process
from tests.support.instances import (
    brute_force,
    random_instance,
    with_random_due_days,
    with_random_one_offs,
    with_random_stops,
)
from tests.support.runs import first_run, run_in_process
from tests.support.workspaces import AS_OF, append, calendar, day, write

HISTORY = "date,machine,component,kind,work_order,status,cost\n"
JOBS = "machine,component,duration_minutes,not_before,due,cost_per_day,spare_cost,work_order\n"
TASKS = """\
model,component,duration_minutes,spare_cost,failure_cost,renews,current_interval_days,tolerance_days,nominal_days,t_failure_days,failure_probability
A,service,60,20,,no,56,0,,,
A,seal,30,50,2000,,,,63,100,0.01
A,belt,30,50,100,,,,,,
"""


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """As a real run does, or compiling would use up the first plan's time limit."""
    warm_up()


def plant(folder, jobs="", history=""):
    """Weekly visits. The service is due on day 28, and the seal lasts until about then."""
    write(folder, "machines.csv", "machine,site,model,stop_cost,active\nM1,north,A,500,yes\n")
    write(folder, "tasks.csv", TASKS)
    write(folder, "crews.csv", "crew,cost_per_hour\nplant,60\n")
    write(folder, "calendar.csv", calendar(["north"], weeks=16, minutes=240))
    write(folder, "taskplan.toml", "gap = 0\nrecord_lag_days = 3\n")
    done = f"{day(-28)},M1,service,preventive,W1,done,80\n{day(-28)},M1,seal,preventive,W2,done,80\n"
    write(folder, "history/0.csv", HISTORY + done + history)
    write(folder, "jobs.csv", JOBS + jobs)
    return folder


def days(run, component):
    return [(when - AS_OF).days for when in run.table("schedule").filter(component=component)["date"]]


def found(run):
    return {finding.code: finding for finding in run.findings}


@pytest.mark.parametrize("seed", range(60))
def test_the_solver_and_brute_force_agree(seed):
    instance = with_random_due_days(random_instance(seed), seed) if seed % 2 else random_instance(seed)
    instance = with_random_one_offs(with_random_stops(instance, seed) if seed % 3 == 0 else instance, seed)
    best, result = brute_force(instance), taskplan.solve(instance, gap=0)
    assert result.status == "infeasible" if math.isinf(best) else result.objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize(
    ("cells", "planned", "code"),
    [
        (",,", [28], None),
        (",,10", [28], None),  # Three more weeks cost 210, and a stop 500.
        (",,100", [7], None),
        (f"{day(10)},,100", [14], None),
        (f"{day(10)},{day(20)},", [14], None),
        (f",{day(-5)},", [7], "job_late"),
        (f"{day(10)},{day(12)},", [14], "job_late"),
        (f"{day(400)},,", [], "job_not_placed"),
    ],
)
def test_a_job_waits_for_a_stop_unless_that_is_dearer_or_late(tmp_path, cells, planned, code):
    run = run_in_process(plant(tmp_path, f"m1,Fix leak,90,{cells},40,\n"), AS_OF)
    assert days(run, "Fix leak") == planned
    assert {name for name in found(run) if name.startswith("job_")} == {code} - {None}
    for job in run.table("schedule").filter(component="Fix leak").to_dicts():
        assert (job["duration_minutes"], job["spare_cost"], job["labour_cost"]) == (90, 40, 90)
        assert job["flags"] == ("one_off late" if code else "one_off")
        (year,) = run.table("year").filter(work="Fix leak").to_dicts()
        assert (
            (year["present_orders"], year["present_cost"]) == (year["planned_orders"], year["planned_cost"]) == (1, 130)
        )
        assert year["present_lost_output"] == year["planned_lost_output"]
    assert "Fix leak" not in run.table("savings")["component"]


def test_a_job_too_long_for_any_visit_is_one_finding(tmp_path):
    run = run_in_process(plant(tmp_path, "M1,overhaul,900,,,,,\n"), AS_OF)
    assert found(run)["job_not_placed"].subject == "overhaul on M1" and "fits_no_visit" not in found(run)


@pytest.mark.parametrize("part", ["seal", "service", "belt"])
def test_a_job_named_like_a_part_is_its_next_job(tmp_path, part):
    minutes = 60 if part == "service" else 30
    plant(tmp_path, f"M1,{part.upper()},{minutes},{day(10)},{day(15)},,,\n")
    write(tmp_path, "machines.csv", "machine,site,model,active\nM1,north,A,yes\n")
    run = run_in_process(tmp_path, AS_OF)
    first, *later = days(run, part)
    assert first == 14 and (later[0] >= 56 if part != "belt" else not later)
    year = run.table("year").filter(work=part)
    assert year.select(pl.col("^present.*$")).rows() == year.select(pl.col("^planned.*$")).rows()
    write(tmp_path, "history/1.csv", f"{HISTORY}{day(14)},M1,{part},preventive,W9,done,80\n")
    run = run_in_process(tmp_path, day(15))
    assert run.table("one_off_jobs")["closed_on"].to_list() == [day(14)]
    assert min(days(run, part), default=56) >= 56


@pytest.mark.parametrize(
    ("order", "record"),
    [
        ("", ",,{job_id}"),
        ("", "fix leak,corrective,W9"),
        ("w9", "pipes,corrective,W9"),
        ("W9", ",corrective,W9"),
        ("W9", "belt,corrective,W9"),
    ],
)
def test_its_record_closes_a_job_until_that_is_taken_back(tmp_path, order, record):
    run = first_run(plant(tmp_path, f"M1,fix leak,90,,,100,,{order}\n"))
    ((job_id, number),) = run.table("schedule").filter(component="fix leak").select("job_id", "work_order").rows()
    assert number == (order or None)
    assert (job_id in taskplan.export(tmp_path, "maximo").content.decode()) == (not order)
    record, stop_cost = record.format(job_id=job_id), 0 if "belt" in record else 500  # A failure has its own stop.
    write(tmp_path, "history/1.csv", f"{HISTORY}{day(7)},M1,{record},done,70\n")
    for today in (8, 40):
        run = run_in_process(tmp_path, day(today))
        assert days(run, "fix leak") == [] and run.table("one_off_jobs")["closed_on"].to_list() == [day(7)]
        assert run.table("job_ledger").filter(job_id=job_id)["state"].to_list() == ["done"]
        assert run.summary.reconciliation.amounts["actual_cost"] == 70 + stop_cost
        assert job_id not in taskplan.export(tmp_path, "maximo").changes["job_id"]
    write(tmp_path, "history/1.csv", f"{HISTORY}{day(7)},M1,{record},open,\n")
    run = run_in_process(tmp_path, day(41))
    assert run.table("schedule").filter(component="fix leak").select("job_id", "date").rows() == [(job_id, day(42))]
    assert "open_orders" not in found(run) or "fix leak" in record


def test_a_job_is_pending_then_missed_and_can_be_changed_by_hand(tmp_path):
    first_run(plant(tmp_path, "M1,fix leak,90,,,100,,\n"))
    job = {"machine": "M1", "component": "fix leak"}
    move = taskplan.change(tmp_path, "move", **job, date=day(7), to_date=day(21))
    assert days(run_in_process(tmp_path, AS_OF), "fix leak") == [21]
    taskplan.undo(tmp_path, move)
    assert days(run_in_process(tmp_path, AS_OF), "fix leak") == [7]
    run = run_in_process(tmp_path, day(8))
    assert days(run, "fix leak") == [] and "job_not_placed" not in found(run)
    assert days(run_in_process(tmp_path, day(12)), "fix leak") == [14]
    mark = taskplan.change(tmp_path, "done", **job, date=day(12))
    assert days(run_in_process(tmp_path, day(12)), "fix leak") == []
    taskplan.undo(tmp_path, mark)
    assert days(run_in_process(tmp_path, day(12)), "fix leak") == [14]


def test_earlier_work_of_the_same_name_closes_no_new_job(tmp_path):
    run_in_process(plant(tmp_path, "M1,fix leak,90,,,100,,\n", f"{day(-3)},M1,fix leak,corrective,W5,done,9\n"), AS_OF)
    append(tmp_path, "history/0.csv", f"{day(7)},M1,fix leak,corrective,W6,done,9\n")
    assert days(run_in_process(tmp_path, day(8)), "fix leak") == []
    write(tmp_path, "jobs.csv", f"{JOBS}M1,fix leak,90,,{day(30)},100,,\n")
    assert days(run_in_process(tmp_path, day(9)), "fix leak") == [14]


def test_a_job_on_a_retired_machine_is_a_finding(tmp_path):
    plant(tmp_path, "M2,fix leak,90,,,,,\n")
    write(tmp_path, "machines.csv", f"machine,site,model,retired_on\nM1,north,A,\nM2,north,A,{day(-9)}\n")
    assert found(run_in_process(tmp_path, AS_OF))["job_not_placed"].subject == "fix leak on M2"


def test_a_spare_that_comes_after_a_hard_limit_is_listed_as_late(tmp_path):
    plant(tmp_path, f"M1,seal,45,{day(80)},,,,\n")
    run = run_in_process(tmp_path, AS_OF)
    assert days(run, "seal") == [84] and run.table("late")["component"].to_list() == ["seal"]
    assert found(run)["job_figures_differ"].subject == "seal on M1"


def test_the_pages_show_it_and_a_preview_closes_it(tmp_path):
    run_in_process(plant(tmp_path, "M1,<b>leak</b>,90,,,100,,WO-77\n"), AS_OF)
    client = TestClient(create_app(tmp_path), base_url="http://127.0.0.1")
    for path in (
        "/fleet",
        "/outlook",
        "/reliability",
        "/costs",
        "/machine?name=M1",
        "/site/north",
        f"/site/north/{day(7)}",
    ):
        page = client.get(path)
        assert page.status_code == 200 and "<b>leak" not in page.text
        assert "/site" not in path or ("WO-77" in page.text and "&lt;b&gt;leak" in page.text)
    preview = Previewer(tmp_path).preview(Draft("done", AS_OF, machine="M1", component="<b>leak</b>"))
    assert ["<b>leak</b>" in plan.tables["schedule"]["component"] for plan in (preview.before, preview.after)] == [
        True,
        False,
    ]


def test_faulty_rows_are_all_named(tmp_path):
    rows = "M9,a,5,,,,,\nM1,b,,,,,,\nM1,c,5,soon,,-1,,\nM1,d,5,,,,,\nm1,D,5,,,,,\n"
    problems = read_inputs(plant(tmp_path, rows), AS_OF).problems
    assert {(each.file, each.row, each.column) for each in problems} == {
        ("jobs.csv", 2, "machine"),
        ("jobs.csv", 3, "duration_minutes"),
        ("jobs.csv", 4, "not_before"),
        ("jobs.csv", 4, "cost_per_day"),
        ("jobs.csv", 6, "machine and component"),
    }


@pytest.mark.parametrize("ordered_for", [day(25), day(-2), ""])
def test_an_open_order_for_a_due_routine_is_that_job(tmp_path, ordered_for):
    others = f"{day(28)},M1,service,corrective,R1,open,\n,M1,belt,corrective,R2,open,\n{day(-90)},M1,service,preventive,R3,open,\n"
    run = run_in_process(plant(tmp_path, history=f"{ordered_for},M1,service,preventive,W7,open,\n{others}"), AS_OF)
    jobs = run.table("schedule").filter(component="service")
    assert jobs["work_order"].to_list() == ["W7", None]
    assert sorted(found(run)["open_orders"].names) == ["R1", "R2", "R3"]
    sent = taskplan.export(tmp_path, "maximo", days=365).changes.filter(component="service")
    assert sent["job_id"].to_list() == jobs["job_id"][1:].to_list()
    write(tmp_path, "history/1.csv", f"{HISTORY}{ordered_for},M1,service,preventive,W7,cancelled,\n")
    run_in_process(tmp_path, day(1))
    sent = taskplan.export(tmp_path, "maximo", days=365).changes.filter(component="service", change="new")
    assert sent["job_id"].to_list() == [jobs["job_id"][0]]


def test_a_job_is_not_moved_or_pinned_to_before_it_can_be_done(tmp_path):
    run_in_process(plant(tmp_path, f"m1,Fix leak,90,{day(14)},,,,\n"), AS_OF)
    job = {"machine": "M1", "component": "fix leak"}
    for action, dates in (("move", {"date": day(28), "to_date": day(7)}), ("pin", {"date": day(7)})):
        with pytest.raises(taskplan.TaskplanError, match=f"Fix leak on M1 cannot be done before {day(14)}"):
            taskplan.change(tmp_path, action, **job, **dates)
    assert not (tmp_path / "changes.csv").exists()
    taskplan.change(tmp_path, "move", **job, date=day(28), to_date=day(14))
    # A change that was sound when it was made stops no run.
    write(tmp_path, "jobs.csv", f"{JOBS}m1,Fix leak,90,{day(20)},,,,\n")
    inputs = read_inputs(tmp_path, AS_OF)
    assert not inputs.problems and "change_in_doubt" in [warning.code for warning in inputs.warnings]


@pytest.mark.parametrize("carries_id", [False, True])
def test_a_sent_job_with_an_order_of_another_number_is_named(tmp_path, carries_id):
    def named(days=365):
        export = taskplan.export(tmp_path, "maximo", days=days)
        assert export.changes.filter(job_id=job_id, change="cancelled").is_empty()
        return [note.split(". ")[0] for note in export.notes if "another number" in note]

    job_id = first_run(plant(tmp_path)).table("schedule").filter(component="service")["job_id"][0]
    assert named(days=30) == []
    header, row = HISTORY.replace("cost", "job_id"), f"{day(28)},M1,service,preventive,W7,{{}},{job_id * carries_id}\n"
    for status, today, what in (("open", 1, "with an open order"), ("done", 29, "closed by an order")):
        write(tmp_path, f"history/{today}.csv", header + row.format(status))
        run_in_process(tmp_path, day(today))
        expected = [] if carries_id else [f"Sent, and {what} of another number: {job_id} (W7)"]
        assert named(days=30 if status == "open" else 365) == expected
    assert named() == []


@pytest.mark.parametrize(("marked", "closes"), [(1, False), (27, True)])
def test_a_mark_too_early_to_close_a_job_says_so(tmp_path, marked, closes):
    job_id = first_run(plant(tmp_path)).table("schedule").filter(component="service")["job_id"][0]
    said = cli_in_process(
        "change", tmp_path, "done", "--machine", "m1", "--component", "service", "--date", day(marked)
    )
    assert said.returncode == 0 and ("does not close that job" in " ".join(said.stdout.split())) != closes
    ledger = run_in_process(tmp_path, day(marked + 1)).table("job_ledger")
    assert (ledger.filter(job_id=job_id)["state"].item() == "done") == closes
