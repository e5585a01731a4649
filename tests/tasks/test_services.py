"""Inspections and services with no life, and larger ones that include smaller ones."""

from datetime import timedelta

import polars as pl
import pytest

import taskplan
from taskplan.pages.headlines.year import YearAccount
from tests.support.findings import said
from tests.support.runs import estimate_in_process, first_run, run_in_process
from tests.support.workspaces import AS_OF, append, day, write, write_workspace

HEADER = "model,component,duration_minutes,spare_cost,renews,max_interval_days,includes\n"
SERVICES = "*,monthly,60,20,no,31,\n*,quarterly,180,150,no,92,Monthly\n"


def chiller(folder, tasks=SERVICES, last="quarterly", every_days=1, stop_cost=""):
    visits = "".join(f"north,{day(offset)},plant,1,480\n" for offset in range(every_days, 373, every_days))
    return write_workspace(
        folder,
        machines_csv=f"machine,site,model,stop_cost\nM1,north,A,{stop_cost}\n",
        tasks_csv=HEADER + tasks,
        calendar_csv="site,date,crew,technicians,minutes\n" + visits,
        orders_csv=f"date,machine,component,kind,description\n{AS_OF},M1,{last},preventive,inspect and check\n",
        taskplan_toml="horizon_days = 372\ntime_limit_seconds = 120\n",
    )


def counts(run):
    return dict(run.table("schedule")["component"].value_counts().rows())


def longest_gap(run, *components):
    dates = run.table("schedule").filter(pl.col("component").is_in(components))["date"]
    return pl.concat([pl.Series([AS_OF]), dates]).diff().dt.total_days().max()


@pytest.mark.parametrize("stop_cost", ["", 500])
def test_a_monthly_and_a_quarterly_service_make_eight_and_four_jobs_a_year(tmp_path, stop_cost):
    run = run_in_process(chiller(tmp_path, stop_cost=stop_cost), AS_OF)
    year = run.table("schedule").filter(pl.col("date") <= day(368))
    assert dict(year["component"].value_counts().rows()) == {"monthly": 8, "quarterly": 4}
    assert longest_gap(run, "monthly", "quarterly") <= 31 and longest_gap(run, "quarterly") <= 92
    whole = year.select("component", "duration_minutes", "spare_cost", "labour_cost", "stop_cost").unique()
    assert set(whole.rows()) == {("monthly", 60, 20, 60, stop_cost or 0), ("quarterly", 180, 150, 180, stop_cost or 0)}
    assert run.table("load")["booked_minutes"].sum() == run.table("schedule")["duration_minutes"].sum()
    assert run.table("schedule")["expected_failure_cost"].sum() == 0 and not run.summary.warnings


def test_three_sizes_of_service_nest_on_weekly_visits(tmp_path):
    tasks = SERVICES + "*,yearly,400,900,no,365,quarterly\n"
    run = run_in_process(chiller(tmp_path, tasks, "yearly", every_days=7), AS_OF)
    assert run.table("schedule")["date"].is_unique().all() and counts(run)["yearly"] == 1
    assert longest_gap(run, "monthly", "quarterly", "yearly") <= 31 and longest_gap(run, "quarterly", "yearly") <= 92
    # Quarters of 13 weeks need three monthly jobs each; quarters of 12 need a fifth large job, for 1,960.
    assert counts(run)["quarterly"] * 330 + counts(run)["monthly"] * 80 == 1950


def test_an_included_job_is_neither_missed_nor_booked_again(tmp_path):
    workspace = chiller(tmp_path, every_days=7)
    first = first_run(workspace).table("schedule")
    today = first.filter(component="quarterly")["date"][0]
    done = first.filter(pl.col("date") <= today).select("date", "component").rows()
    append(workspace, "history/orders.csv", "".join(f"{date},M1,{name},preventive,\n" for date, name in done))
    second = run_in_process(workspace, today)
    books = second.summary.reconciliation
    assert (books.outcomes["missed"], books.outcomes["unplanned"]) == (0, 0)
    assert books.amounts["actual_cost"] == books.amounts["planned_cost"]
    assert (second.table("schedule")["date"][0] - today).days > 14


def test_faulty_services_are_all_named(tmp_path):
    workspace = chiller(tmp_path, "*,a,60,20,no,,b\n*,b,60,20,N,30,a\n*,c,60,20,no,30,dd\n*,d,60,20,,,\n")
    assert "failure_cost" in str(taskplan.check(workspace, AS_OF).problems[0])
    write(workspace, "tasks.csv", (workspace / "tasks.csv").read_text().replace("20,,,", "20,no,9,"))
    problems = [(problem.row, problem.column) for problem in taskplan.check(workspace, AS_OF).problems]
    assert problems == [(2, "max_interval_days"), (2, "includes"), (3, "includes"), (4, "includes")]


def test_a_service_kept_to_its_limit_on_weekly_visits_neither_saves_nor_loses(tmp_path):
    run = run_in_process(chiller(tmp_path, "*,monthly,60,20,no,31,\n", "monthly", every_days=7), AS_OF)
    assert run.table("savings")["present_cost_per_year"][0] == pytest.approx(80 * 13)
    assert run.table("savings")["saving_per_year"][0] == pytest.approx(0, abs=10)
    assert "the same as carrying on" in YearAccount.of(run).sentence()


