from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.trial import START, Scenario, Trial
from taskplan.models.history.events.from_records import as_events
from taskplan.models.jobs.ledger import bookings_in_force, draw_up
from taskplan.models.planning.site_plan import plan_site
from taskplan.models.reconciliation.reconcile import EarlierPlans, reconcile
from taskplan.reading.inputs import read_inputs
from taskplan.schemas.tables.columns import conform, shape_as
from taskplan.schemas.tables.inputs import CREWS
from taskplan.schemas.tables.outputs import PARTS, SCHEDULE, VARIANCES, WORK_COSTS
from taskplan.store.published.in_force import windows_in_force
from tests.support.fleets import events_of, fleet_of, names, record
from tests.support.workspaces import day

_EVENT_TYPES = {"date": pl.Date, "machine": pl.String, "component": pl.String, "kind": pl.String, "cost": pl.Float64}


def hand_plan(run_number, as_of, job_days):
    """M1's belt: each job costs 160. Failures come at a steady 1 in 100 days, and cost 2,000: 20 a day."""
    part_names = {"site": "north", "machine": "M1", "component": "belt", "position": ""}
    life = {
        "distribution": "weibull",
        "shape": 1,
        "scale_days": 100,
        "nominal_days": 100,
        "t_failure_days": 460,
        "failure_probability": 0.63,
    }
    part = (
        part_names
        | life
        | {
            "model": "A",
            "as_of": day(as_of),
            "age_days": 5,
            "failure_cost": 2000,
            "run_to_failure": False,
            "closing_cost": 0,
        }
    )
    jobs = [part_names | {"date": day(offset), "spare_cost": 100.0, "labour_cost": 60.0} for offset in job_days]
    columns = {name: SCHEDULE.columns[name].dtype.type for name in (*part_names, "date", "crew", *WORK_COSTS)}
    return [
        frame.with_columns(run_number=run_number) for frame in (pl.DataFrame(jobs, columns), conform(PARTS, [part]))
    ]


def reconciled(fleet, plans, renewals, first_day, last_day):
    jobs, parts = (pl.concat(frames) for frames in zip(*plans, strict=True))
    made = parts.select("run_number", "site", "as_of").unique().sort("as_of", "run_number")
    ruled = made.with_columns(until=pl.col("as_of").shift(-1).fill_null(last_day), known_on="as_of")
    jobs = (
        shape_as(SCHEDULE, jobs)
        .drop("work_order")
        .with_columns(jobs["run_number"])
        .join(ruled, on=["run_number", "site"])
    )
    ledger = draw_up(jobs, bookings_in_force([], last_day), renewals, last_day, fleet.settings)
    windows = windows_in_force(made, first_day, last_day)
    return reconcile(fleet, renewals, EarlierPlans(first_day, last_day, windows, ledger.bookings, parts))


@pytest.fixture
def on_paper(workspace):
    def run(plans, events, first=1, last=200):
        rows = [
            {"date": day(offset), "machine": "M1", "component": "belt", "kind": kind, "cost": cost}
            for offset, kind, cost in events
        ]
        return reconciled(
            read_inputs(workspace).valid_fleet(),
            plans,
            as_events(pl.DataFrame(rows, _EVENT_TYPES)),
            day(first),
            day(last),
        )

    return run


EVENTS = [
    (11, "preventive", 170),
    (33, "preventive", None),
    (78, "preventive", 150),
    (127, "corrective", 2600),
    (165, "preventive", 200),
    (190, "corrective", None),
]


