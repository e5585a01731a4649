"""The whole interval formulation on HiGHS, with none of our bounds or searches."""

import numpy as np

from taskplan.models.planning.costing import cost_schedule
from taskplan.models.solver.clock import Clock
from taskplan.models.solver.milp.highs import run_highs
from taskplan.models.solver.milp.interval import build_interval_model, read_schedule
from taskplan.models.solver.network.arcs import build_network, build_rows, fits_alone
from taskplan.models.solver.network.core import extract_core
from taskplan.models.solver.network.shared_costs import build_stops
from taskplan.models.solver.solve import warm_up
from taskplan.schemas.formats.instance import Instance
from taskplan.schemas.formats.result import Execution, Result

MOST_PARTS = 200


def solve_highs_alone(instance: Instance, limit_seconds: float, gap: float) -> Result:
    if len(instance.tasks) > MOST_PARTS:
        return Result(status="unknown", explanation=("too large to build",))
    warm_up()
    clock, rows = Clock(limit_seconds), build_rows(instance)
    net = build_network(instance, fits_alone(rows))
    stops = build_stops(instance, net)  # First, since it adds to the jobs the stops that no two parts share.
    every_arc = extract_core(net, np.zeros_like(net.job), np.full(len(net.idle), 1e100))
    model = build_interval_model(every_arc, rows, stops)
    outcome = run_highs(model, clock, gap)
    if outcome.bound == np.inf:
        return Result(status="infeasible", seconds=clock.seconds)
    bound = outcome.bound if outcome.bound > 0 else None
    if not outcome.has_solution:
        return Result(status="unknown", bound=bound, seconds=clock.seconds)
    seconds = clock.seconds
    jobs = tuple(
        Execution(task=instance.tasks[i].id, order=instance.orders[j].id, crew=instance.crews[k].id)
        for i, k, j in np.argwhere(read_schedule(model, net.job.shape)).tolist()
    )
    cost = cost_schedule(instance, jobs).objective
    return Result(
        status="feasible",
        objective=cost,
        bound=min(bound or 0, cost),
        executions=jobs,
        progress=tuple(outcome.progress),
        seconds=seconds,
    )
