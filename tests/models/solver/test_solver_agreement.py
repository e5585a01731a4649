"""Brute force, the paper's formulation, the interval MILP and the full solver agree on small random instances."""

import itertools
import math

import numpy as np
import pytest

import taskplan
from taskplan.models.planning.costing import cost_schedule
from taskplan.models.solver.bounds.branching import Tree
from taskplan.models.solver.bounds.lagrangian import find_multipliers, relax
from taskplan.models.solver.clock import Clock
from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.milp.closing import close_by_milp
from taskplan.models.solver.network.arcs import build_network, build_rows, fits_alone
from taskplan.models.solver.network.shared_costs import build_stops
from taskplan.models.solver.stops.bound import StopBound
from taskplan.models.solver.stops.branching import StopTree
from taskplan.models.solver.stops.knapsack import pack_rows
from taskplan.models.solver.stops.rows import RowsByMinute
from taskplan.schemas.formats.instance import Shift
from tests.support.instances import brute_force, random_instance, tiny, with_random_stops


def optimum_of(result):
    assert result.status in ("optimal", "infeasible")
    return math.inf if result.status == "infeasible" else result.objective


def same(optimum):
    return pytest.approx(optimum, rel=1e-6, abs=1e-5)


def fresh_incumbent(instance):
    rows = build_rows(instance)
    net = build_network(instance, fits_alone(rows))
    return Incumbent(net, rows, 0, Clock(60), build_stops(instance, net))


def by_milp_alone(instance):
    incumbent = fresh_incumbent(instance)
    relaxation = relax(incumbent.net, incumbent.rows, np.zeros_like(incumbent.rows.minutes))
    if math.isinf(relaxation.bound) or not instance.tasks:
        return relaxation.bound
    close_by_milp(incumbent, relaxation, most_arcs=1e6, most_checks=math.inf)
    assert incumbent.is_settled
    return incumbent.cost


def by_branching_alone(instance):
    """With no search to find schedules for it; every bound on the way is checked by the caller."""
    incumbent = fresh_incumbent(instance)
    no_multipliers = np.zeros_like(incumbent.rows.minutes)
    tree = Tree(incumbent, no_multipliers, relax(incumbent.net, incumbent.rows, no_multipliers))
    tree.solve_root()
    tree.expand(math.inf)
    assert incumbent.is_settled
    return incumbent


@pytest.mark.parametrize("seed", range(80))
def test_all_four_agree_where_the_paper_can_express_the_instance(seed):
    instance = random_instance(seed, paper=True)
    optimum = brute_force(instance)
    assert optimum_of(taskplan.solve(instance, gap=0, formulation="paper")) == same(optimum)
    assert by_milp_alone(instance) == same(optimum)
    assert optimum_of(taskplan.solve(instance, gap=0)) == same(optimum)


@pytest.mark.parametrize("seed", range(200))
def test_the_interval_methods_agree_on_every_extension(seed):
    instance = random_instance(seed)
    optimum = brute_force(instance)
    result = taskplan.solve(instance, gap=0)
    assert optimum_of(result) == same(optimum)
    assert by_milp_alone(instance) == same(optimum)
    assert result.status == "optimal" or result.explanation


@pytest.mark.parametrize("seed", range(60))
def test_no_bound_exceeds_the_optimum_on_crowded_sites(seed):
    instance = random_instance(seed, paper=seed % 2, tasks=(5, 6), orders=(4,), minutes=(60, 75, 90))
    optimum = brute_force(instance)
    incumbent = by_branching_alone(instance)
    assert incumbent.cost == same(optimum)
    result = taskplan.solve(instance, gap=0.01)
    bounds = [step.bound for step in (*incumbent.progress, *result.progress) if step.bound is not None]
    if math.isfinite(optimum):
        bounds.append(
            relax(incumbent.net, incumbent.rows, find_multipliers(incumbent.net, incumbent.rows, Clock(60))).bound
        )
    assert max(bounds, default=0) <= optimum + 1e-6 * max(1, optimum)
    assert (result.status == "infeasible") == math.isinf(optimum)


@pytest.mark.parametrize("seed", range(100))
def test_the_methods_agree_with_stops_and_call_outs(seed):
    instance = with_random_stops(random_instance(seed, tasks=(3, 4, 5), orders=(3, 4, 5), minutes=(45, 75, 120)), seed)
    optimum = brute_force(instance)
    assert optimum_of(taskplan.solve(instance, gap=0)) == same(optimum)
    assert by_milp_alone(instance) == same(optimum)
    incumbent = fresh_incumbent(instance)
    if incumbent.stops and math.isfinite(optimum):  # With no schedule on offer, nothing caps the bound.
        by_minute = RowsByMinute(incumbent.net, incumbent.rows, incumbent.stops)
        root = StopBound(incumbent, incumbent.stops, by_minute)
        root.ascend_further(60)
        root.add_packing(by_minute.multipliers)
        root.ascend_further(120)
        assert root.bound <= optimum + 1e-6 * max(1, optimum)
        StopTree(incumbent, root).expand(math.inf)
        assert incumbent.is_settled and incumbent.cost == same(optimum)


