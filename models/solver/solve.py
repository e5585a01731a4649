"""The full solver: prices and a bound, local search, then the interval MILP."""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from taskplan.models.solver.clock import Clock
from taskplan.models.solver.network import build_network, build_rows, fits_alone
from taskplan.models.solver.paths import cheapest_paths
from taskplan.models.solver.prices import find_prices, relax
from taskplan.models.solver.record import Record
from taskplan.models.solver.search import search
from taskplan.schemas.instance import Instance
from taskplan.schemas.result import Execution, Result


def solve_intervals(instance: Instance, clock: Clock, gap: float, start: Iterable[Execution] = ()) -> Result:
    rows = build_rows(instance)
    net = build_network(instance, fits_alone(rows))
    record = Record(net, rows, gap, clock)
    prices = np.zeros_like(rows.minutes)
    costs, done, _ = cheapest_paths(net, rows, np.zeros_like(net.job))
    record.prove(float(costs.sum()))
    record.offer(done)
    if not record.is_over():
        prices = find_prices(net, rows, clock.is_up)
        relaxation = relax(net, rows, prices)
        record.prove(relaxation.bound)
        arcs = max(3 * net.first.size, 30_000)
        for seed in range(4):
            if not record.is_over():
                search(record, relaxation, prices, arcs, 2000 * 4**seed * net.first.size, seed)
        if not record.is_over():
            from taskplan.models.solver.highs import run_highs
            from taskplan.models.solver.interval_milp import build_interval_model, read_schedule, set_start

            core = relaxation.core(net, record.cost - relaxation.bound)
            if len(core.cost) < 40_000:
                model = build_interval_model(core, rows)
                if record.done is not None:
                    set_start(model, record.done)
                outcome = run_highs(model, clock, gap, warm=record.done is not None)
                if outcome.has_solution:
                    record.offer(read_schedule(model, net.job.shape))
                record.prove(outcome.bound)
    if record.done is None:
        return Result(status="infeasible" if math.isinf(record.bound) else "unknown", seconds=clock.seconds)
    return Result(
        status="optimal" if record.is_settled else "feasible",
        objective=record.cost,
        bound=min(record.bound, record.cost),
        seconds=clock.seconds,
        executions=tuple(
            Execution(task=instance.tasks[i].id, order=instance.orders[j].id, crew=instance.crews[k].id)
            for i, k, j in np.argwhere(record.done)
        ),
        progress=tuple(record.progress),
    )


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from Numba's cache, so that no solve's clock pays for it."""
    task = {
        "duration_minutes": 10,
        "spare_cost": 1,
        "failure_cost": 9,
        "nominal_days": 2,
        "t_failure_days": 3,
        "failure_probability": 0.1,
    }
    instance = Instance.model_validate({
        "crews": [{"id": "crew"}],
        "orders": [{"id": str(day), "day": day, "crews": {"crew": {"technicians": 1, "minutes": 15}}} for day in (1, 2, 3)],
        "tasks": [task | {"id": "a"}, task | {"id": "b"}],
    })  # fmt: skip
    solve_intervals(instance, Clock(1000), 0.5)
