"""The full solver, from an instance to a result."""

import logging
import math
import threading
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from taskplan.models.solver.branching import Tree
from taskplan.models.solver.clock import Clock
from taskplan.models.solver.explain import describe_shortfalls, explain_tasks, find_shortfalls
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network import build_network, build_rows, fits_alone
from taskplan.models.solver.packing import fill_tolls
from taskplan.models.solver.paths import cheapest_paths, detours
from taskplan.models.solver.prices import find_prices, proves_infeasible, relax
from taskplan.models.solver.record import Record
from taskplan.models.solver.repair import polish, repair
from taskplan.models.solver.strategy import improve
from taskplan.schemas.formats.instance import Instance
from taskplan.schemas.formats.result import CapacityPrice, Execution, Result


def solve_intervals(
    instance: Instance, clock: Clock, gap: float, starts: Iterable[Sequence[Execution]] = (), *, explain: bool = True
) -> Result:
    """`starts` are schedules to begin from, which need not be feasible. Where costs tie, the first is kept."""
    rows = build_rows(instance)
    try:
        net = build_network(instance, fits_alone(rows), clock)
    except TimeoutError:
        return explain_failure(instance, clock, False, 0, [])
    record, prices, no_tolls = Record(net, rows, gap, clock), np.zeros_like(rows.minutes), np.zeros_like(net.job)
    costs, unhindered, _ = cheapest_paths(net, rows, no_tolls)
    record.prove(costs.sum())
    given = [_as_done(instance, start) for start in starts if start]
    for done in (*given, unhindered):
        record.offer(done)
        if not record.is_settled:
            record.offer(repair(net, rows, no_tolls, done))
        if record.is_settled:
            break
    if not record.is_over():
        prices = find_prices(net, rows, clock)
        relaxation = relax(net, rows, prices)
        record.prove(
            math.inf
            if record.done is None and proves_infeasible(net, rows, prices, record.ceiling)
            else relaxation.bound
        )
        if not record.is_settled:
            improve(record, prices, relaxation)
    if record.done is None:
        reasons = explain_tasks(instance, net, np.isinf(costs)) if explain else []
        return explain_failure(instance, clock if explain else Clock(0), record.is_settled, record.bound, reasons)
    record.offer(polish(net, rows, record.done, given[0] if given else record.done), even_if_equal=True)
    is_stalled = not record.is_settled and not clock.is_up() and not clock.hurried
    return Result(
        status="optimal" if record.is_settled else "feasible",
        objective=record.cost,
        bound=record.bound,
        executions=tuple(
            Execution(task=instance.tasks[i].id, order=instance.orders[j].id, crew=instance.crews[k].id)
            for i, k, j in np.argwhere(record.done).tolist()
        ),
        stopped_by="gap" if record.is_settled and not clock.hurried else "stall" if is_stalled else clock.why_up,
        capacity_prices=tuple(
            CapacityPrice(order=instance.orders[j].id, crew=instance.crews[k].id, saving_per_minute=prices[k, j])
            for j, k in np.argwhere(prices.T > 0).tolist()
        ),
        progress=tuple(record.progress),
        seconds=clock.seconds,
    )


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


def _as_done(instance: Instance, executions: Iterable[Execution]) -> Array:
    """What no longer exists is left out."""
    tasks = {task.id: i for i, task in enumerate(instance.tasks)}
    crews = {crew.id: k for k, crew in enumerate(instance.crews)}
    orders = {order.id: j for j, order in enumerate(instance.orders)}
    done = np.zeros((len(tasks), len(crews), len(orders)), bool)
    for execution in executions:
        if execution.task in tasks and execution.crew in crews and execution.order in orders:
            done[tasks[execution.task], crews[execution.crew], orders[execution.order]] = True
    return done


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from Numba's cache, so that no solve's clock pays for it."""
    notice = threading.Timer(
        4, logging.getLogger("taskplan").info, ["Compiling the solver. This takes half a minute, once."]
    )
    notice.start()
    try:
        _use_every_kernel()
    finally:
        notice.cancel()


def _use_every_kernel() -> None:
    task = {
        "duration_minutes": 10,
        "spare_cost": 1,
        "failure_cost": 9,
        "nominal_days": 2,
        "t_failure_days": 3,
        "failure_probability": 0.1,
    }
    shifts = {crew: {"technicians": 1, "minutes": 15} for crew in "ab"}
    instance = Instance.model_validate({
        "crews": [{"id": "a"}, {"id": "b", "cost_per_hour": 6}],
        "orders": [{"id": str(day), "day": day, "crews": shifts} for day in (1, 2, 3)],
        "tasks": [task | {"id": name} for name in "xyz"],
    })  # fmt: skip
    rows = build_rows(instance)
    net = build_network(instance, fits_alone(rows))
    record = Record(net, rows, 0, Clock(math.inf))
    record.offer(repair(net, rows, np.zeros_like(net.job), np.zeros(net.job.shape, bool)))
    polish(net, rows, np.zeros(net.job.shape, bool), np.zeros(net.job.shape, bool))
    Tree(record, np.zeros_like(rows.minutes)).plant()
    detours(net, np.zeros_like(net.job))
    fill_tolls(np.zeros((2, 3, 3, 2)), np.zeros_like(net.job))
    explain_tasks(instance, net, np.ones(3, bool))
    find_shortfalls(instance, Clock(math.inf))
