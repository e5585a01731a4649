"""The full solver, from an `Instance` to a `Result`: a Lagrangian heuristic followed by branch and bound.

Builds the `Network`, finds a first schedule and bound, lets `strategy` improve them, and names the jobs of the best
`done[part, crew, visit]`.
"""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Literal

import numpy as np
from numba.core import event

from taskplan.models.solver.bounds.branching import Tree
from taskplan.models.solver.bounds.lagrangian import estimate_multipliers, find_multipliers, proves_infeasible, relax
from taskplan.models.solver.bounds.packing import build_packing
from taskplan.models.solver.clock import Clock
from taskplan.models.solver.explain import describe_shortfalls, explain_tasks, find_shortfalls
from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network.arcs import build_network, build_rows, fits_alone
from taskplan.models.solver.network.paths import cheapest_paths
from taskplan.models.solver.network.shared_costs import Stops, build_stops, within_stops
from taskplan.models.solver.search.annealing import LOW_HEAT, Round, core_margin, repair_relaxed, search
from taskplan.models.solver.search.propagation import propagate
from taskplan.models.solver.search.repair import polish, repair
from taskplan.models.solver.stops.bound import StopBound
from taskplan.models.solver.stops.rows import RowsByMinute
from taskplan.models.solver.stops.search import SOFT, search_stops
from taskplan.models.solver.stops.strategy import improve_with_stops
from taskplan.models.solver.strategy import improve
from taskplan.schemas.formats.instance import Instance
from taskplan.schemas.formats.result import CapacityPrice, Execution, Result

_MOST_ARCS_OF_A_SMALL_SITE = 1_000_000
_QUICK_COOLING = LOW_HEAT._replace(steps=60, first_hardness=0.2, tightening=1.5)


def solve_intervals(
    instance: Instance, clock: Clock, gap: float, starts: Iterable[Sequence[Execution]] = (), *, explain: bool = True
) -> Result:
    """`starts` are schedules to begin from, which need not be feasible. Where costs tie, the first is kept."""
    rows = build_rows(instance)
    try:
        net = build_network(instance, fits_alone(rows), clock)
    except TimeoutError:
        return explain_failure(instance, clock, False, 0, [])
    stops = build_stops(instance, net)
    incumbent = Incumbent(net, rows, gap, clock, stops)
    capacity_multipliers = np.zeros_like(rows.minutes)
    no_penalties = np.zeros_like(net.job)
    costs, unconstrained, _ = cheapest_paths(net, rows, no_penalties)
    incumbent.prove(costs.sum())
    given = [_as_done(instance, start) for start in starts if start]
    for done in (*given, unconstrained):
        incumbent.offer(done)
        if not incumbent.is_settled:
            incumbent.offer(repair(net, rows, no_penalties, done))
        if incumbent.is_settled:
            break
    if stops and incumbent.done is None and not incumbent.is_over():
        _find_any_schedule(incumbent)
    if stops and incumbent.done is not None and not incumbent.is_over():
        capacity_multipliers = improve_with_stops(incumbent, stops)
    elif not incumbent.is_over():
        capacity_multipliers = _solve_plain(incumbent)
    if incumbent.done is None:
        reasons = explain_tasks(instance, net, np.isinf(costs)) if explain else []
        return explain_failure(instance, clock if explain else Clock(0), incumbent.is_settled, incumbent.bound, reasons)
    net = within_stops(net, stops, incumbent.done) if stops else net
    incumbent.offer(polish(net, rows, incumbent.done, given[0] if given else incumbent.done), even_if_equal=True)
    stopped_by: Literal["gap", "stall", "interrupt", "time_limit"] = clock.why_up
    if not clock.hurried and incumbent.is_settled:
        stopped_by = "gap"
    elif not clock.hurried and not clock.is_up():
        stopped_by = "stall"
    return Result(
        status="optimal" if incumbent.is_settled else "feasible",
        objective=incumbent.cost,
        bound=incumbent.bound,
        executions=tuple(
            Execution(task=instance.tasks[i].id, order=instance.orders[j].id, crew=instance.crews[k].id)
            for i, k, j in np.argwhere(incumbent.done).tolist()
        ),
        stopped_by=stopped_by,
        capacity_prices=tuple(
            CapacityPrice(
                order=instance.orders[j].id, crew=instance.crews[k].id, saving_per_minute=capacity_multipliers[k, j]
            )
            for j, k in np.argwhere(capacity_multipliers.T > 0).tolist()
        ),
        progress=tuple(incumbent.progress),
        seconds=clock.seconds,
    )


def _find_any_schedule(incumbent: Incumbent) -> None:
    """Stops cannot make a site infeasible, so the plain solver finds a first schedule, or proves that there is none."""
    plain = Incumbent(incumbent.net, incumbent.rows, 1, incumbent.clock)
    _solve_plain(plain)
    if plain.done is not None:
        incumbent.offer(plain.done)
    incumbent.prove(math.inf if plain.done is None and plain.is_settled else plain.bound)


