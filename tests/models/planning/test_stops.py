"""Stops and call-outs downstream of the solver, against cases worked by hand.

The filters are those of `test_site_plan`: a job costs 80, a failure 60, and 56 days is both their best interval and
their limit. M0's is 21 days old and M1's 14, so alone they would be done on days 35 and 42.
"""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from taskplan.models.planning.instance.part import read_parts
from taskplan.models.planning.instance.policies import as_planned
from taskplan.models.planning.instance.sites import build_instance, split_sites
from taskplan.models.planning.reports.present_stops import present_shares
from taskplan.models.planning.site_plan import plan_site
from taskplan.models.reliability.fleet.estimates import estimate_fleet
from taskplan.models.what_if.scenarios import apply_scenario
from taskplan.schemas.config.scenarios import WhatIfScenario
from tests.models.planning.test_site_plan import filters
from tests.support.fleets import estimate, events_of, failure_days, fleet_of, names, record
from tests.support.workspaces import AS_OF, day


def with_stops(fleet, stop_cost, line="L", call_out_cost=None):
    return replace(
        fleet,
        machines=fleet.machines.with_columns(stop_cost=pl.lit(stop_cost, pl.Float64), line=pl.lit(line, pl.String)),
        calendar=fleet.calendar.with_columns(call_out_cost=pl.lit(call_out_cost, pl.Float64)),
    )


def jobs_on(*days_by_machine):
    return [record(offset, f"M{n}", "preventive") for n, days in enumerate(days_by_machine) for offset in days]


def site_of(fleet, records, as_of=AS_OF, previous=None):
    estimation = estimate_fleet(fleet, events_of(fleet, records), as_of)
    return replace(split_sites(fleet, estimation, as_of)[0], previous=previous)


PAIR, AGES = filters(names(2)), jobs_on([-21], [-14])


def test_a_line_stops_once_and_the_shares_add_up_to_the_cent():
    plan = plan_site(site_of(with_stops(PAIR, 100.01, call_out_cost=30), AGES))
    jobs = plan.tables["schedule"]
    assert jobs.select("date", "machine", "stop_group", "stop_cost", "call_out_cost").rows() == [
        (day(35), "M0", "line L", 50.01, 15),
        (day(35), "M1", "line L", 50, 15),
    ]
    assert plan.tables["budget"]["work_cost"][0] == pytest.approx(160 + 100.01 + 30)
    assert jobs["why"][1].startswith("Brought forward 7 days to share the stop for the belt on M0. ")
    assert "with a stop and a call-out of its own" in jobs["why"][1]
    assert jobs["why"][0].startswith("The visit before")


def test_the_job_left_for_today_bears_the_whole_stop():
    fleet = with_stops(PAIR, 100)
    first = plan_site(site_of(fleet, AGES))
    second = plan_site(site_of(fleet, [*AGES, record(25, "M1")], day(35), first))
    assert second.tables["schedule"].filter(date=day(35)).select("machine", "stop_cost").rows() == [("M0", 100)]


def test_a_change_counts_the_stop_that_it_saves():
    """Coming 7 days sooner uses 7 days more of the next filter, at (140 + 50) / 56 and 1% each, and spares some risk."""
    apart = plan_site(site_of(PAIR, AGES))
    (change,) = plan_site(site_of(with_stops(PAIR, 100), AGES, previous=apart)).tables["changes"].to_dicts()
    assert (change["machine"], change["previous_date"], change["date"]) == ("M1", day(42), day(35))
    assert change["saving"] == pytest.approx(100 - 1.01 * 7 * 190 / 56 + 60 * 0.225 / 0.95, abs=0.02)


def test_a_dear_stop_is_no_excuse_for_lateness():
    """M0 is overdue. Waiting until day 35 would let one stop serve the whole plan, and save a million."""
    fleet = with_stops(PAIR, 1e6)
    late = plan_site(site_of(fleet, jobs_on([-60], [-1]))).tables["late"]
    assert late.select("machine", "date").rows() == [("M0", day(7))]


