"""Replanning week after week, on the real store."""

import polars as pl
import pytest

import taskplan
from benchmarks.weekly import jobs_of, play
from tests.support.runs import first_run, run_in_process
from tests.support.workspaces import AS_OF, FILES, HISTORY_HEADER, append, calendar, day, write, write_workspace

FILTER = (day(7), "M1", "filter")


@pytest.fixture
def planned(tmp_path):
    """M1's filter is 21 days old, fails by 56, and is planned for day 7."""
    workspace = write_workspace(tmp_path, calendar_csv=calendar(minutes=240))
    first = first_run(workspace)
    assert FILTER in jobs_of(first.table("schedule"))
    return workspace, first


def filter_days(run):
    return [(job - AS_OF).days for job in run.table("schedule").filter(machine="M1", component="filter")["date"]]


def test_a_run_on_a_visit_day_keeps_its_jobs_and_does_not_judge_them(planned):
    workspace, first = planned
    today = {job for job in jobs_of(first.table("schedule")) if job[0] == day(7)}
    for _ in range(2):
        append(workspace, "tasks.csv", "")
        run = run_in_process(workspace, day(7))
        assert {job for job in jobs_of(run.table("schedule")) if job[0] == day(7)} == today
        assert filter_days(run)[:2] == [7, 35] and run.table("changes").is_empty()
        outcomes = run.summary.reconciliation.outcomes
        assert (outcomes["missed"], outcomes["pending"]) == (0, len(today))
        assert f"{day(7):%Y%m%d}-" in (run.folder / "north.ics").read_text()
        north = run.table("schedule").filter(site="north")
        assert (
            run.table("budget").filter(site="north")["work_cost"][0]
            == (north["spare_cost"] + north["labour_cost"]).sum()
        )
        write(workspace, "crews.csv", FILES["crews.csv"] + "other,1\n")


def test_todays_job_goes_if_its_part_was_renewed_since_or_the_visit_is_cancelled(planned):
    workspace, _ = planned
    write(workspace, "history/new.csv", f"{HISTORY_HEADER}{day(5)},M1,filter,corrective,,,,\n")
    assert filter_days(run_in_process(workspace, day(7)))[0] > 21
    write(
        workspace, "calendar.csv", calendar(minutes=240).replace(f"north,{day(7)},plant,1", f"north,{day(7)},plant,0")
    )
    assert run_in_process(workspace, day(7)).table("schedule").filter(site="north", date=day(7)).is_empty()


def test_a_job_is_pending_for_the_lag_and_then_missed_and_booked_again(planned):
    workspace, _ = planned
    write(workspace, "taskplan.toml", "record_lag_days = 4")
    write(workspace, "tasks.csv", FILES["tasks.csv"].replace("0.01,,", "0.01,45,"))
    for offset in (9, 11):
        run = run_in_process(workspace, day(offset))
        assert FILTER in jobs_of(run.table("pending")) and filter_days(run)[0] == 35
        assert run.summary.reconciliation.outcomes["missed"] == 0
        assert f"filter on M1, due on {day(7)}, limit {day(24)}" in " ".join(run.summary.sites[0].messages)
    run = run_in_process(workspace, day(12))
    assert run.table("pending").is_empty() and filter_days(run)[0] == 14
    assert FILTER in jobs_of(run.table("reconciliation_lines").filter(outcome="missed"))


def test_only_an_overdue_part_enters_a_frozen_visit(planned):
    workspace, first = planned
    write(workspace, "taskplan.toml", "freeze_days = 21")
    write(workspace, "tasks.csv", FILES["tasks.csv"].replace("100,2000", "1,90000") + "A,valve,5,1,1,,,,30,\n")
    run = run_in_process(workspace, AS_OF)
    added = {job for job in jobs_of(run.table("schedule")) - jobs_of(first.table("schedule")) if job[0] <= day(21)}
    assert added == {(day(7), "M1", "valve"), (day(7), "M2", "valve")}
    assert len(run.summary.sites[0].gap_assumes) == 3 and not first.summary.sites[0].gap_assumes


def books_after(tmp_path, change):
    """Plan, change the fleet, replan a day later, do every job for six weeks, and reconcile."""
    workspace = write_workspace(tmp_path, calendar_csv=calendar(minutes=240))
    first_run(workspace)
    change(workspace)
    second = run_in_process(workspace, day(1))
    done = sorted(job for job in jobs_of(second.table("schedule")) if job[0] <= day(42))
    write(
        workspace, "history/new.csv", HISTORY_HEADER + "".join("{},{},{},preventive,,,,\n".format(*job) for job in done)
    )
    return second, run_in_process(workspace, day(42)).summary.reconciliation


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    return books_after(tmp_path_factory.mktemp("unchanged"), lambda _: None)


