"""Routines that keep a habit, which is no hard limit."""

import math
from collections import Counter
from datetime import date, timedelta

import pytest

import taskplan
from tests.support.instances import brute_force, random_instance, with_random_due_days, with_random_stops
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, append, calendar, day, write, write_workspace


def plant(folder, interval_days, last_done, minutes=480):
    return write_workspace(
        folder,
        machines_csv="machine,site,model\n" + "".join(f"M{n},north,A\n" for n in range(len(last_done))),
        tasks_csv=f"model,component,duration_minutes,spare_cost,renews,current_interval_days\nA,round,60,0,no,{interval_days}\n",
        calendar_csv=calendar(["north"], 52, minutes),
        orders_csv="date,machine,component,kind\n"
        + "".join(f"{day(offset)},M{n},round,preventive\n" for n, offset in enumerate(last_done)),
    )


@pytest.mark.parametrize(("interval_days", "jobs"), [(10, 36), (30, 12), (91, 4), (200, 1)])
def test_a_habit_keeps_its_count_whatever_the_visits_round_it_to(tmp_path, interval_days, jobs):
    schedule = run_in_process(plant(tmp_path, interval_days, [0]), AS_OF).table("schedule")
    off_days = [(date - day(n * interval_days)).days for n, date in enumerate(schedule["date"], 1)]
    assert len(off_days) == jobs and max(map(abs, off_days)) <= 3
    assert schedule["timing_against_best"].to_list() == schedule["timing"].to_list()


@pytest.mark.parametrize("seed", range(60))
def test_the_solver_and_brute_force_agree_on_due_days(seed):
    instance = with_random_due_days(random_instance(seed), seed)
    instance = with_random_stops(instance, seed) if seed % 3 == 0 else instance
    best, result = brute_force(instance), taskplan.solve(instance, gap=0)
    assert result.status == "infeasible" if math.isinf(best) else result.objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize(("active", "jobs"), [("", 0), ("yes", 12)])
def test_a_silent_machine_keeps_its_routine_if_it_is_known_to_be_active(tmp_path, active, jobs):
    workspace = plant(tmp_path, 30, [0])
    write(workspace, "machines.csv", f"machine,site,model,active\nM0,north,A,\nM1,north,A,{active}\n")
    done = [f"{day(-30 * n)},M{m},round,preventive\n" for m in (0, 1) for n in range(1 + 30 * m, 60)]
    append(workspace, "history/orders.csv", "".join(done))
    assert run_in_process(workspace, AS_OF).table("schedule").filter(machine="M1").height == jobs


@pytest.mark.parametrize(("stated", "is_named"), [(30, False), (90, True), (10, True)])
def test_a_routines_interval_is_named_if_last_years_count_contradicts_it(tmp_path, stated, is_named):
    workspace = plant(tmp_path, stated, [0] * 4)
    uneven = [
        f"{day(-60 * n - extra)},M{m},round,preventive\n" for m in range(4) for n in range(1, 9) for extra in (0, -8)
    ]
    append(workspace, "history/orders.csv", "".join(uneven))
    run = run_in_process(workspace, AS_OF)
    assert ("interval_contradicted" in run.table("findings")["code"]) == is_named
    assert run.table("savings")["saving_per_year"].sum() <= 0


def routine(folder, cells, last_done, visits="weekly", minutes=480, machines=None):
    """One routine whose last columns and values are `cells`, planned as of Monday 1 January 2024."""
    workspace = plant(folder, 1, last_done)
    write(
        workspace,
        "tasks.csv",
        f"model,component,duration_minutes,spare_cost,renews,{','.join(cells)}\nA,round,60,0,no,{','.join(cells.values())}\n",
    )
    write(
        workspace,
        "calendar.csv",
        f"site,date,crew,technicians,minutes,repeat\nnorth,{AS_OF},plant,1,{minutes},{visits}\n",
    )
    if machines:
        write(workspace, "machines.csv", machines)
    return workspace


def dates(run):
    return run.table("schedule")["date"].to_list()


@pytest.mark.parametrize("interval", ["current_interval_days", "max_interval_days"])
def test_a_fixed_date_holds_whenever_it_was_last_done(tmp_path, interval):
    workspace = routine(tmp_path, {interval: "1 year", "due_on": "2022-08-01"}, [-175], "weekdays")
    run = run_in_process(workspace, AS_OF)
    assert dates(run) == [date(2024, 8, 1)] and run.table("late").is_empty()


