"""What the log lets a plan change and claim, on simulated belts whose truth is known."""

import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from taskplan.models.account.findings import account_findings
from taskplan.models.planning.instance.sites import split_sites
from taskplan.models.planning.site_plan import plan_site
from tests.support.fleets import estimate, failure_days, fleet_of, names, record, replaced_at
from tests.support.workspaces import AS_OF, day

NEVER = math.inf


def planned(records, machines=20, installed_on=None, in_force=(), **task):
    """The plan, its one row of savings, and the findings by code."""
    fleet = fleet_of(names(machines), installed_on or day(-1500), task=task, gap=0.01)
    plan = plan_site(split_sites(fleet, estimate(fleet, records)[1], AS_OF, in_force)[0])
    findings = {finding.code: finding for finding in account_findings(plan.tables["savings"], fleet.tasks)}
    return plan, plan.tables["savings"].row(0, named=True), findings


def priced(records, job, failure):
    return [own | {"cost": job if own["kind"] == "preventive" else failure} for own in records]


def last_year(records, kind):
    return sum(own["kind"] == kind and day(-365) <= own["date"] < AS_OF for own in records)


def test_three_machines_habit_is_not_charged_to_their_sisters():
    records = replaced_at(60, names(3)) + replaced_at(NEVER, names(20)[3:], seed=1)
    plan, row, _ = planned(records)
    jobs = plan.tables["year"].filter(kind="preventive")
    assert set(jobs.filter(pl.col("present_orders") > 0)["machine"]) == set(names(3))
    assert jobs["present_orders"].sum() == pytest.approx(last_year(records, "preventive"), rel=0.1)
    assert row["present_failures_per_year"] == pytest.approx(last_year(records, "corrective"), rel=0.15)
    assert (row["standing"], row["decision"]) == ("tied", "start")


def test_a_few_quick_repeats_make_no_habit():
    repeats = [record(offset, name, "preventive") for name in names(5) for offset in (-400, -393, -386)]
    _, row, _ = planned(repeats + replaced_at(NEVER, names(20)[5:]))
    assert row["present_interval_days"] is None


def test_the_saving_is_the_difference_of_two_columns_and_costs_are_in_the_logs_terms():
    plan, row, _ = planned(priced(replaced_at(220, names(20)), 160, 500))
    year = plan.tables["year"]
    sums = year.select(pl.selectors.numeric().sum()).row(0, named=True)
    present, after = (sums[f"{side}_cost"] + sums[f"{side}_lost_output"] for side in ("present", "planned"))
    assert row["saving_per_year"] == pytest.approx(present - after) and row["decision"] == "shorten"
    assert plan.summary.saving_on_present == pytest.approx(1 - after / present)
    assert sums["present_cost"] == pytest.approx(sums["recorded_cost"], rel=0.15)
    assert sums["present_lost_output"] == pytest.approx(1500 * row["present_failures_per_year"])
    assert year.filter(kind="preventive")["planned_orders"].sum() == pytest.approx(plan.summary.jobs, rel=0.15)


def test_a_stated_interval_that_the_log_contradicts_is_named_and_not_used():
    _, row, findings = planned(replaced_at(150, names(20)), current_interval_days=30)
    assert (row["present_interval_days"], row["present_basis"]) == (150, "history")
    assert "every 30 days, and the log shows every 150" in findings["interval_contradicted"].text
    assert not planned(replaced_at(150, names(20)), current_interval_days=150)[2]


def test_a_component_with_a_bad_spell_that_no_life_explains_keeps_its_practice():
    random = np.random.default_rng(0)
    records = [record(offset, name) for name in names(20) for offset in failure_days(random, 3, 200, -1500, -365)]
    records += [record(offset, name) for name in names(20) for offset in failure_days(random, 3, 20, -365, -200)]
    records += [record(offset, name) for name in names(20) for offset in failure_days(random, 3, 200, -200)]
    plan, row, findings = planned(records, on_failure="replace")
    assert (row["standing"], row["decision"], row["saving_per_year"], plan.summary.jobs) == ("not tied", "keep", 0, 0)
    assert 20 * 365 / 179 < row["present_failures_per_year"] < last_year(records, "corrective")
    assert "belt" in findings["not_tied"].text and plan.summary.saving_low == 0


def test_jobs_that_follow_no_interval_are_not_dropped_for_a_saving_unless_a_plan_made_them():
    random = np.random.default_rng(0)
    records = [
        record(offset, name, random.choice(["preventive", "corrective"]))
        for name in names(40)
        for offset in failure_days(random, 0.6, 100, -1500)
    ]
    plan, row, _ = planned(records, 40)
    assert (row["standing"], row["saving_per_year"]) == ("not tied", 0)
    jobs = plan.tables["year"].filter(kind="preventive")["planned_orders"].sum()
    assert jobs == pytest.approx(last_year(records, "preventive"), rel=0.3)
    chosen = replace(
        plan, tables=plan.tables | {"savings": plan.tables["savings"].with_columns(standing=pl.lit("tied"))}
    )
    assert planned(records, 40, in_force=[chosen])[1]["standing"] != "not tied"


def test_a_young_fleet_is_planned_but_nothing_is_claimed():
    vendor = {"nominal_days": 200, "t_failure_days": 300, "failure_probability": 0.1}
    plan, row, _ = planned([], 100, day(-120), **vendor)
    assert (row["standing"], row["saving_per_year"]) == ("unconfirmed", 0) and plan.summary.jobs >= 100


@pytest.mark.parametrize(("job", "failure"), [(900, 500), (20, 500), (160, 5000)])
def test_prices_that_the_log_contradicts_claim_nothing(job, failure):
    _, row, findings = planned(priced(replaced_at(220, names(20)), job, failure))
    assert (row["standing"], row["saving_per_year"]) == ("not tied", 0) and "in the log" in findings["not_tied"].text


