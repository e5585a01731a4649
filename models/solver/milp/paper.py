"""The big-M MILP of Manzini et al. (2015), Eqs. 1–20 as written, in Pyomo: one named constraint for each.

Its variables are indexed [task, visit, crew], as in the paper.
"""

import math
from typing import Any

import pyomo.core as pyo

from taskplan.models.solver.clock import Clock
from taskplan.models.solver.milp.highs import run_highs
from taskplan.schemas.formats.instance import Instance, Task
from taskplan.schemas.formats.result import Execution, Progress, Result
from taskplan.schemas.labour import job_cost
from taskplan.schemas.problems import InputError, Problem

MOST_JOBS = 20_000
"""Tasks times visits times crews. Past this, Pyomo takes minutes to build a model that HiGHS cannot solve."""

_EXTENSIONS = {
    "life": "a fitted life",
    "age_days": "a starting age (Eq. 11 starts every part new)",
    "max_interval_days": "max_interval_days",
    "use_curve": "seasons of use",
    "max_use_days": "max_use_days",
    "limit_age_days": "limit_age_days",
    "run_to_failure": "run_to_failure",
    "replanned": "pricing for a plan that is remade",
    "crews": "a list of qualified crews",
    "pins": "pins",
    "closed_orders": "closed_orders",
    "kept_orders": "kept_orders",
    "due": "due days",
    "one_off": "a one-off job",
    "unavailable_orders": "unavailable_orders",
    "limit_waived_until_day": "a waived limit",
    "retired_on_day": "a retirement",
}


def obstacles(instance: Instance) -> list[str]:
    """Why the paper's equations cannot express this instance."""
    reasons = []
    if instance.horizon_end != "free":
        reasons.append("a priced horizon end")
    if any(group.stop_cost for group in instance.stop_groups):
        reasons.append("stop costs (stop_groups)")
    if instance.has_call_outs:
        reasons.append("call-out costs (call_out_cost)")
    if instance.late_cost_per_day is not None:
        reasons.append("soft limits")
    if instance.orders and instance.end_day > instance.orders[-1].day:
        reasons.append("a horizon beyond the last visit")
    if instance.tasks and not instance.crews:
        reasons.append("tasks with no crew to assign them to (Eq. 3)")
    step = _step_days(instance)
    if not step or not all(math.isclose(visit.day, j * step) for j, visit in enumerate(instance.orders, 1)):
        reasons.append("unevenly spaced visits (it counts time in visits, from one step before the first)")
    elif odd := [
        task
        for task in instance.tasks
        if not math.isclose(task.t_failure_days / step, round(task.t_failure_days / step))
    ]:
        reasons.append(f"a T_failure that is no whole number of visits (Eq. 6), as in task {odd[0].id!r}")
    for field, words in _EXTENSIONS.items():
        if using := [task for task in instance.tasks if getattr(task, field) != Task.model_fields[field].default]:
            reasons.append(f"{words}, as in task {using[0].id!r}")
    if (size := len(instance.tasks) * len(instance.orders) * len(instance.crews)) > MOST_JOBS:
        reasons.append(f"{size:,} tasks times visits times crews in reasonable time (the limit is {MOST_JOBS:,})")
    return reasons


