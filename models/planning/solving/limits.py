"""Planning a site whose hard limits cannot all be kept: the least late plan that fits its capacity."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from taskplan.models.planning.costing import Costing, Lateness
from taskplan.models.planning.solving.checked import solve_checked
from taskplan.models.reliability.policy.likeness import once_for_like
from taskplan.models.solver.clock import Clock
from taskplan.models.solver.explain import find_shortfalls
from taskplan.schemas.formats.instance import Instance, Order, Pin, Task
from taskplan.schemas.formats.result import Execution, Result

Schedule = tuple[Execution, ...]


class PinsError(RuntimeError):
    """No schedule keeps the pins, however late."""


@dataclass(frozen=True)
class Solved:
    instance: Instance
    """As solved: limits that could not be kept are waived in it, so that `solve` replays it."""
    result: Result
    costing: Costing
    is_lateness_hurried: bool = False
    """Time ran out in the search for the least late schedule, so more limits might be kept."""

    @cached_property
    def behind(self) -> list[Lateness]:
        """The jobs later than their tolerance, and the due days that no job serves."""
        return _list_behind(self.instance, self.costing)

    @property
    def past_limits(self) -> list[Lateness]:
        return self.costing.late + [late for late in self.behind if late.task.due and late.task.due.is_deadline]

    @property
    def is_short(self) -> bool:
        return not all(is_overdue(self.instance, late) for late in self.past_limits)


def _list_behind(instance: Instance, costing: Costing) -> list[Lateness]:
    """A due day that no job serves has no `order`. Overdue work counts from the day on which it really fell due."""
    visits, behind = defaultdict(list), []
    for job in costing.jobs:
        visits[job.task.id].append(job.order)
    for task in instance.tasks:
        if (due := task.due) is None or not due.days:
            continue
        served = {due.served_on(visit.day): visit for visit in reversed(visits[task.id])}
        for number, day in enumerate(due.days):
            visit = served.get(day)
            due_day = day if number or due.overdue_since_day is None else due.overdue_since_day
            if visit is None:
                behind.append(Lateness(task, due_day, next(iter(due.days[number + 1 :]), instance.end_day), None))
            elif visit.day > due_day + due.tolerance_days * (not due.is_deadline):
                behind.append(Lateness(task, due_day, visit.day, visit))
    return behind


def solve_within_capacity(
    instance: Instance, limit_seconds: float, gap: float, start: Schedule = (), fixed: Schedule = ()
) -> Solved:
    """First as it stands. Failing that, find the least lateness, fix it, and make the rest as cheap as can be.

    `fixed` is the pinned work alone, which must fit.
    """
    clock = Clock(limit_seconds)
    result, costing = solve_checked(
        instance, Clock(limit_seconds, patience_seconds=0.4 * limit_seconds), gap, [start, fixed], explain=False
    )
    if costing:
        return Solved(instance, result, costing)
    job_cost = once_for_like(instance.cheapest_job_cost)
    dearest = max(job_cost(task) + task.failure_cost + sum(task.kept_orders.values()) for task in instance.tasks)
    dearest += max((group.stop_cost for group in instance.stop_groups), default=0)
    dearest += max((shift.call_out_cost for order in instance.orders for shift in order.crews.values()), default=0)
    # Only a part that would otherwise be late may enter a frozen visit: first those that must, then any still late.
    entering = {task.id for task in instance.tasks if _is_due_within_freeze(instance, task)}
    for share_of_time in (0.35, 0.3):
        opened = (
            task.model_copy(update={"closed_orders": task.barred_orders}) if task.id in entering else task
            for task in instance.tasks
        )
        soft = instance.model_copy(update={"late_cost_per_day": 3 * dearest + 1, "tasks": tuple(opened)})
        least_late, lateness = solve_checked(soft, Clock(clock.seconds_left * share_of_time), gap, [start, fixed])
        if lateness is None:
            raise PinsError(f"its pins cannot hold. {' '.join(least_late.explanation)}")
        if not (
            shut_out := {late.task.id for late in lateness.late if late.task.closed_orders != late.task.barred_orders}
        ):
            break
        entering, start = entering | shut_out, least_late.executions
    assert lateness is not None
    waived, is_hurried = (
        _waive(instance, lateness),
        least_late.status != "optimal" and least_late.stopped_by == "time_limit",
    )
    result, costing = solve_checked(waived, Clock(0.8 * clock.seconds_left), gap, [least_late.executions])
    assert costing is not None, "the least late schedule keeps the waived limits"
    if not all(is_overdue(waived, late) for late in costing.late):
        shortfalls = find_shortfalls(_excuse_overdue(soft, costing), Clock(max(clock.seconds_left, 0.5)))
        result = result.model_copy(update={"shortfalls": tuple(shortfalls)})
    return Solved(waived, result.model_copy(update={"seconds": clock.seconds}), costing, is_hurried)


def _is_due_within_freeze(instance: Instance, task: Task) -> bool:
    """Whether the part reaches its limit before any visit that is open to it."""
    able = (order for order in instance.orders if any(task.crews is None or crew in task.crews for crew in order.crews))
    first_open = next((order.day for order in able if order.id not in task.closed_orders), instance.end_day)
    return task.limit_days - task.age_against_limit < first_open


def is_overdue(instance: Instance, late: Lateness) -> bool:
    """Whether the part was past its limit before any order could take it, and is now planned."""
    if late.task.due and late.task.due.is_deadline:
        return late.order is not None and (late.due_day <= 0 or late.due_day < instance.orders[0].day)
    return late.order is not None and _is_first(late) and _first_chance_if_overdue(instance, late.task) is not None


def _is_first(late: Lateness) -> bool:
    return late.due_day == late.task.limit_days - late.task.age_against_limit


def _first_chance_if_overdue(instance: Instance, task: Task) -> Order | None:
    able = (order for order in instance.orders if any(task.crews is None or crew in task.crews for crew in order.crews))
    first = next(able, None)
    return first if first is not None and task.limit_days - task.age_against_limit < first.day else None


def _waive(instance: Instance, costing: Costing) -> Instance:
    """Allow each task the lateness that it has in this costing and no more, by pinning its jobs up to the last late one."""
    orders_of = defaultdict(list)
    for job in costing.jobs:
        orders_of[job.task.id].append(job.order)
    late_until = {late.task.id: late.end_day for late in costing.late}

    def waive(task: Task) -> Task:
        orders, until = orders_of[task.id], late_until.get(task.id)
        if task.life and not (task.max_interval_days or task.max_use_days):
            return task
        closed = tuple(order for order in task.closed_orders if order not in {used.id for used in orders})
        if (
            not orders
            and not task.life
            and instance.horizon_end == "free"
            and task.age_days + instance.end_day >= task.nominal_days
        ):
            until = instance.end_day  # It is due by Eq. 7, and there was no room.
        pinned = {pin.order for pin in task.pins}
        fixed = [
            Pin(order=order.id)
            for order in orders
            if until is not None and order.day <= until and order.id not in pinned
        ]
        return task.model_copy(
            update={"closed_orders": closed, "limit_waived_until_day": until, "pins": (*task.pins, *fixed)}
        )

    return instance.model_copy(update={"tasks": tuple(map(waive, instance.tasks))})


def _excuse_overdue(instance: Instance, costing: Costing) -> Instance:
    """The hard limits again, but for those already passed: no extra minutes can fix the past."""
    planned = {late.task.id: late.order for late in costing.late if is_overdue(instance, late)}

    def excuse(task: Task) -> Task:
        order = planned.get(task.id) or _first_chance_if_overdue(instance, task)
        return task.model_copy(update={"limit_waived_until_day": order.day}) if order else task

    return instance.model_copy(update={"tasks": tuple(map(excuse, instance.tasks)), "late_cost_per_day": None})