TOGETHER, APART = [-21, -49, -77], [-14, -42, -70]


@pytest.mark.parametrize(
    ("records", "share"),
    [
        (jobs_on(TOGETHER, TOGETHER), 65),
        (jobs_on(TOGETHER, APART), 130),
        (jobs_on(TOGETHER, [-14, -49, -77]), 130 * 4 / 6),
        ([*jobs_on(TOGETHER, APART), record(-42, "M1", component="chain")], 100 * 5 / 6 + 30),
        (jobs_on([-21], [-21]), 65),
        (jobs_on([-21], [-14]), 130),
    ],
    ids=["grouped", "scattered", "mostly grouped", "one during a failure", "intervals meet", "intervals never meet"],
)
def test_present_practice_pays_its_stops_as_it_makes_them(records, share):
    fleet = with_stops(filters(names(2), task={"current_interval_days": 28}), 100, call_out_cost=30)
    fleet = replace(fleet, tasks=pl.concat([fleet.tasks, fleet.tasks.with_columns(component=pl.lit("chain"))]))
    site = site_of(fleet, records)
    site = replace(site, parts=site.parts.filter(component="belt"))
    assert present_shares(build_instance(site), read_parts(site.parts), {}) == pytest.approx(
        {"M0/belt": share, "M1/belt": share}
    )


def test_a_site_that_already_groups_at_the_best_interval_is_shown_no_saving():
    """Under a limit of 28 days, nine filters in ten reach their job, and a filter serves 26.6 days on average."""
    fleet = with_stops(filters(names(2), task={"max_interval_days": 28}), 100)
    savings = plan_site(site_of(fleet, jobs_on(TOGETHER, TOGETHER))).tables["savings"]
    yearly = 2 * 365 / 26.6 * (0.9 * (80 + 100 / 2) + 0.1 * 60)
    assert savings.select("present_cost_per_year", "planned_cost_per_year").row(0) == pytest.approx((yearly, yearly))


def wearing_belts():
    """A job costs 160 and a failure 2,000, so prevention cannot pay for a stop of 2,500 by itself."""
    random = np.random.default_rng(0)
    records = [record(offset, name) for name in names(6) for offset in failure_days(random, 3, 200, -1500)]
    return fleet_of(names(6), day(-1500), horizon_days=180, time_limit_seconds=2), records


@pytest.mark.parametrize(
    ("line", "policy"), [(None, "run to failure"), ("L", "preventive")], ids=["each alone", "in one line"]
)
def test_the_published_policy_is_the_plans(line, policy):
    fleet, records = wearing_belts()
    alone, estimation = estimate(fleet := with_stops(fleet, 2500, line), records)
    tables = plan_site(site_of(fleet, records)).tables
    (row,) = as_planned(estimation.estimates, tables["parts"], fleet).to_dicts()
    assert (alone["policy"], row["policy"]) == ("preventive", policy)
    assert tables["schedule"].is_empty() == (row["best_interval_days"] is None) == (line is None)
    assert (row["best_interval_days"] or np.inf) > 1.3 * alone["best_interval_days"]
    assert line is None or row["stop_share"] == pytest.approx(2500 / 6)


def test_a_scenario_keeps_call_outs_and_reconsiders_prevention_under_cheaper_stops():
    fleet, records = wearing_belts()
    site = build_instance(site_of(with_stops(fleet, 2500, None, call_out_cost=60), records))
    changed = apply_scenario(site, WhatIfScenario(name="x", add_visits=(10,), stop_cost_factor=0.04))
    assert [order.crews["own"].call_out_cost for order in changed.orders] == [60] * (len(site.orders) + 1)
    assert [group.stop_cost for group in changed.stop_groups] == [100] * 6
    assert all(task.run_to_failure for task in site.tasks)
    assert not any(task.run_to_failure for task in changed.tasks)
    assert sum(task.stop_share for task in changed.tasks) == pytest.approx(6 * 100 + 60)
