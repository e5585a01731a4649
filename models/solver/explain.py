"""Infeasibility diagnosis: which task cannot fit where, or which visits lack how many minutes.

The first is reachability in the `Network`. The second is an elastic relaxation: annealing minimises the overload
`[crew, visit]`, with all other costs set to zero.
"""

import math

import numpy as np

from taskplan.models.solver.bounds.lagrangian import find_multipliers, relax
from taskplan.models.solver.clock import Clock
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network.arcs import SLACK_MINUTES, CapacityRows, Network, build_network, build_rows
from taskplan.models.solver.network.paths import cheapest_paths, forward, path_costs
from taskplan.models.solver.search.annealing import annealer
from taskplan.models.solver.search.moves import Sweep
from taskplan.models.solver.search.repair import repair
from taskplan.models.solver.search.state import MinuteCosts, build_state
from taskplan.schemas.formats.instance import Instance, Order, Task
from taskplan.schemas.formats.result import Shortfall

_WORK_PER_PART_AND_VISIT = 60_000
_MOST_WORK = 1e9
_MOST_ARCS_TO_ANNEAL = 30_000_000
"""With no costs all arcs tie, so the core would hold every one. A larger site is packed greedily."""
_VISITS_NAMED = 3


def explain_tasks(instance: Instance, net: Network, stuck: Array) -> list[str]:
    """One sentence for each task that has no path even with the site to itself."""
    penalties, reached, reasons = np.zeros_like(net.job), np.empty(len(instance.orders)), []
    for i in np.flatnonzero(stuck):
        furthest = -1
        for crew in range(len(instance.crews)):
            forward(net, penalties, int(i), crew, reached)
            furthest = max([furthest, *np.flatnonzero(np.isfinite(reached))])
        reasons.append(f"Task {instance.tasks[i].id} {_why_stuck(instance, instance.tasks[i], furthest, net.job[i])}.")
    return reasons


def _why_stuck(instance: Instance, task: Task, furthest: int, job: Array) -> str:
    """`furthest` is the last visit that any one crew can bring the task to, or -1."""
    if len(pinned_crews := sorted({pin.crew for pin in task.pins if pin.crew})) > 1:
        return f"is pinned to crews {' and '.join(pinned_crews)}, but one crew keeps a task for the whole plan"
    pinned = {pin.order for pin in task.pins}
    for j, visit in enumerate(instance.orders):
        if visit.id in pinned and not np.isfinite(job[:, j]).any():
            return f"is pinned to visit {visit.id}, where {_why_not_in(task, visit)}"
    last_day = instance.orders[furthest].day if furthest >= 0 else -task.age_against_limit
    limit_days = float(task.limit_days_from(last_day)) if furthest >= 0 else task.limit_days
    due_day = min(last_day + limit_days, instance.end_day_of(task))
    if due_day < 0:
        return f"is {task.age_against_limit:g} days old, already past its limit of {task.limit_days:g} days"
    since = f"after visit {instance.orders[furthest].id} and " if furthest >= 0 else ""
    window = [(j, visit) for j, visit in enumerate(instance.orders) if j > furthest and visit.day <= due_day]
    if not window:
        return f"must be done {since}by day {due_day:g}, and there is no visit in that time"
    other_crew = "only another crew could do it, and one crew keeps a task"
    places = [
        f"in {visit.id}, {other_crew if np.isfinite(job[:, j]).any() else _why_not_in(task, visit)}"
        for j, visit in window[-_VISITS_NAMED:]
    ]
    more = f"; likewise in {len(window) - _VISITS_NAMED} earlier" if len(window) > _VISITS_NAMED else ""
    return f"must be done {since}by day {due_day:g}, but fits no visit in that time: {'; '.join(places)}{more}"


def _why_not_in(task: Task, visit: Order) -> str:
    pinned_crews = {pin.crew for pin in task.pins if pin.crew}
    able = {
        crew: shift
        for crew, shift in visit.crews.items()
        if (task.crews is None or crew in task.crews) and pinned_crews <= {crew}
    }
    if not task.serves_after(visit.day):
        return "its machine is retired"
    if (task.run_to_failure or visit.id in task.closed_orders) and visit.id not in {pin.order for pin in task.pins}:
        return "it is not allowed"
    if not able:
        return "no crew that may do it is present"
    needs = {crew: task.duration_minutes / shift.technicians + task.warmup_minutes for crew, shift in able.items()}
    crew = min(able, key=lambda crew: needs[crew] - able[crew].minutes)
    if needs[crew] > able[crew].minutes:
        return f"it needs {needs[crew]:.4g} minutes of crew {crew}, which has {able[crew].minutes:g}"
    return f"its warm-up of {task.warmup_minutes:g} minutes is longer than another crew's visit"


def find_shortfalls(instance: Instance, clock: Clock) -> list[Shortfall]:
    """Extra minutes, as few as a short search finds, with which every task that has any path would get one."""
    rows = build_rows(instance)
    net = build_network(instance, np.broadcast_to(rows.technicians > 0, (len(instance.tasks), *rows.minutes.shape)))
    net = Network._make([*(np.where(np.isfinite(costs), 0.0, np.inf) for costs in net[:5]), net.offset, net.reach])
    net.job[:] += 1e-3  # so that no job is done without need
    stuck = np.isinf(cheapest_paths(net, rows, np.zeros_like(net.job))[0])
    net.idle[stuck] = 0
    excess = _least_overload(net, rows, clock) - rows.minutes
    return [
        Shortfall(
            order=instance.orders[j].id, crew=instance.crews[k].id, minutes=math.ceil(excess[k, j] - SLACK_MINUTES)
        )
        for j, k in np.argwhere(excess.T > SLACK_MINUTES)
    ]


def _least_overload(net: Network, rows: CapacityRows, clock: Clock) -> Array:
    capacity_multipliers = find_multipliers(net, rows, clock, steps=100, ceiling=1.0)
    relaxation = relax(net, rows, capacity_multipliers)
    done = cheapest_paths(net, rows, relaxation.penalties)[1]
    if net.arc_count > _MOST_ARCS_TO_ANNEAL:
        fitted = repair(net, rows, relaxation.penalties, done)
        has_room = np.isfinite(path_costs(net, rows, fitted)[0])
        return path_costs(net, rows, np.where(has_room[:, None, None], fitted, done))[1]
    state = build_state(net, rows, done, 0)
    if not net.job.size:
        return state.load
    run = annealer(relaxation.core(net, relaxation.margin_for(net, 20 * net.first.size, 1e6)), rows, state)
    minute_costs = MinuteCosts(
        capacity_multipliers, np.zeros_like(capacity_multipliers), np.ones_like(capacity_multipliers)
    )
    steps = 50
    work, heat = min(_WORK_PER_PART_AND_VISIT * net.first.size, _MOST_WORK), float(rows.duration.mean()) / 10
    for elapsed in clock.pace(steps, 1):
        run(Sweep(minute_costs, heat * 0.001**elapsed, int(work / steps), -math.inf))
    return state.load


def describe_shortfalls(shortfalls: list[Shortfall]) -> list[str]:
    if not shortfalls:
        return []
    total, visits = sum(lack.minutes for lack in shortfalls), len({lack.order for lack in shortfalls})
    heading = (
        f"The visits lack capacity. These {total:,.0f} extra minutes, in {visits} "
        "of them, would be enough for the work that can be placed:"
    )
    return [heading, *(f"Visit {lack.order}, crew {lack.crew}, lacks {lack.minutes:g} minutes." for lack in shortfalls)]
