from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from benchmarks.saving import realised_and_claimed
from benchmarks.trial import Scenario
from taskplan.models.planning.instance.sites import split_sites
from taskplan.models.planning.site_plan import plan_site
from taskplan.models.reliability.policy.cycles import cycle_of
from taskplan.schemas.formats.instance import Life
from tests.support.fleets import estimate, failure_days, fleet_of, names, published_hazard, record, replaced_at
from tests.support.workspaces import AS_OF, day


def planned(fleet, records):
    _, estimation = estimate(fleet, records)
    return plan_site(split_sites(fleet, estimation, AS_OF)[0]), estimation


def run_to_failure(shape):
    random = np.random.default_rng(0)
    return [record(offset, name) for name in names(20) for offset in failure_days(random, shape, 200, -1500)]


@pytest.mark.parametrize("age", [0, 150, 900])
@pytest.mark.parametrize(
    ("family", "shape", "repaired"),
    [("weibull", 2.5, 0), ("weibull", 0.7, 0.8), ("weibull", 2, 1), ("lognormal", 0.6, 0)],
)
def test_a_cycle_matches_numerical_integration(family, shape, repaired, age):
    law = (stats.weibull_min if family == "weibull" else stats.lognorm)(shape, scale=100)

    def survival(days):
        return np.exp((1 - repaired) * (law.logsf(age + days) - law.logsf(age)))

    def failures(days):
        return np.exp(law.logpdf(age + days) - law.logsf(age + days)) * survival(days)

    cycle = cycle_of(Life(distribution=family, shape=shape, scale_days=100, repaired_share=repaired), 80, age)
    expected = (survival(80), *(integrate.quad(rate, 0, 80, points=[1, 5])[0] for rate in (failures, survival)))
    assert tuple(map(float, cycle)) == pytest.approx(expected, rel=1e-3)


def test_a_site_that_runs_to_failure_and_should_is_shown_no_saving():
    site, _ = planned(fleet_of(names(20), day(-1500)), run_to_failure(0.8))
    summary = site.summary
    assert (summary.jobs, summary.saving_on_present, summary.saving_low, summary.saving_high) == (0, 0, 0, 0)
    assert summary.present_cost == summary.cost < summary.nominal_cost


@pytest.mark.parametrize("stated", [None, 150])
def test_the_saving_is_the_difference_of_two_age_replacement_rates(stated):
    records = replaced_at(stated, names(20)) if stated else run_to_failure(3)
    site, estimation = planned(fleet_of(names(20), day(-1500), task={"current_interval_days": stated}), records)
    (row,), (fit,) = site.tables["savings"].to_dicts(), estimation.estimates.to_dicts()

    def yearly(days):
        ages = np.linspace(0, days, 4001)
        survival = np.exp(-published_hazard(fit, ages))
        return 20 * 365 * (160 * survival[-1] + 2000 * (1 - survival[-1])) / integrate.trapezoid(survival, ages)

    assert row["present_basis"] == ("stated" if stated else "none")
    assert row["present_cost_per_year"] == pytest.approx(yearly(stated or 2000), rel=1e-3)
    assert row["planned_cost_per_year"] == pytest.approx(min(map(yearly, range(40, 150))), rel=0.02)
    assert site.summary.saving_low < site.summary.saving_on_present < site.summary.saving_high
    assert site.summary.saving_on_present == pytest.approx(row["saving_per_year"] / row["present_cost_per_year"])


def test_the_interval_that_the_history_shows_is_not_shortened_by_failures():
    row, _ = estimate(fleet_of(names(20), day(-1500)), replaced_at(220, names(20)))
    assert (row["present_basis"], row["present_interval_days"]) == ("history", 220)


def test_schedule_budget_and_spares_agree_on_worn_vendor_priced_parts():
    vendor = {"nominal_days": 100, "t_failure_days": 200, "failure_probability": 0.1}
    forecasts = []
    for age in (150, 199, 250):
        fleet = fleet_of(names(10), day(-age), task=vendor, horizon_days=7)
        tables = planned(fleet, [])[0].tables
        failures = tables["spares"]["expected_failures"].sum()
        assert tables["schedule"]["expected_failure_cost"].sum() in (0, pytest.approx(2000 * failures))
        assert tables["budget"]["budget_p50"][0] == pytest.approx(
            tables["budget"]["work_cost"][0] + 2000 * failures, abs=2000
        )
        forecasts.append(failures)
    assert forecasts == pytest.approx([10 * 7 / 50, 10, 10])


@pytest.mark.slow
def test_the_range_holds_the_realised_saving_about_as_often_as_it_claims():
    outcomes = [realised_and_claimed(Scenario(machines=15, history_days=700), seed) for seed in range(30)]
    assert sum(low <= realised <= high for realised, _, low, high in outcomes) >= 24


def test_no_saving_is_shown_for_work_that_only_a_crew_too_dear_has_time_for():
    fleet = fleet_of(names(20), day(-1500), task={"duration_minutes": 150})
    short = fleet.calendar.with_columns(technicians=pl.lit(1, pl.Int64), minutes=120.0)
    fleet = replace(
        fleet,
        crews=pl.concat([fleet.crews, fleet.crews.with_columns(crew=pl.lit("hired"), cost_per_hour=2000.0)]),
        calendar=pl.concat([short, fleet.calendar.with_columns(crew=pl.lit("hired"))]),
    )
    site, _ = planned(fleet, run_to_failure(3))
    (row,) = site.tables["savings"].to_dicts()
    assert (site.summary.jobs, row["proposed_interval_days"], row["saving_per_year"]) == (0, None, 0)


def test_a_part_that_failures_soon_replace_costs_its_long_run_rate_whatever_its_age():
    random, records = np.random.default_rng(0), []
    for name in names(20):
        offset, age = -1500, 0.0
        while (offset := offset + (lasts := 100 * ((age / 100) ** 1.3 + random.exponential()) ** (1 / 1.3) - age)) < 0:
            age = (age + lasts) * (random.random() < 0.6)
            records.append(record(int(offset), name, effect="repaired" if age else "replaced"))
    site, estimation = planned(
        fleet_of(names(20), day(-1500), task={"spare_cost": 5000}, repeat_within_days=0), records
    )
    (row,), (fit,) = site.tables["savings"].to_dicts(), estimation.estimates.to_dicts()
    assert site.summary.jobs == 0 and fit["repaired_share"] > 0.5
    assert row["planned_failures_per_year"] == pytest.approx(len(records) * 365 / 1500, rel=0.05)
