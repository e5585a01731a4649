"""Branch and cut by HiGHS on a Pyomo model, on one thread and within the clock. Gives a solution and a bound."""

import itertools
import logging
import math
import threading
from typing import Any, NamedTuple

import highspy
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from taskplan.models.solver.clock import Clock
from taskplan.schemas.formats.result import Progress

_ONE_AT_A_TIME = threading.Lock()
"""Two threads hang in Pyomo's output capture, which it uses to hand a model over as well as to solve it."""

# We interrupt HiGHS on purpose, and Pyomo would tell the user that it has no name for that status.
logging.getLogger(Highs.__module__).addFilter(lambda incumbent: "kInterrupt" not in incumbent.getMessage())

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


class MilpOutcome(NamedTuple):
    """What HiGHS found."""

    has_solution: bool
    """If so, it has been loaded into the model's variables."""
    bound: float
    """Infinite if the model is infeasible."""
    progress: list[Progress]


def run_highs(
    model: Any, clock: Clock, gap: float, *, warm: bool = False, most_checks: float = math.inf
) -> MilpOutcome:
    while not _ONE_AT_A_TIME.acquire(timeout=0.05):
        if clock.is_up():
            return MilpOutcome(False, -math.inf, [])
    try:
        return _run_alone(model, clock, gap, warm, most_checks)
    finally:
        _ONE_AT_A_TIME.release()


def _run_alone(model: Any, clock: Clock, gap: float, warm: bool, most_checks: float) -> MilpOutcome:
    solver, checks = Highs(), itertools.count()
    progress: list[Progress] = []
    solver.set_instance(model)
    if clock.is_up():
        return MilpOutcome(False, -math.inf, progress)

    def check(event: Any) -> None:
        best = (event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        cost, bound = (value if math.isfinite(value) else None for value in best)
        if not progress or (cost, bound) != (progress[-1].objective, progress[-1].bound):
            progress.append(Progress(seconds=clock.seconds, objective=cost, bound=bound))
        if next(checks) >= most_checks or clock.is_up():
            event.interrupt()

    solver._solver_model.cbMipInterrupt.subscribe(check)
    highspy.Highs.resetGlobalScheduler(True)
    results = solver.solve(
        model,
        threads=1,
        time_limit=max(clock.seconds_left, 0.01),
        rel_gap=gap,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        warmstart_discrete_vars=warm,
        solver_options={"mip_feasibility_tolerance": 1e-8},
        auto_updates=dict.fromkeys(solver.config.auto_updates, False),
    )
    if results.termination_condition in _INFEASIBLE:
        return MilpOutcome(False, math.inf, progress)
    if has_solution := results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    bound = results.objective_bound
    return MilpOutcome(has_solution, bound if bound is not None and bound < math.inf else -math.inf, progress)