def test_a_case_to_check_on_paper(on_paper):
    summary = on_paper([hand_plan(1, 0, [10, 40, 70, 100, 130, 210])], EVENTS).summary
    assert summary.outcomes == {
        "on_time": 1,
        "early": 1,
        "late": 1,
        "missed": 1,
        "overtaken": 1,
        "unplanned": 1,
        "failure": 2,
    }
    assert summary.compliance == 0.25
    expected = {
        "planned_cost": 5 * 160 + 200 * 20,
        "actual_cost": 170 + 160 + 150 + 2600 + 200 + 2000,
        "variance_work_missed": -2 * 160,
        "variance_work_added": 160,
        "variance_price": 10 - 10 + 40,
        "variance_failure_count": (2 - 2) * 2000,
        "variance_failure_cost": 600,
        "imputed_cost": 160 + 2000,
    }
    assert {name: summary.amounts[name] for name in expected} == pytest.approx(expected, abs=0.25)
    assert (summary.forecast_failures, summary.verdict) == (pytest.approx(2), "as forecast")


def test_every_table_adds_up_to_the_cent(on_paper):
    tables = on_paper(
        [hand_plan(1, 0, [10, 40, 70])], [(offset, kind, cost and cost + 1 / 3) for offset, kind, cost in EVENTS]
    ).tables
    for table in (table for table in tables.values() if "planned_cost" in table.columns):
        cents = table.select((pl.col("planned_cost", "actual_cost", *VARIANCES) * 100).round().cast(pl.Int64))
        assert (
            cents.select(pl.sum_horizontal(*VARIANCES) == pl.col("actual_cost") - pl.col("planned_cost"))
            .to_series()
            .all()
        )
        assert table["actual_cost"].sum() == pytest.approx(tables["reconciliation"]["actual_cost"].sum())


def test_overlapping_replans_count_nothing_twice(on_paper):
    plans = [
        hand_plan(1, 0, [10, 40, 70]),
        hand_plan(2, 0, [10, 40, 70]),
        hand_plan(3, 20, [42, 70]),
        hand_plan(4, 42, [75]),
    ]
    assert on_paper(plans, [], last=100).summary.amounts["planned_cost"] == pytest.approx(3 * 160 + 100 * 20, abs=0.25)
    halves = [on_paper(plans, [], *period).summary.amounts["planned_cost"] for period in ((1, 41), (42, 100))]
    assert halves == pytest.approx([160 + 41 * 20, 2 * 160 + 59 * 20], abs=0.25)


def test_a_job_done_early_and_then_dropped_by_a_replan_is_early_not_unplanned(on_paper):
    outcomes = on_paper(
        [hand_plan(1, 0, [14]), hand_plan(2, 7, [])], [(6, "preventive", None)], last=30
    ).summary.outcomes
    assert {name: count for name, count in outcomes.items() if count} == {"early": 1}


def test_one_record_matches_one_job(on_paper):
    outcomes = on_paper([hand_plan(1, 0, [7, 14])], [(13, "preventive", None)], last=30).summary.outcomes
    assert (outcomes["on_time"], outcomes["missed"]) == (1, 1)


def test_many_failures_are_told_from_bad_luck(on_paper):
    summary = on_paper([hand_plan(1, 0, [])], [(offset, "corrective", None) for offset in range(10, 200, 20)]).summary
    assert (summary.actual_failures, summary.forecast_high, summary.verdict) == (10, 5, "more than forecast")


@pytest.mark.slow
def test_the_failure_variance_averages_zero_when_the_model_is_true():
    trial, until = Trial(Scenario(machines=150, weekly_minutes=9000), 0), START + timedelta(182)
    (plan,) = [plan_site(site) for site in trial.sites("true lives", START)]
    tables = [plan.tables[name].with_columns(run_number=1) for name in ("schedule", "parts")]
    jobs = [
        (date, (machine, component))
        for date, machine, component in plan.tables["schedule"].select("date", "machine", "component").rows()
    ]
    summaries = []
    for seed in range(40):
        events = trial.world.with_new_luck(START, seed).advance(until, jobs)
        renewals = as_events(pl.DataFrame([event._asdict() for event in events]))
        summaries.append(reconciled(trial.fleet, [tables], renewals, START + timedelta(1), until).summary)
    variances = np.array([summary.amounts["variance_failure_count"] for summary in summaries])
    assert abs(variances.mean()) < 3 * variances.std() / 40**0.5
    assert sum(summary.verdict == "as forecast" for summary in summaries) >= 32


