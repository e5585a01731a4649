"""Why an instance has no schedule: which task cannot fit where, or which orders lack how many minutes."""

import math

import numpy as np

from taskplan.models.solver.board import Tariff, lay_out
from taskplan.models.solver.clock import Clock
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network import SLACK_MINUTES, Network, Rows, build_network, build_rows
from taskplan.models.solver.paths import cheapest_paths, forward
from taskplan.models.solver.prices import find_prices, relax
from taskplan.models.solver.search import annealer
from taskplan.schemas.formats.instance import Instance, Order, Task
from taskplan.schemas.formats.result import Shortfall

_WORK_PER_TASK_AND_ORDER = 60_000
_MOST_WORK = 1e9
_ORDERS_NAMED = 3


def explain_tasks(instance: Instance, net: Network, stuck: Array) -> list[str]:
    """One sentence for each task that has no path even with the site to itself."""
    tolls, reached, reasons = np.zeros_like(net.job), np.empty(len(instance.orders)), []
    for i in np.flatnonzero(stuck):
        furthest = -1
        for crew in range(len(instance.crews)):
            forward(net, tolls, int(i), crew, reached)
            furthest = max([furthest, *np.flatnonzero(np.isfinite(reached))])
        reasons.append(f"Task {instance.tasks[i].id} {_why_stuck(instance, instance.tasks[i], furthest, net.job[i])}.")
    return reasons


def _why_stuck(instance: Instance, task: Task, furthest: int, job: Array) -> str:
    """`furthest` is the last order that any one crew can bring the task to, or -1."""
    if len(pinned_crews := sorted({pin.crew for pin in task.pins if pin.crew})) > 1:
        return f"is pinned to crews {' and '.join(pinned_crews)}, but one crew keeps a task for the whole plan"
    pinned = {pin.order for pin in task.pins}
    for j, order in enumerate(instance.orders):
        if order.id in pinned and not np.isfinite(job[:, j]).any():
            return f"is pinned to order {order.id}, where {_why_not_in(task, order)}"
    last_day = instance.orders[furthest].day if furthest >= 0 else -task.age_days
    due_day = min(last_day + task.limit_days, instance.end_day_of(task))
    if due_day < 0:
        return f"is {task.age_days:g} days old, already past its limit of {task.limit_days:g} days"
    since = f"after order {instance.orders[furthest].id} and " if furthest >= 0 else ""
    window = [(j, order) for j, order in enumerate(instance.orders) if j > furthest and order.day <= due_day]
    if not window:
        return f"must be done {since}by day {due_day:g}, and there is no order in that time"
    other_crew = "only another crew could do it, and one crew keeps a task"
    places = [
        f"in {order.id}, {other_crew if np.isfinite(job[:, j]).any() else _why_not_in(task, order)}"
        for j, order in window[-_ORDERS_NAMED:]
    ]
    more = f"; likewise in {len(window) - _ORDERS_NAMED} earlier" if len(window) > _ORDERS_NAMED else ""
    return f"must be done {since}by day {due_day:g}, but fits no order in that time: {'; '.join(places)}{more}"


def _why_not_in(task: Task, order: Order) -> str:
    pinned_crews = {pin.crew for pin in task.pins if pin.crew}
    able = {
        crew: shift
        for crew, shift in order.crews.items()
        if (task.crews is None or crew in task.crews) and pinned_crews <= {crew}
    }
    if not task.serves_after(order.day):
        return "its machine is retired"
    if (task.run_to_failure or order.id in task.closed_orders) and order.id not in {pin.order for pin in task.pins}:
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


def _least_overload(net: Network, rows: Rows, clock: Clock) -> Array:
    prices = find_prices(net, rows, clock, steps=100, ceiling=1.0)
    relaxation = relax(net, rows, prices)
    board = lay_out(net, rows, cheapest_paths(net, rows, relaxation.tolls)[1], 0)
    if not net.job.size:
        return board.load
    run = annealer(relaxation.core(net, relaxation.margin_for(net, 20 * net.first.size, 1e6)), rows, board)
    tariff, steps = Tariff(prices, np.zeros_like(prices), np.ones_like(prices)), 50
    work, heat = min(_WORK_PER_TASK_AND_ORDER * net.first.size, _MOST_WORK), float(rows.duration.mean()) / 10
    for elapsed in clock.pace(steps, 1):
        run(tariff, heat * 0.001**elapsed, work / steps, -math.inf)
    return board.load


def describe_shortfalls(shortfalls: list[Shortfall]) -> list[str]:
    if not shortfalls:
        return []
    total, orders = sum(lack.minutes for lack in shortfalls), len({lack.order for lack in shortfalls})
    heading = (
        f"The orders lack capacity. These {total:,.0f} extra minutes, in {orders} "
        "of them, would be enough for the work that can be placed:"
    )
    return [heading, *(f"Order {lack.order}, crew {lack.crew}, lacks {lack.minutes:g} minutes." for lack in shortfalls)]