@pytest.mark.parametrize("interval_days", [60, 220])
def test_an_assumed_cost_of_a_failure_changes_nothing_and_is_asked_for(interval_days):
    records = priced(replaced_at(interval_days, names(20)), 160, 200)
    plan, row, findings = planned(records, assumed="failure_cost")
    assert (row["standing"], row["decision"], row["saving_per_year"]) == ("assumed", "keep", 0)
    assert plan.tables["schedule"]["interval_days"].median() == pytest.approx(interval_days, abs=7)
    assert plan.tables["late"].is_empty() and "failure_cost" in findings["figure_needed"].fix


def test_a_change_that_pays_on_recorded_costs_alone_goes_ahead_and_counts_only_those():
    plan, row, findings = planned(priced(replaced_at(220, names(20)), 160, 900), assumed="failure_cost")
    assert (row["standing"], row["decision"], findings) == ("tied", "shorten", {})
    assert row["saving_per_year"] > 0 and plan.tables["year"]["present_lost_output"].sum() == 0


@pytest.mark.parametrize(("failure_cost", "standing"), [(5000, "tied"), (400, "assumed")])
def test_an_assumed_duration_holds_a_part_only_where_it_could_flip_the_decision(failure_cost, standing):
    _, row, _ = planned(replaced_at(220, names(20)), failure_cost=failure_cost, assumed="duration_minutes")
    assert row["standing"] == standing


def test_a_limit_that_no_visit_can_keep_is_no_saving():
    records = replaced_at(60, names(20))
    plan, row, _ = planned(records, max_interval_days=60, failure_cost=200, duration_minutes=9000)
    assert plan.summary.jobs == 0 and row["saving_per_year"] <= 0


def test_jobs_at_random_ages_tie_and_an_interval_beats_them():
    random, records = np.random.default_rng(0), []
    for name in names(40):
        offset = -1500
        while (offset := offset + min(life := 200 * random.weibull(3), job := random.exponential(90) + 1)) < 0:
            records.append(record(int(offset), name, "preventive" if job < life else "corrective"))
    plan, row, _ = planned(records, 40)
    jobs = plan.tables["year"].filter(kind="preventive")["present_orders"].sum()
    assert (row["standing"], row["present_basis"]) == ("tied", "uneven") and row["saving_per_year_low"] > 0
    assert jobs == pytest.approx(last_year(records, "preventive"), rel=0.15)


@pytest.mark.parametrize(
    ("task", "crew_marks", "job_cost"),
    [
        ({}, None, 130),
        ({"crews": "own"}, "cost_per_hour", 160),
        ({}, "cost_per_hour", None),
        ({"assumed": "warmup_minutes | duration_minutes"}, None, None),
    ],
)
def test_a_routine_is_priced_at_a_qualified_crews_rate_unless_a_figure_is_assumed(task, crew_marks, job_cost):
    fleet = fleet_of(names(2), day(-10), task={"renews": "no", "current_interval_days": 400} | task)
    cheaper = fleet.crews.with_columns(crew=pl.lit("other"), cost_per_hour=30.0, assumed=pl.lit(crew_marks, pl.String))
    fleet = replace(fleet, crews=pl.concat([fleet.crews, cheaper]), calendar=fleet.calendar.head(4))
    year = plan_site(split_sites(fleet, estimate(fleet, [])[1], AS_OF)[0]).tables["year"]
    assert (year["planned_cost"] / year["planned_orders"]).to_list() == pytest.approx([job_cost] * 2)


def test_a_single_campaign_is_not_repeated_as_todays_practice():
    random = np.random.default_rng(0)
    records = [record(-900 + number % 30, name, "preventive") for number, name in enumerate(names(200))]
    records += [record(int(offset), f"M{random.integers(200)}") for offset in random.uniform(-1500, 0, 900)][:40]
    fleet = fleet_of(names(200), day(-1500), task={"assumed": "failure_cost", "current_interval_days": None})
    fleet = replace(fleet, machines=fleet.machines.with_columns(active=pl.lit("yes"), installed_on=day(-1850)))
    fleet = fleet.with_settings(failures_recorded_from=day(-1850))
    plan = plan_site(split_sites(fleet, estimate(fleet, records)[1], AS_OF)[0])
    (row,) = plan.tables["savings"].to_dicts()
    assert (row["standing"], row["present_basis"], plan.summary.jobs) == ("assumed", "history", 0)


@pytest.mark.parametrize("shape", [0.7, 1])
def test_a_part_that_is_always_repaired_and_does_not_wear_is_never_replaced(shape):
    random = np.random.default_rng(0)
    ages = {name: 300 * random.exponential(size=30).cumsum() ** (1 / shape) for name in names(20)}
    records = [record(int(age) - 1499, name, effect="repaired") for name in ages for age in ages[name] if age < 1499]
    plan, row, _ = planned(records)
    assert (row["decision"], row["proposed_interval_days"], plan.summary.jobs) == ("keep", None, 0)


@pytest.mark.parametrize(("jobs", "standing"), [(0, "not tied"), (1, "unconfirmed")])
def test_prevention_is_not_started_at_an_age_that_no_part_has_reached(jobs, standing):
    random = np.random.default_rng(0)
    records = [record(offset, name) for name in names(300) for offset in failure_days(random, 3, 600, -300)]
    records += [record(-200, "M0", "preventive")] * jobs
    fleet = fleet_of(names(300), day(-300), task={"failure_cost": 500}, failures_recorded_from=day(-300))
    parts = split_sites(fleet, estimate(fleet, records)[1], AS_OF)[0].parts
    assert (parts["standing"][0], "only extrapolated" in parts["evidence"][0]) == (standing, not jobs)
