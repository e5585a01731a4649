from dataclasses import replace

import pytest
from scipy import stats

import taskplan
from benchmarks.outlook import hour_values, play_futures
from benchmarks.trial import START, Component, Scenario, Trial
from taskplan.models.planning.site_plan import plan_site
from taskplan.schemas.formats.instance import Life
from tests.support.instances import tiny


def planned(scenario, policy="taskplan", **settings):
    trial = Trial(scenario, 0)
    trial.fleet = trial.fleet.with_settings(time_limit_seconds=5, **settings)
    return plan_site(trial.sites(policy, START)[0])


@pytest.mark.slow
def test_budget_range_and_stock_hold_as_often_as_they_say():
    shares = play_futures(Scenario(), 12, 25)
    assert shares["p50"] == pytest.approx(0.53, abs=0.09)
    # Three standard errors of a share of 0.1 in 300 futures. An infinite percentile would hold always.
    assert [shares["p10"], shares["p90"]] == pytest.approx([0.1, 0.9], abs=3 * (0.1 * 0.9 / 300) ** 0.5)
    assert 0.95 <= shares["stock"] < 0.995


def test_with_no_wear_out_both_are_poisson():
    """45 parts that fail once in 100 days, with history enough to leave little doubt of it."""
    scenario = Scenario(
        components=(Component("lamp", Life(shape=1, scale_days=100), 10, 500, 100),),
        history_days=20_000,
        past_interval_lives=float("inf"),
    )
    tables = planned(scenario, "true lives").tables
    budget, february = tables["budget"].row(0, named=True), tables["spares"].row(1, named=True)
    assert [budget[f"budget_p{level}"] / 100 for level in (10, 50, 90)] == pytest.approx(
        stats.poisson.ppf([0.1, 0.5, 0.9], 45 * 1.82), abs=2
    )
    assert (february["planned"], february["expected_failures"]) == (0, pytest.approx(45 * 0.28, rel=1e-3))
    assert february["stock"] == stats.poisson.ppf(0.95, 45 * 0.28)


def test_doubt_about_the_fit_widens_the_budget():
    def width(history_days):
        lamp = Component("lamp", Life(shape=1, scale_days=100), 10, 500, 100)
        budget = planned(Scenario(components=(lamp,), machines=8, history_days=history_days), "true lives").tables[
            "budget"
        ]
        assert budget["budget_p90"].is_finite().all()
        return budget["budget_p90"][0] - budget["budget_p10"][0]

    # In 70 days no lamp has yet been replaced on time, so both plans run them to failure.
    assert width(70) > 1.2 * width(20_000)


@pytest.mark.slow
def test_a_reserve_is_kept_free_and_costs_what_a_second_solve_says():
    scenario = replace(Scenario(), machines=12, weekly_minutes=200)
    whole, reserved = planned(scenario, gap=0.0005), planned(scenario, gap=0.0005, max_booked_share=0.6)
    load = reserved.tables["load"]
    assert (
        load["minutes"].max() == 200
        and load["booked_minutes"].max() <= 120 < whole.tables["load"]["booked_minutes"].max()
    )
    assert reserved.tables["budget"]["reserve_cost"][0] == pytest.approx(
        reserved.summary.cost - whole.summary.cost, abs=0.003 * whole.summary.cost
    )
    assert reserved.tables["budget"]["reserve_cost"][0] > 0 and whole.tables["budget"]["reserve_cost"][0] is None


def test_the_worth_of_an_hour_matches_a_re_solve():
    """Twelve hour-long jobs are due in the second order, which takes four: the next best saves its failure cost."""
    tasks = [{"failure_cost": 100 + number} for number in range(12)]
    instance = tiny(tasks, orders=3, minutes=240)
    costly = instance.model_copy(
        update={"tasks": tuple(task.model_copy(update={"spare_cost": 500.0}) for task in instance.tasks)}
    )
    roomy_end = costly.orders[2].model_copy(
        update={"crews": {"own": costly.orders[2].crews["own"].model_copy(update={"minutes": 900.0})}}
    )
    estimated, found = hour_values(costly.model_copy(update={"orders": (*costly.orders[:2], roomy_end)}), 1, 30)
    assert taskplan.solve(instance).status == "optimal"
    assert estimated[0] == pytest.approx(found[0], rel=0.1) and found[0] > 100
