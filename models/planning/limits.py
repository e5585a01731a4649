"""Planning a site whose hard limits cannot all be kept: the least late plan that fits its capacity."""

from dataclasses import dataclass

from taskplan.models.planning.checked import solve_checked
from taskplan.models.planning.costing import Costing, Lateness
from taskplan.models.solver.clock import Clock
from taskplan.schemas.instance import Instance, Pin, Task
from taskplan.schemas.result import Execution, Result


@dataclass(frozen=True)
class Solved:
    instance: Instance
    """As solved: limits that could not be kept are waived in it, so that `solve` replays it."""
    result: Result
    costing: Costing | None


def solve_within_capacity(
    instance: Instance, limit_seconds: float, gap: float, start: tuple[Execution, ...] = ()
) -> Solved:
    """First as it stands. Failing that, find the least lateness, fix it, and make the rest as cheap as can be."""
    clock = Clock(limit_seconds)
    result, costing = solve_checked(instance, Clock(limit_seconds, patience_seconds=0.4 * limit_seconds), gap, start)
    if costing:
        return Solved(instance, result, costing)
    dearest = max(instance.cheapest_job_cost(task) + task.failure_cost for task in instance.tasks)
    opened = tuple(task.model_copy(update={"closed_orders": ()}) for task in instance.tasks)
    soft = instance.model_copy(update={"late_cost_per_day": 3 * dearest + 3 * instance.move_cost + 1, "tasks": opened})
    least_late, costing = solve_checked(soft, Clock(clock.seconds_left / 2), gap, start)
    if costing is None:
        return Solved(instance, result, None)
    waived = instance.model_copy(update={"tasks": tuple(_waive(instance, task, costing) for task in instance.tasks)})
    result, costing = solve_checked(waived, Clock(clock.seconds_left), gap, least_late.executions)
    return Solved(waived, result.model_copy(update={"seconds": clock.seconds}), costing)


def is_overdue(instance: Instance, late: Lateness) -> bool:
    """Whether the part was past its limit before any order could take it, and is now planned."""
    task = late.task
    able = (order for order in instance.orders if any(task.crews is None or crew in task.crews for crew in order.crews))
    first = next(able, None)
    return late.order is not None and first is not None and late.due_day == task.limit_days - task.age_days < first.day


def _waive(instance: Instance, task: Task, costing: Costing) -> Task:
    orders = [job.order for job in costing.jobs if job.task.id == task.id]
    used = {order.id for order in orders}
    changes: dict[str, object] = {"closed_orders": tuple(order for order in task.closed_orders if order not in used)}
    late_until = [late.end_day for late in costing.late if late.task.id == task.id]
    if not orders and not task.life and instance.horizon_end == "free":
        late_until.append(instance.end_day)  # It may be due by Eq. 7, and there was no room.
    if late_until:
        pinned = {pin.order for pin in task.pins}
        fixed = [Pin(order=order.id) for order in orders if order.day <= max(late_until) and order.id not in pinned]
        changes |= {"limit_waived_until_day": max(late_until), "pins": (*task.pins, *fixed)}
    return task.model_copy(update=changes)