def _plan_roughly(incumbent: Incumbent) -> Array:
    """A good schedule early, from rough multipliers: the true ones take seconds on a large site."""
    net, rows = incumbent.net, incumbent.rows
    capacity_multipliers = estimate_multipliers(net, rows, incumbent.clock)
    relaxation = relax(net, rows, capacity_multipliers)
    incumbent.prove(relaxation.bound)
    repaired = repair_relaxed(incumbent, relaxation)
    incumbent.offer(polish(net, rows, repaired, repaired))
    if not incumbent.is_over():
        margin = core_margin(incumbent, relaxation, net.first.size)
        search(incumbent, relaxation, capacity_multipliers, Round(margin, _QUICK_COOLING, 300 * net.first.size, 0))
    return capacity_multipliers


def _solve_plain(incumbent: Incumbent) -> Array:
    """A site with nothing shared. Returns the capacity multipliers."""
    net, rows = incumbent.net, incumbent.rows
    if net.arc_count > _MOST_ARCS_OF_A_SMALL_SITE:
        capacity_multipliers = _plan_roughly(incumbent)
        if incumbent.is_over():
            return capacity_multipliers
    capacity_multipliers = find_multipliers(net, rows, incumbent.clock)
    relaxation = relax(net, rows, capacity_multipliers)
    is_infeasible = incumbent.done is None and proves_infeasible(net, rows, capacity_multipliers, incumbent.ceiling)
    incumbent.prove(math.inf if is_infeasible else relaxation.bound)
    if not incumbent.is_settled:
        improve(incumbent, capacity_multipliers, relaxation)
    return capacity_multipliers


def explain_failure(instance: Instance, clock: Clock, is_proved: bool, bound: float, reasons: list[str]) -> Result:
    has_time = is_proved and not clock.is_up()
    shortfalls = find_shortfalls(instance, Clock(clock.seconds_left, clock.interrupt)) if has_time else []
    if not is_proved:
        reasons = ["No schedule was found in the time allowed, nor a proof that there is none. Allow more time."]
    return Result(
        status="infeasible" if is_proved else "unknown",
        bound=None if is_proved else bound,
        stopped_by="proof" if is_proved else clock.why_up,
        explanation=(*reasons, *describe_shortfalls(shortfalls)),
        shortfalls=tuple(shortfalls),
        seconds=clock.seconds,
    )


def _as_done(instance: Instance, jobs: Iterable[Execution]) -> Array:
    """What no longer exists is left out."""
    tasks = {task.id: i for i, task in enumerate(instance.tasks)}
    crews = {crew.id: k for k, crew in enumerate(instance.crews)}
    visits = {visit.id: j for j, visit in enumerate(instance.orders)}
    done = np.zeros((len(tasks), len(crews), len(visits)), bool)
    for job in jobs:
        if job.task in tasks and job.crew in crews and job.order in visits:
            done[tasks[job.task], crews[job.crew], visits[job.order]] = True
    return done


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from Numba's cache, so that no solve's clock pays for it."""
    tell, words = logging.getLogger("taskplan").info, "Compiling the solver, which takes a minute, once:"
    with event.install_recorder("numba:compile") as compiles:
        for share_done in _use_every_kernel():
            if compiles.buffer:
                tell(f"{words} {share_done:.0%}")
                words = "  Compiling:"


def _use_every_kernel() -> Iterator[float]:
    """Yields about what share of the compiling is done."""
    task = {
        "duration_minutes": 10,
        "spare_cost": 1,
        "failure_cost": 9,
        "nominal_days": 2,
        "t_failure_days": 3,
        "failure_probability": 0.1,
    }
    shifts = {crew: {"technicians": 1, "minutes": 15} for crew in "ab"}
    crews = [{"id": "a"}, {"id": "b", "cost_per_hour": 6}]
    visits = [{"id": str(day), "day": day, "crews": shifts} for day in (1, 2, 3)]
    tasks = [task | {"id": name} for name in "xyz"]
    instance = Instance.model_validate({"crews": crews, "orders": visits, "tasks": tasks})
    rows = build_rows(instance)
    net = build_network(instance, fits_alone(rows))
    incumbent = Incumbent(net, rows, 0, Clock(math.inf))
    incumbent.offer(repair(net, rows, np.zeros_like(net.job), np.zeros(net.job.shape, bool)))
    yield 0.1
    polish(net, rows, np.zeros(net.job.shape, bool), np.zeros(net.job.shape, bool))
    no_multipliers = np.zeros_like(rows.minutes)
    relaxation = relax(net, rows, no_multipliers)
    yield 0.15
    Tree(incumbent, no_multipliers, relaxation).solve_root()
    yield 0.35
    propagate(incumbent, relaxation, no_multipliers, build_packing(rows), 0, steps=2)
    explain_tasks(instance, net, np.ones(3, bool))
    find_shortfalls(instance, Clock(math.inf))
    yield 0.65
    stops = Stops(np.zeros(3, np.int64), np.ones(1), np.array([0, 3]), np.arange(3), np.ones_like(rows.minutes))
    shared = Incumbent(net, rows, 0, Clock(math.inf), stops)
    shared.offer(repair(net, rows, np.zeros_like(net.job), np.zeros(net.job.shape, bool)))
    bound = StopBound(shared, stops, RowsByMinute(net, rows, stops))
    bound.ascend_further(2)
    bound.add_packing(no_multipliers)
    bound.ascend_further(2)
    yield 0.8
    search_stops(bound, no_multipliers, SOFT, 1, 0)
