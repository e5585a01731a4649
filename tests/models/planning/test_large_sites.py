"""What makes a large site quick must not change any figure."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import taskplan
from benchmarks.hospital import AS_OF, read_site, write_hospital
from taskplan.models.planning.costing import cost_schedule
from taskplan.models.planning.instance.sites import check_sizes
from taskplan.models.planning.site_plan import plan_site
from taskplan.models.planning.solving import resting
from taskplan.models.solver import explain
from taskplan.models.solver.bounds.lagrangian import find_multipliers, relax
from taskplan.models.solver.clock import Clock
from taskplan.models.solver.network.arcs import build_network, build_rows, fits_alone
from taskplan.schemas.formats.instance import Instance
from taskplan.schemas.formats.result import Result
from tests.support.fleets import fleet_of, names, published_hazard
from tests.support.instances import brute_force, random_instance, with_random_due_days


def with_copies(instance, copies, **changes):
    more = [
        task.model_copy(update={"id": f"{task.id}-{n}", **changes}) for task in instance.tasks for n in range(copies)
    ]
    return instance.model_copy(update={"tasks": (*instance.tasks, *more)})


def network_of(instance):
    return build_network(instance, fits_alone(build_rows(instance)))


def arcs_of(net, part):
    return net.arcs[net.offset[part] :][: net.reach[part] * net.job.shape[2]]


@pytest.mark.parametrize("seed", range(20))
def test_parts_that_share_arcs_get_the_prices_that_each_would_alone(seed):
    instance = with_random_due_days(random_instance(seed), seed)
    many = with_copies(instance, 2, age_days=1.5)
    net = network_of(many)
    assert len(net.arcs) == len(network_of(instance).arcs)
    for part, task in enumerate(many.tasks):
        alone = network_of(many.model_copy(update={"tasks": (task,)}))
        np.testing.assert_array_equal(arcs_of(net, part), alone.arcs)
        for shared, own in zip(net[:4], alone[:4], strict=True):
            np.testing.assert_array_equal(shared[part], own[0])


@pytest.mark.parametrize("seed", range(20))
def test_brute_force_agrees_on_like_parts(seed):
    instance = with_random_due_days(random_instance(seed), seed)
    instance = with_copies(instance.model_copy(update={"tasks": instance.tasks[:1]}), 2)
    result = taskplan.solve(instance, gap=0)
    assert (np.inf if result.objective is None else result.objective) == pytest.approx(brute_force(instance), abs=1e-5)


@pytest.fixture(scope="module", params=[False, True], ids=["habits", "hard limits"])
def hospital(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hospital")
    write_hospital(folder, 520, has_limits=request.param)
    return read_site(folder)


@pytest.fixture(scope="module")
def plan(hospital):
    return plan_site(hospital)


def checked(plan):
    result = Result.model_validate_json(plan.result_json)
    costing = cost_schedule(Instance.model_validate_json(plan.instance_json), result.executions)
    assert not costing.broken
    assert (costing.objective, costing.cost) == pytest.approx((result.objective, plan.summary.cost))
    assert 0 < result.bound <= result.objective
    return result


def test_setting_aside_the_parts_with_no_job_changes_no_figure(hospital, plan, monkeypatch):
    assert plan.tables["parts"]["run_to_failure"].sum() >= resting._FEWEST_SET_ASIDE
    monkeypatch.setattr(resting, "_FEWEST_SET_ASIDE", np.inf)
    whole = plan_site(hospital)
    assert checked(plan).objective == pytest.approx(checked(whole).objective, rel=2 * hospital.settings.gap)
    assert_frame_equal(*(own.tables["parts"].filter("run_to_failure") for own in (plan, whole)))


def test_a_site_with_no_time_at_all_still_gets_a_plan_and_a_bound(hospital):
    plan = plan_site(replace(hospital, settings=hospital.settings.model_copy(update={"time_limit_seconds": 1e-6})))
    assert len(checked(plan).executions) == plan.summary.jobs >= 520


def test_like_parts_each_count_towards_the_spares(plan):
    covers = plan.tables["parts"].filter(component="cover")
    assert (covers["shape"] == 1).all()
    days = (plan.summary.planned_until - AS_OF).days
    expected = sum(
        np.diff(published_hazard(row, row["age_days"] + np.array([0, days])))[0] for row in covers.to_dicts()
    )
    spares = plan.tables["spares"].filter(component="cover")
    assert spares["expected_failures"].sum() == pytest.approx(expected, rel=1e-3)


def test_a_row_that_lists_its_machines_counts_for_those_only():
    fleet = fleet_of(names(3), task={"positions": "40000"})
    days = pl.select(date=pl.date_range(AS_OF, AS_OF + timedelta(364), "1w"))
    fleet = replace(fleet, calendar=days.with_columns(site=pl.lit(fleet.machines["site"][0])))
    assert "120,000 tasks" in str(*check_sizes(fleet, AS_OF))
    assert not check_sizes(replace(fleet, tasks=fleet.tasks.with_columns(machines=pl.lit("M0|M2"))), AS_OF)


def test_the_minutes_that_greedy_packing_asks_for_are_enough(monkeypatch):
    """Six jobs of an hour must be done in two visits of 100 minutes, which hold one each."""
    monkeypatch.setattr(explain, "_MOST_ARCS_TO_ANNEAL", 0)
    task = {"duration_minutes": 60, "spare_cost": 1, "failure_cost": 1, "failure_probability": 0.1}
    task |= {"age_days": 8, "nominal_days": 9, "t_failure_days": 10}
    shifts = {"own": {"technicians": 1, "minutes": 100}}
    site = {"crews": [{"id": "own"}], "orders": [{"id": str(day), "day": day, "crews": shifts} for day in (1, 2)]}
    site |= {"tasks": [task | {"id": name} for name in "abcdef"]}
    lacking = {lack.order: lack.minutes for lack in taskplan.solve(Instance.model_validate(site)).shortfalls}
    assert 160 <= sum(lacking.values()) <= 200
    for order in site["orders"]:
        order["crews"] = {"own": {"technicians": 1, "minutes": 100 + lacking.get(order["id"], 0)}}
    assert taskplan.solve(Instance.model_validate(site)).status == "optimal"


def test_the_bound_sees_a_shortage_among_many_like_parts():
    """A thousand jobs, free on any of 20 days, and room for 400: the other 600 must each pay for the miss."""
    task = {"duration_minutes": 60, "spare_cost": 1, "failure_cost": 0, "failure_probability": 0}
    due = {"days": [10], "interval_days": 365, "tolerance_days": 20, "cost_per_day": 1, "miss_cost": 500}
    task |= {"nominal_days": 1000, "t_failure_days": 2000, "due": due}
    shifts = {"own": {"technicians": 20, "minutes": 60}}
    orders = [{"id": str(day), "day": day, "crews": shifts} for day in range(1, 21)]
    tasks = [task | {"id": str(number)} for number in range(1000)]
    instance = Instance.model_validate({"crews": [{"id": "own"}], "orders": orders, "tasks": tasks})
    net, rows, optimum = network_of(instance), build_rows(instance), 400 * 1 + 600 * 500
    bound = relax(net, rows, find_multipliers(net, rows, Clock(np.inf))).bound
    assert 0.85 * optimum <= bound <= optimum + 1e-6