def build_paper_model(instance: Instance, clock: Clock | None = None) -> Any:
    """Symbols are the paper's: tasks i, visits j = 1..n, crews k. None if the clock runs out first."""
    tasks, step, n = instance.tasks, _step_days(instance), len(instance.orders)
    shifts = {
        (j, k): visit.crews[crew.id]
        for j, visit in enumerate(instance.orders, 1)
        for k, crew in enumerate(instance.crews)
        if crew.id in visit.crews
    }
    f = [task.nominal_days / step for task in tasks]
    T = [round(task.t_failure_days / step) for task in tasks]
    before = [task.failure_probability / f[i] for i, task in enumerate(tasks)]
    after = [(1 - task.failure_probability) / (T[i] - f[i]) for i, task in enumerate(tasks)]
    M = n + max(f, default=0) + 1  # Eq. 20

    m = pyo.ConcreteModel()
    m.I, m.J, m.K = (
        pyo.Set(initialize=values) for values in (range(len(tasks)), range(1, n + 1), range(len(instance.crews)))
    )
    every = (m.I, m.J, m.K)
    m.a = pyo.Var(*every, domain=pyo.Binary, bounds=lambda _, i, j, k: (0, int((j, k) in shifts)))
    m.y, m.h = pyo.Var(m.I, m.K, domain=pyo.Binary), pyo.Var(m.I, m.J, domain=pyo.Binary)
    m.ear, m.delay = (pyo.Var(*every, domain=pyo.Binary) for _ in range(2))
    m.b = pyo.Var(m.I, range(n + 1), m.K, domain=pyo.NonNegativeReals)
    m.r, m.q, m.p = (pyo.Var(*every, domain=pyo.NonNegativeReals) for _ in range(3))
    m.w = pyo.Var(*every)
    a, y, h, b, w, r, q, p, ear, delay = m.a, m.y, m.h, m.b, m.w, m.r, m.q, m.p, m.ear, m.delay
    skip = pyo.Constraint.Skip

    def cost(i: int, j: int, k: int) -> Any:
        planned = job_cost(tasks[i].spare_cost, tasks[i].duration_minutes, instance.crews[k].cost_per_hour)
        return planned * a[i, j, k] + tasks[i].failure_cost * (
            before[i] * (f[i] * a[i, j, k] - q[i, j, k]) + after[i] * r[i, j, k]
        )

    def minutes(j: int, k: int) -> Any:
        return sum(
            task.duration_minutes / shifts[j, k].technicians * a[i, j, k] + task.warmup_minutes * h[i, j]
            for i, task in enumerate(tasks)
        )

    equations: dict[str, tuple[tuple[Any, ...], Any]] = {
        "eq02_capacity": ((list(shifts),), lambda _, j, k: minutes(j, k) <= shifts[j, k].minutes),
        "eq03_one_crew": ((m.I,), lambda _, i: sum(y[i, k] for k in m.K) == 1),
        "eq04_only_that_crew": ((m.I, m.K), lambda _, i, k: sum(a[i, j, k] for j in m.J) <= M * y[i, k]),
        "eq05_done_by_any_crew": ((m.I, m.J), lambda _, i, j: h[i, j] == sum(a[i, j, k] for k in m.K)),
        "eq06_before_t_failure": (
            every,
            lambda _, i, j, k: sum(a[i, s, k] for s in range(j - T[i] + 1, j + 1)) >= y[i, k] if j >= T[i] else skip,
        ),
        "eq07_done_if_due": (
            (m.I, m.K),
            lambda _, i, k: sum(a[i, j, k] for j in m.J) >= y[i, k] if f[i] <= n else skip,
        ),
        "eq08_age_grows_at_most_one": (every, lambda _, i, j, k: b[i, j, k] <= b[i, j - 1, k] + 1),
        "eq09_age_grows_unless_done": (every, lambda _, i, j, k: b[i, j, k] >= b[i, j - 1, k] + 1 - M * a[i, j, k]),
        "eq10_age_resets": (every, lambda _, i, j, k: b[i, j, k] <= M * (1 - a[i, j, k])),
        "eq11_starts_new": ((m.I, m.K), lambda _, i, k: b[i, 0, k] == 0),
        "eq12_shift_at_most": (every, lambda _, i, j, k: w[i, j, k] <= b[i, j - 1, k] + 1 - f[i]),
        "eq13_shift_at_least": (
            every,
            lambda _, i, j, k: w[i, j, k] >= b[i, j - 1, k] + 1 - f[i] - M * (1 - a[i, j, k]),
        ),
        "eq14_no_shift_unless_done": (every, lambda _, i, j, k: w[i, j, k] <= M * a[i, j, k]),
        "eq15_shift_splits": (every, lambda _, i, j, k: r[i, j, k] - q[i, j, k] - p[i, j, k] == w[i, j, k]),
        "eq16_slack_unless_done": (every, lambda _, i, j, k: p[i, j, k] <= M * (1 - a[i, j, k])),
        "eq17_delay_if_delayed": (every, lambda _, i, j, k: r[i, j, k] <= M * delay[i, j, k]),
        "eq18_advance_if_early": (every, lambda _, i, j, k: q[i, j, k] <= M * ear[i, j, k]),
        "eq19_early_or_delayed": (every, lambda _, i, j, k: ear[i, j, k] + delay[i, j, k] == a[i, j, k]),
    }
    m.eq01_cost = pyo.Objective(expr=sum(cost(*index) for index in a))
    for name, (indices, rule) in equations.items():
        if clock and clock.is_up():
            return None
        m.add_component(name, pyo.Constraint(*indices, rule=rule))
    return m


def solve_paper(instance: Instance, clock: Clock, gap: float) -> Result:
    if reasons := obstacles(instance):
        fix = "Use --formulation interval."
        raise InputError(
            Problem(instance.name, f"the paper's formulation cannot express {reason}", fix) for reason in reasons
        )
    if not (instance.tasks and instance.orders):
        return Result(status="optimal", objective=0, bound=0, seconds=clock.seconds)
    model = build_paper_model(instance, clock)
    outcome = None if model is None else run_highs(model, clock, gap)
    if outcome and outcome.bound == math.inf:
        return Result(status="infeasible", stopped_by="proof", seconds=clock.seconds)
    bound, progress = (max(outcome.bound, 0), outcome.progress) if outcome else (0, [])
    if not (outcome and outcome.has_solution):
        return Result(
            status="unknown", bound=bound, stopped_by=clock.why_up, seconds=clock.seconds, progress=tuple(progress)
        )
    objective = max(pyo.value(model.eq01_cost), 0)
    is_settled = objective - bound <= gap * objective + 1e-6
    return Result(
        status="optimal" if is_settled else "feasible",
        objective=objective,
        bound=min(bound, objective),
        seconds=clock.seconds,
        executions=tuple(
            Execution(task=instance.tasks[i].id, order=instance.orders[j - 1].id, crew=instance.crews[k].id)
            for (i, j, k), done in model.a.items()
            if done.value > 0.5
        ),
        stopped_by="gap" if is_settled else clock.why_up,
        progress=(*progress, Progress(seconds=clock.seconds, objective=objective, bound=min(bound, objective))),
    )


def _step_days(instance: Instance) -> float:
    return instance.orders[0].day if instance.orders else 1