def rewrite(workspace, old, new, *files):
    for file in files:
        write(workspace, file, (workspace / file).read_text().replace(old, new))


def rename_machine(workspace):
    rewrite(
        workspace,
        "retired_on\nM1,north,A,2023-01-01,",
        "retired_on,former_names\nPump,north,A,2023-01-01,,M1",
        "machines.csv",
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda workspace: rewrite(workspace, "north", "north plant", "machines.csv", "calendar.csv"),
        lambda workspace: rewrite(workspace, "M1,north", "M1,south", "machines.csv"),
        rename_machine,
    ],
    ids=["site renamed", "machine moved", "machine renamed"],
)
def test_a_new_name_or_site_changes_neither_the_frozen_jobs_nor_the_books(tmp_path, unchanged, change):
    (kept, control), (second, books) = unchanged, books_after(tmp_path, change)
    assert (books.outcomes, books.compliance) == (control.outcomes, 1)
    assert books.amounts["planned_cost"] == pytest.approx(control.amounts["planned_cost"], abs=0.05)
    frozen = [run.table("schedule").filter(pl.col("flags").str.contains("frozen")).height for run in (kept, second)]
    assert frozen[0] == frozen[1] > 0


def test_a_closed_sites_plan_ends(tmp_path):
    def close(workspace):
        rewrite(workspace, "007,south,B,2023-01-01,\n", "", "machines.csv")
        write(workspace, "calendar.csv", calendar(["north"], minutes=240))
        write(workspace, "taskplan.toml", "max_rejected_share = 1")

    assert books_after(tmp_path, close)[1].outcomes["missed"] == 0


@pytest.mark.parametrize(
    ("belt", "reason"),
    [("*,belt,700,100,2000,,,,,", "700 minutes"), ("*,belt,60,100,2000,,,,,provider", "on no visit")],
)
def test_a_task_that_fits_no_visit_is_named_with_its_cost(tmp_path, belt, reason):
    workspace = write_workspace(tmp_path, tasks_csv=FILES["tasks.csv"].replace("*,belt,60,100,2000,,,,,", belt))
    run = run_in_process(workspace, AS_OF)
    (message,) = run.summary.sites[0].messages
    assert "No visit can take belt" in message and reason in message and "a year" in message
    assert message in str(taskplan.check(workspace, AS_OF).warnings[0])
    assert "Nothing: every site" not in (run.folder / "report.html").read_text()


def test_a_plan_that_missed_its_gap_is_solved_further_only_when_given_more_time(tmp_path):
    machines = "machine,site,model,installed_on\n" + "".join(f"M{n},north,A,{day(-n)}\n" for n in range(40))
    tasks = FILES["tasks.csv"].partition("*")[0] + "".join(
        f"*,c{n},{31 + 17 * n},9,900,70,300,0.05,,\n" for n in range(3)
    )
    files = {"machines_csv": machines, "tasks_csv": tasks, "orders_csv": HISTORY_HEADER}
    workspace = write_workspace(tmp_path, calendar_csv=calendar(["north"], 30, 500), **files)
    sites = []
    for seconds in (1e-6, 1e-6, 120):  # The last ends at its gap, however busy the machine.
        write(workspace, "taskplan.toml", f"time_limit_seconds = {seconds}\ngap = 0.02")
        sites.append(run_in_process(workspace, AS_OF).summary.sites[0])
    assert [site.reused for site in sites] == [False, True, False]
    assert sites[2].gap < sites[0].gap and sites[2].cost < sites[0].cost and not sites[2].gap_assumes


@pytest.mark.slow
def test_no_job_is_lost_or_doubled_and_the_books_add_up_every_week(tmp_path):
    counts = play(tmp_path, 20, 0, run_in_process)
    assert counts["on_time"] > 50 and counts["missed"] > 0 and counts["pending"] > 0


def test_pruning_old_runs_changes_neither_the_plan_nor_the_books(tmp_path):
    runs = []
    for name, setting in (("all", ""), ("pruned", "keep_runs = 1")):
        workspace = write_workspace(tmp_path / name, calendar_csv=calendar(minutes=240), taskplan_toml=setting)
        runs.append([run_in_process(workspace, day(offset)) for offset in (0, 8, 15)][-1])
    assert [path.name for path in (workspace / "published").glob("run-*")] == [runs[1].name]
    assert runs[0].summary.reconciliation == runs[1].summary.reconciliation
    assert jobs_of(runs[0].table("schedule")) == jobs_of(runs[1].table("schedule"))