def test_a_monthly_deadline_keeps_its_day_of_the_month_and_is_never_passed(tmp_path):
    run = run_in_process(routine(tmp_path, {"max_interval_days": "monthly", "due_on": "2023-01-15"}, [-17]), AS_OF)
    assert [done.month for done in dates(run)] == list(range(1, 13)) and {done.day for done in dates(run)} <= set(
        range(9, 16)
    )


def test_a_deadline_without_room_is_a_missed_limit_and_no_saving(tmp_path):
    run = run_in_process(
        routine(tmp_path, {"max_interval_days": "14", "season": "May-Sep"}, [-95] * 3, minutes=60), AS_OF
    )
    assert run.summary.sites[0].status == "short_of_capacity" and run.table("late").height
    assert run.table("savings")["saving_per_year"].sum() <= 0


@pytest.mark.parametrize(
    ("interval", "days"), [("current_interval_days", 14), ("max_interval_days", 14), ("max_interval_days", 30)]
)
def test_a_summer_routine_rests_in_winter(tmp_path, interval, days):
    run = run_in_process(routine(tmp_path, {interval: str(days), "season": "May-Sep"}, [-95]), AS_OF)
    step = days // 7 * 7
    assert dates(run) == [date(2024, 5, 6) + timedelta(offset) for offset in range(0, 148, step)]
    assert run.table("late").is_empty() and not run.table("schedule")["flags"].count()


def test_a_winter_season_runs_over_the_new_year(tmp_path):
    run = run_in_process(routine(tmp_path, {"current_interval_days": "28", "season": "nov – February"}, [-7]), AS_OF)
    assert [str(done)[5:] for done in dates(run)] == ["01-22", "02-19", "11-04", "12-02", "12-30"]


@pytest.mark.parametrize("column", ["interval", "max_interval_days", "current_interval_days"])
def test_every_visit_means_each_working_day_and_misses_nothing(tmp_path, column):
    run = run_in_process(routine(tmp_path, {column: "Every visit"}, [0], "weekdays"), AS_OF)
    (site,) = run.summary.sites
    assert (site.status, site.jobs, site.saving_on_present) == ("optimal", site.orders, 0) and not site.findings


def test_a_clump_is_levelled_within_its_tolerance_and_does_not_creep(tmp_path):
    run = run_in_process(
        routine(tmp_path, {"current_interval_days": "364", "tolerance_days": "14"}, [-182] * 20, minutes=2400), AS_OF
    )
    assert Counter(dates(run)) == {day(182 + 7 * week): 4 for week in range(-2, 3)}
    assert run.summary.sites[0].gap == 0 and run.table("savings")["saving_per_year"].sum() == 0


def test_a_backlog_is_spread_out_with_the_oldest_and_most_important_first(tmp_path):
    machines = "machine,site,model,failure_cost_factor,active\n" + "".join(
        f"M{n},north,A,{5 if n == 0 else ''},yes\n" for n in range(6)
    )
    cells = {"current_interval_days": "365", "tolerance_days": "0"}
    run = run_in_process(routine(tmp_path, cells, [-400, -410, -420, -430, -440, -450], machines=machines), AS_OF)
    jobs = run.table("schedule")
    assert jobs["machine"].to_list() == ["M0", "M5", "M4", "M3", "M2", "M1"] and jobs["date"].is_unique().all()
    assert (
        set(jobs["flags"]) == {"late"} and run.table("late").is_empty() and "backlog" in run.table("findings")["code"]
    )


def test_routine_work_without_room_is_named(tmp_path):
    run = run_in_process(routine(tmp_path, {"current_interval_days": "7"}, [0] * 3, minutes=120), AS_OF)
    assert "no room for 52 routine jobs" in run.table("findings").filter(code="routines_missed")["text"][0]
    assert run.summary.sites[0].saving_on_present == 0


def test_a_faulty_season_and_a_date_on_a_part_are_named(tmp_path):
    workspace = routine(
        tmp_path, {"current_interval_days": "7", "season": "summer", "due_on": "", "failure_cost": ""}, [0]
    )
    append(workspace, "tasks.csv", "A,belt,60,0,yes,,,2024-08-01,900\n")
    assert {(problem.row, problem.column) for problem in taskplan.check(workspace, AS_OF).problems} == {
        (2, "season"),
        (3, "due_on"),
    }