def test_a_later_run_as_of_an_earlier_day_does_not_erase_the_plans_that_followed(on_paper):
    plans = [hand_plan(1, 0, [10]), hand_plan(2, 20, [30]), hand_plan(3, -50, [-5, 15, 25, 35])]
    lines = on_paper(plans, [], last=40).tables["reconciliation_lines"]
    assert lines["planned_date"].drop_nulls().to_list() == [day(10), day(30)]


@pytest.mark.parametrize(
    ("days_late", "outcomes"),
    [(3, {"on_time"}), (-3, {"on_time"}), (4, {"late"}), (-14, {"early"}), (15, {"missed", "unplanned"})],
)
def test_the_last_day_of_each_tolerance_is_within_it(on_paper, days_late, outcomes):
    summary = on_paper([hand_plan(1, 0, [20])], [(20 + days_late, "preventive", None)], last=40).summary
    assert {name for name, count in summary.outcomes.items() if count} == outcomes


def test_no_failure_is_expected_after_a_machine_retires(on_paper):
    jobs, parts = hand_plan(1, 0, [])
    summary = on_paper([(jobs, parts.with_columns(retired_on=day(50)))], []).summary
    assert summary.amounts["planned_cost"] == pytest.approx(50 * 20, abs=0.25)


def test_a_failure_keeps_the_price_of_the_plan_in_force_when_the_catalogue_changes(on_paper):
    jobs, parts = hand_plan(1, 0, [])
    plans = [(jobs, parts.with_columns(failure_cost=1500.0))]
    amounts = on_paper(plans, [(10, "corrective", 1600), (90, "corrective", None)]).summary.amounts
    assert (amounts["variance_failure_cost"], amounts["imputed_cost"]) == (100, 1500)


def without_a_plan(fleet, records):
    return reconciled(fleet, [hand_plan(1, 999, [])], events_of(fleet, records), day(1), day(99))


def test_a_service_is_work_added_and_a_follow_up_adds_to_its_failure():
    records = [record(5, kind="preventive", effect="inspected", cost=30), record(20, cost=2000), record(22, cost=400)]
    amounts = without_a_plan(fleet_of(["M0"], repeat_within_days=7), records).summary.amounts
    expected = {"actual_cost": 2430, "variance_work_added": 30, "variance_failure_cost": 400, "failures": 1}
    assert {name: amounts[name] for name in expected} == expected


def test_a_job_with_no_cost_is_priced_at_the_cheapest_crew_that_visits():
    fleet = fleet_of(["M0"])
    rates = [{"crew": crew, "cost_per_hour": rate} for crew, rate in (("own", 60), ("hired", 600), ("absent", 6))]
    visits = pl.concat([fleet.calendar, fleet.calendar.with_columns(crew=pl.lit("hired"))])
    fleet = replace(fleet, crews=conform(CREWS, rates), calendar=visits)
    assert without_a_plan(fleet, [record(5, kind="preventive")]).summary.amounts["imputed_cost"] == 160


def test_machines_rank_by_what_their_failures_cost():
    records = [record(5, "M0", cost=10), record(5, "M1", cost=20), record(5, "M2", "preventive", cost=900)]
    ranked = without_a_plan(fleet_of(names(3)), records).tables["costs_by_machine"]
    assert ranked.select("rank", "machine").rows() == [(1, "M1"), (2, "M0"), (3, "M2")]


def test_each_failure_overtakes_a_job_of_its_own(on_paper):
    failures = [(offset, "corrective", None) for offset in (10, 38, 73)]
    outcomes = on_paper([hand_plan(1, 0, [10, 40, 70, 130])], failures).summary.outcomes
    assert (outcomes["overtaken"], outcomes["missed"]) == (3, 1)
