"""Running a Pyomo model on HiGHS, on one thread, within the clock."""

import math
import threading
from typing import Any, NamedTuple

import highspy
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from taskplan.models.solver.clock import Clock
from taskplan.schemas.result import Progress

_ONE_AT_A_TIME = threading.Lock()
"""Two solves in threads of one process hang in Pyomo's output capture."""

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


class Outcome(NamedTuple):
    has_solution: bool
    """If so, it has been loaded into the model's variables."""
    bound: float
    """Infinite if the model is infeasible."""


def run_highs(
    model: Any, clock: Clock, gap: float, *, warm: bool = False, progress: list[Progress] | None = None, **options: Any
) -> Outcome:
    """The best cost and bound are added to `progress` as they change."""
    solver = Highs()
    solver.set_instance(model)
    if clock.is_up():
        return Outcome(False, -math.inf)
    finished = threading.Event()

    def cancel_when_up() -> None:
        while not finished.wait(0.05):
            if clock.is_up():
                solver._solver_model.cancelSolve()

    def note(event: Any) -> None:
        assert progress is not None
        cost, bound = (
            value if math.isfinite(value) else None
            for value in (event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        )
        if not progress or (cost, bound) != (progress[-1].objective, progress[-1].bound):
            progress.append(Progress(seconds=clock.seconds, objective=cost, bound=bound))

    if progress is not None:
        solver._solver_model.cbMipInterrupt.subscribe(note)
    with _ONE_AT_A_TIME:
        highspy.Highs.resetGlobalScheduler(True)
        threading.Thread(target=cancel_when_up, daemon=True).start()
        try:
            results = solver.solve(
                model,
                threads=1,
                time_limit=max(clock.seconds_left, 0.01),
                rel_gap=gap,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                warmstart_discrete_vars=warm,
                solver_options={"mip_feasibility_tolerance": 1e-8, **options},
                auto_updates=dict.fromkeys(solver.config.auto_updates, False),
            )
        finally:
            finished.set()
    if results.termination_condition in _INFEASIBLE:
        return Outcome(False, math.inf)
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    bound = results.objective_bound
    return Outcome(
        results.incumbent_objective is not None, bound if bound is not None and bound < math.inf else -math.inf
    )