def test_only_a_machine_that_needs_a_meter_is_said_to_lack_readings(tmp_path):
    workspace = chiller(tmp_path, every_days=7)
    write(workspace, "machines.csv", "machine,site,model\nM1,north,A\nG1,north,G\nG2,north,G\n")
    header = "model,component,duration_minutes,spare_cost,renews,max_interval_days,max_interval_usage,meter\n"
    write(workspace, "tasks.csv", header + "A,quarterly,60,20,no,92,,\nG,oil,60,20,no,,500,hours\n")
    (workspace / "meters").mkdir(exist_ok=True)
    write(workspace, "meters/read.csv", f"date,machine,reading\n{day(-100)},G1,0\n{day(-1)},G1,600\n")
    (warning,) = (text for text in said(estimate_in_process(workspace, AS_OF)) if "too few readings" in text)
    assert ": G2. A limit in that unit cannot be checked" in warning


def test_the_books_hold_only_the_orders_that_were_written(tmp_path):
    workspace = chiller(tmp_path, "*,monthly,60,20,no,28,\n*,quarterly,180,150,no,84,monthly\n", every_days=7)
    orders = [(day(-28 * k), *(("monthly", 80) if k % 3 else ("quarterly", 330))) for k in range(18)]
    rows = "".join(f"{date},M1,{name},preventive,{cost}\n" for date, name, cost in orders)
    write(workspace, "history/orders.csv", "date,machine,component,kind,cost\n" + rows)
    run = run_in_process(workspace, AS_OF)
    books = run.summary.reconciliation
    assert (books.outcomes["unplanned"], books.amounts["variance_price"]) == (18, 0)
    assert run.table("catalogue_check").is_empty()
    assert set(run.table("parts")["renewed_on"]) == {AS_OF}
    story = run.table("machine_history")
    assert story.height == 18 and set(story.filter(component="monthly")["days_since_renewal"].drop_nulls()) == {28}


def test_a_larger_job_done_in_place_of_a_planned_one_leaves_nothing_missed(tmp_path):
    workspace = chiller(tmp_path, every_days=7)
    first = first_run(workspace).table("schedule").row(0, named=True)
    assert first["component"] == "monthly"
    append(workspace, "history/orders.csv", f"{first['date']},M1,quarterly,preventive,\n")
    books = run_in_process(workspace, first["date"] + timedelta(14)).summary.reconciliation
    assert {name: count for name, count in books.outcomes.items() if count} == {"overtaken": 1, "unplanned": 1}
    assert books.amounts["actual_cost"] == 330


def test_the_stop_of_an_included_job_is_no_saving(tmp_path):
    savings = run_in_process(chiller(tmp_path, every_days=7, stop_cost=1000), AS_OF).table("savings")
    assert savings["saving_per_year"].sum() == pytest.approx(0, abs=1)


def test_a_larger_job_comes_early_where_that_saves_smaller_ones(tmp_path):
    workspace = chiller(tmp_path, "*,monthly,60,200,no,31,\n*,quarterly,90,220,no,92,monthly\n", every_days=7)
    schedule = run_in_process(workspace, AS_OF).table("schedule")
    assert schedule["date"].to_list() == [day(28 * turn) for turn in range(1, 14)]


@pytest.mark.parametrize("monthly_days_ago", [0, 14])
def test_a_larger_habit_takes_its_turn_in_the_smaller_one(tmp_path, monthly_days_ago):
    workspace = chiller(tmp_path, every_days=7)
    tasks = "*,monthly,60,20,no,28,\n*,quarterly,180,150,no,84,monthly\n"
    write(workspace, "tasks.csv", HEADER.replace("max_interval", "current_interval") + tasks)
    rows = f"{day(-28)},M1,quarterly,preventive\n{day(-monthly_days_ago)},M1,monthly,preventive\n"
    write(workspace, "history/orders.csv", "date,machine,component,kind\n" + rows)
    run = run_in_process(workspace, AS_OF)
    gaps = run.table("schedule")["date"].diff().dt.total_days().drop_nulls()
    assert counts(run)["quarterly"] == 4 and gaps.is_between(21, 35).all() and gaps.median() == 28


def test_a_part_that_a_service_renews_pays_for_stops_only_on_its_other_jobs(tmp_path):
    workspace = chiller(tmp_path, every_days=7, stop_cost=1000)
    tasks = "*,filter,60,20,,28,,500\n*,quarterly,180,150,no,84,filter,\n"
    write(workspace, "tasks.csv", HEADER.replace("\n", ",failure_cost\n") + tasks)
    jobs = [f"{day(-28 * k)},M1,{'filter' if k % 3 else 'quarterly'},preventive\n" for k in range(120)]
    failures = [f"{day(-28 * k - 1 - k % 7)},M1,filter,corrective\n" for k in range(2, 120, 4)]
    write(workspace, "history/orders.csv", "date,machine,component,kind\n" + "".join(jobs + failures))
    run = run_in_process(workspace, AS_OF)
    assert run.table("savings").filter(component="filter")["standing"][0] == "tied"
    year = run.table("year").filter(work="filter", kind="preventive").row(0, named=True)
    for side in ("present", "planned"):  # Every third job is the service's.
        assert year[f"{side}_lost_output"] / year[f"{side}_orders"] == pytest.approx(1000 * 2 / 3, rel=0.06)