@pytest.mark.parametrize("seed", range(30))
def test_a_knapsack_with_set_up_costs_agrees_with_every_choice_of_jobs(seed):
    luck, group = np.random.default_rng(seed), np.array([0, 0, 0, 1, 1, 2])
    gains = luck.uniform(0, 10, (6, 2)) * (luck.random((6, 2)) < [0.9, 0.4])
    sizes, shares = luck.integers(0, [9, 4], (6, 2)), np.array([*luck.uniform(0, 12, 2), 0])
    room, call_out = int(luck.integers(0, 20)), luck.choice([0.0, 8.0])

    def gain_of(ways):
        held = np.flatnonzero(ways >= 0)
        if sizes[held, ways[held]].sum() > room:
            return -math.inf
        return gains[held, ways[held]].sum() - shares[np.unique(group[held])].sum() - call_out * (ways == 0).any()

    row = (np.asarray(own)[None, None] for own in (gains, shares, call_out, sizes, room))
    total, packed = pack_rows(*row, (np.array([0, 3, 5, 6]), np.arange(6)))
    best = max(gain_of(np.array(ways)) for ways in itertools.product((-1, 0, 1), repeat=6))
    assert total == same(best) and gain_of(packed.ways[0, 0]) == same(best)


def test_the_random_instances_cover_the_hard_cases():
    instances = [random_instance(seed) for seed in range(200)]
    results = [taskplan.solve(instance) for instance in instances]
    assert sum(result.status == "infeasible" for result in results) > 20
    assert sum(bool(result.capacity_prices) for result in results) > 5
    assert any(not instance.tasks for instance in instances) and any(not instance.orders for instance in instances)


@pytest.mark.parametrize("seed", range(40))
def test_the_minutes_said_to_be_missing_are_enough(seed):
    instance = random_instance(seed, paper=True, tasks=(5,), orders=(5,), minutes=(20, 45))
    result = taskplan.solve(instance)
    if any("no visit in that time" in reason and "it needs" not in reason for reason in result.explanation):
        return  # No crew is there at all, which no number of minutes fixes.
    extra = {(lack.order, lack.crew): lack.minutes for lack in result.shortfalls}

    def lengthened(visit):
        crews = {
            crew: Shift(technicians=shift.technicians, minutes=shift.minutes + extra.get((visit.id, crew), 0))
            for crew, shift in visit.crews.items()
        }
        return visit.model_copy(update={"crews": crews})

    orders = tuple(map(lengthened, instance.orders))
    roomy = tuple(
        order.model_copy(update={"crews": {crew: Shift(technicians=1, minutes=1e4) for crew in order.crews}})
        for order in orders
    )
    fixed, ample = (taskplan.solve(instance.model_copy(update={"orders": choice})) for choice in (orders, roomy))
    assert fixed.status == ample.status
    assert (
        fixed.objective is None
        or not cost_schedule(instance.model_copy(update={"orders": orders}), fixed.executions).broken
    )


def test_jobs_whose_minutes_fit_but_cannot_be_packed_are_proved_infeasible():
    """A visit holds only one of the hour-long jobs. CP-SAT, too, finds no schedule."""
    durations = [15, 15, 15, 15, 15, 15, 30, 30, 30, 30, 30, 45, 60, 60, 60, 60, 60, 60, 60, 60]
    warmups = [0, 5, 5, 5, 10, 10, 0, 0, 0, 0, 0, 5, 0, 0, 0, 0, 0, 0, 5, 5]
    nominals = [8, 4, 5, 16, 8, 16, 1, 6, 10, 10, 20, 16, 2, 3, 3, 6, 10, 20, 8, 10]
    limits = [12, 6, 8, 24, 12, 24, 2, 9, 15, 15, 30, 24, 3, 5, 5, 9, 15, 30, 12, 15]
    jobs = zip(durations, warmups, nominals, limits, strict=True)
    names = ("duration_minutes", "warmup_minutes", "nominal_days", "t_failure_days")
    document = tiny([dict(zip(names, job, strict=True)) for job in jobs], orders=20).model_dump()
    document["crews"] = [{"id": "own"}, {"id": "hired"}]
    for order in document["orders"]:
        order["crews"] = {"own": {"technicians": 2, "minutes": 42}, "hired": {"technicians": 1, "minutes": 42}}
    result = taskplan.solve(taskplan.Instance.model_validate(document), time_limit=120)
    assert (result.status, bool(result.shortfalls)) == ("infeasible", True)
