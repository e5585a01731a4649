"""Hard limits in hours, on simulated machines whose true use is known."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.runs import estimate_in_process, run_in_process
from tests.support.workspaces import write

FIRST, LIMIT = date(2023, 1, 2), 250
JUNE = date(2025, 6, 2)


def seasonal(day):
    return 16 if day.month in (6, 7, 8) else 6


def meter(rate, scatter=0.0, seed=0):
    """The true reading on the morning of each day."""
    days = [FIRST + timedelta(n) for n in range(1500)]
    chance = np.random.default_rng(seed).uniform(1 - scatter, 1 + scatter, len(days))
    return dict(zip(days, np.cumsum([0, *(chance * [rate(day) for day in days])[:-1]]), strict=True))


def plan(folder, hours, done, today, installed_on="", settings="", horizon_days=100):
    """Readings are taken and visits made on Mondays."""
    write(folder, "machines.csv", f"machine,site,model,installed_on,active\nM1,n,A,{installed_on},yes\n")
    write(folder, "crews.csv", "crew,cost_per_hour\nplant,60\n")
    write(folder, "calendar.csv", f"site,date,crew,technicians,minutes,repeat\nn,{FIRST},plant,1,480,weekly\n")
    header = "model,component,duration_minutes,spare_cost,renews,meter,max_interval_usage\n"
    write(folder, "tasks.csv", header + f"A,inspection,60,20,no,hours,{LIMIT}\n")
    write(folder, "taskplan.toml", f"horizon_days = {horizon_days}\ntime_limit_seconds = 5\n" + settings)
    jobs = "".join(f"{day},M1,inspection,preventive\n" for day in done)
    write(folder, "history/jobs.csv", "date,machine,component,kind\n" + jobs)
    read = "".join(f"{day},M1,{use:.1f}\n" for day, use in hours.items() if day.weekday() == 0 and day <= today)
    write(folder, "meters/hours.csv", "date,machine,reading\n" + read)
    return run_in_process(folder, today)


def codes(run):
    return {finding.code for finding in run.summary.sites[0].findings}


def follow(folder, hours, start, weeks):
    """Replan each Tuesday and do what is planned. The hours between jobs, each with whether a run since the last warned."""
    done, intervals, warned = [start], [], False
    for week in range(weeks):
        run = plan(folder, hours, done, start + timedelta(7 * week + 1))
        warned |= bool(codes(run) & {"limit_at_present_rate", "overdue", "limit_missed"})
        if (visit := start + timedelta(7 * week + 7)) in run.table("schedule")["date"]:
            intervals.append((hours[visit] - hours[done[-1]], warned))
            done, warned = [*done, visit], False
    return intervals


@pytest.mark.slow
def test_no_limit_is_passed_as_the_busy_season_begins(tmp_path):
    intervals = follow(tmp_path, meter(seasonal, 0.3), JUNE - timedelta(21), 8)
    assert len(intervals) >= 3 and max(used for used, _ in intervals) <= LIMIT


@pytest.mark.parametrize(("rate", "days"), [(seasonal, 14), (lambda _: 8.5, 28)])
def test_jobs_come_closer_only_on_a_machine_that_is_busy(tmp_path, rate, days):
    last = JUNE + timedelta(21)
    run = plan(tmp_path, meter(rate), [last], last + timedelta(1))
    assert run.table("schedule")["date"].head(3).to_list() == [last + timedelta(days * turn) for turn in (1, 2, 3)]
    assert not codes(run)


@pytest.mark.parametrize("weeks", [-3, 10, 30])
def test_every_interval_keeps_the_limit_and_the_quiet_months_get_fewer_jobs(tmp_path, weeks):
    hours, last = meter(seasonal, 0.2), JUNE + timedelta(weeks=weeks)
    days = [last, *plan(tmp_path, hours, [last], last + timedelta(1), horizon_days=364).table("schedule")["date"]]
    assert max(np.diff([hours[day] for day in days])) <= LIMIT
    assert max(np.diff(days)) == timedelta(35) and len(days) <= 17  # At the peak rate there would be 26.


def test_use_that_doubled_four_weeks_ago_holds_for_every_interval(tmp_path):
    hours = meter(lambda day: 5.5 if day >= JUNE - timedelta(28) else 2.75)
    days = [JUNE, *plan(tmp_path, hours, [JUNE], JUNE + timedelta(1), horizon_days=200).table("schedule")["date"]]
    assert len(days) > 3 and max(np.diff([hours[day] for day in days])) <= LIMIT


def test_a_sudden_rush_is_said_with_the_day_on_which_it_reaches_the_limit(tmp_path):
    run = plan(tmp_path, meter(lambda day: 12 if day >= JUNE else 3), [JUNE], JUNE + timedelta(8))
    (finding,) = (own for own in run.summary.sites[0].findings if own.code == "limit_at_present_rate")
    assert f"inspection on M1 after {JUNE + timedelta(LIMIT // 12)} (12.0 hours a day)" in finding.text


@pytest.mark.parametrize("installed_on", ["", FIRST])
def test_with_no_job_on_record_a_machine_that_has_slowed_is_due(tmp_path, installed_on):
    today = FIRST + timedelta(330)
    hours = meter(lambda day: 13 if day < today - timedelta(100) else 0.2)
    run = plan(tmp_path, hours, [], today, installed_on, f"failures_recorded_from = {today - timedelta(30)}\n")
    assert run.table("schedule")["date"].min() == today + timedelta(6)


def test_a_parked_machine_is_not_planned_as_it_worked_last_year(tmp_path):
    parked_on = JUNE - timedelta(182)
    run = plan(tmp_path, meter(lambda day: 8 * (day < parked_on)), [parked_on], JUNE + timedelta(1))
    assert run.table("schedule").is_empty()


@pytest.mark.parametrize(("hours_a_day", "said"), [(8.9, []), (9, [f"inspection on M1 on {JUNE}, by 2 hours"])])
def test_a_limit_that_was_passed_is_said_afterwards(tmp_path, hours_a_day, said):
    plan(tmp_path, meter(lambda _: hours_a_day), [JUNE - timedelta(28), JUNE], JUNE + timedelta(1))
    findings = estimate_in_process(tmp_path, JUNE + timedelta(1)).findings
    texts = [finding.text for finding in findings if finding.code == "limit_was_passed"]
    assert [text.partition(": ")[2].rstrip(".") for text in texts] == said
