"""A job keeps its id until it is done or dropped, and the id ties its record to it."""

import shutil
from functools import partial
from unittest.mock import patch

import polars as pl
import pytest

from taskplan.tasks.plan.stage import prepare_sites
from tests.support.runs import first_run, reconcile_in_process, run_in_process
from tests.support.workspaces import AS_OF, FILES, HISTORY_HEADER, calendar, day, write, write_workspace


@pytest.fixture
def planned(tmp_path):
    """M1's filter is planned for days 7, 35 and 63."""
    workspace = write_workspace(tmp_path, calendar_csv=calendar(minutes=240))
    run = first_run(workspace)
    assert run.table("schedule")["job_id"].is_unique().all()
    return workspace, list(filters(run).values())


def filters(run, machine="M1", table="schedule"):
    jobs = run.table(table).filter(machine=machine, component="filter")
    return {(when - AS_OF).days: job_id for when, job_id in jobs.select("date", "job_id").rows()}


def outcomes(lines):
    own = lines.filter(pl.col("outcome") != "expected", machine="M1", component="filter")
    return own.select("outcome", "job_id").rows()


def test_an_id_outlasts_being_pending_missed_renamed_moved_and_a_fresh_plan(planned):
    workspace, ids = planned
    write(workspace, "taskplan.toml", "record_lag_days = 4")
    assert filters(run_in_process(workspace, day(7)))[7] == ids[0]
    run = run_in_process(workspace, day(9))
    assert filters(run, table="pending") == {7: ids[0]} and filters(run)[35] == ids[1]
    assert filters(run_in_process(workspace, day(12)))[14] == ids[0]
    machines = "machine,site,model,installed_on,former_names\nPump,south,A,2023-01-01,M1\n"
    write(workspace, "machines.csv", machines + "M2,north,A,2023-01-01,\n007,south,B,2023-01-01,\n")
    assert filters(run_in_process(workspace, day(12)), "Pump")[14] == ids[0]
    with patch.object(prepare_sites, "fn", partial(prepare_sites.fn, fresh=True)):
        assert list(filters(run_in_process(workspace, day(13)), "Pump").values())[:2] == ids[:2]


def test_the_id_of_a_job_done_without_it_is_not_passed_on(planned):
    workspace, ids = planned
    write(workspace, "history/new.csv", f"{HISTORY_HEADER}{day(1)},M1,filter,preventive,,,,\n")
    now = list(filters(run_in_process(workspace, day(2))).values())
    assert ids[0] not in now and now[0] == ids[1]


@pytest.mark.parametrize(("job", "done_on", "outcome"), [(0, 30, "late"), (2, 3, "early")])
def test_an_order_is_matched_by_its_id_whatever_its_date(planned, job, done_on, outcome):
    workspace, ids = planned
    shutil.rmtree(workspace / ".taskplan")
    write(workspace, "history/new.csv", f"date,machine,remarks\n{day(done_on)},M1,done ({ids[job].lower()}).\n")
    run = run_in_process(workspace, day(done_on + 1))
    assert outcomes(run.table("reconciliation_lines")) == [(outcome, ids[job])]
    assert ids[job] not in filters(run).values()
    (later,) = reconcile_in_process(workspace, day(80), (day(done_on + 1), day(80)))
    assert ids[job] not in later.tables["reconciliation_lines"]["job_id"]


def test_a_job_booked_again_for_want_of_its_record_is_not_missed(planned):
    workspace, ids = planned
    assert filters(run_in_process(workspace, day(10)))[14] == ids[0]
    write(workspace, "history/new.csv", f"date,machine,job_id\n{day(7)},M1,{ids[0]}\n")
    assert outcomes(run_in_process(workspace, day(20)).table("reconciliation_lines")) == [("on_time", ids[0])]


def test_an_id_lends_no_part_to_another_machine_or_to_a_repair_that_mentions_it(planned):
    workspace, ids = planned
    rows = [f"M2,preventive,{ids[0]}", f"M1,corrective,leak seen during {ids[0]}", "M1,preventive,TP22222222"]
    write(
        workspace, "history/new.csv", "date,machine,kind,description\n" + "".join(f"{day(7)},{row}\n" for row in rows)
    )
    reasons = run_in_process(workspace, day(8)).table("rejected")["reason"]
    assert len(reasons) == 3 and reasons.str.contains("no component is given").all()


def test_a_site_with_no_jobs_has_no_calendar_file(tmp_path):
    tasks = FILES["tasks.csv"].replace("*,belt", "A,belt") + "B,belt,60,100,1,,,,,\n"
    run = run_in_process(write_workspace(tmp_path, tasks_csv=tasks), AS_OF)
    assert [site.site for site in run.summary.sites if not site.jobs] == ["south"]
    assert [path.name for path in run.folder.glob("*.ics")] == ["north.ics"]
