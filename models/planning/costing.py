"""What a schedule costs and which rules it breaks, worked out with none of the solvers' code."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from taskplan.models.reliability.policy.best_interval import closing_cost, interval_charge
from taskplan.models.reliability.policy.likeness import once_for_like
from taskplan.models.reliability.policy.risk import interval_failures
from taskplan.models.reliability.policy.stop_shares import with_stop_shares
from taskplan.schemas.formats.instance import PAST_DEADLINE_SHARE, Due, Instance, OneOff, Order, Task, use_by
from taskplan.schemas.formats.result import Execution

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Job:
    """A planned job with its costs. `interval_days` is the use since the renewal before, even one before day 0."""

    task: Task
    order: Order
    crew: str
    interval_days: float
    labour_cost: float
    failure_cost: float
    stop_cost: float = 0
    """An equal share of its stop."""
    call_out_cost: float = 0
    """An equal share of its crew's call-out."""


@dataclass(frozen=True)
class Lateness:
    """An interval past its hard limit: it was due on `due_day` and runs to `end_day`."""

    task: Task
    due_day: float
    end_day: float
    order: Order | None
    """Where the interval ends; None if it is still open at the end of the plan."""

    @property
    def charged_days(self) -> float:
        """Days late since day 0. An interval left open counts one more, for it ends after the plan."""
        return self.end_day - max(self.due_day, 0) + (self.order is None)


@dataclass
class Costing:
    jobs: list[Job] = field(default_factory=list)
    closing_costs: dict[str, float] = field(default_factory=dict)
    """By task: the charge for the stretch after its last job."""
    charges: dict[str, float] = field(default_factory=dict)
    """By task: its jobs, intervals and last stretch as the solver prices them."""
    steering_cost: float = 0
    """Charges for moves, late days and missed due days. They steer the solver, and nobody pays them."""
    used_minutes: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))
    """By order and crew."""
    late: list[Lateness] = field(default_factory=list)
    broken: list[str] = field(default_factory=list)

    @property
    def planned_cost(self) -> float:
        return sum(job.task.spare_cost + job.labour_cost for job in self.jobs) + self.shared_cost

    @property
    def shared_cost(self) -> float:
        """The stops and the call-outs."""
        return sum(job.stop_cost + job.call_out_cost for job in self.jobs)

    @property
    def cost(self) -> float:
        return self.planned_cost + sum(job.failure_cost for job in self.jobs) + sum(self.closing_costs.values())

    @property
    def objective(self) -> float:
        return sum(self.charges.values()) + self.shared_cost + self.steering_cost


def cost_schedule(instance: Instance, executions: Iterable[Execution]) -> Costing:
    instance, costing = with_stop_shares(instance), Costing()
    orders = {order.id: order for order in instance.orders}
    visits: dict[str, list[tuple[Order, str]]] = {task.id: [] for task in instance.tasks}
    for execution in executions:
        order = orders.get(execution.order)
        if execution.task not in visits or order is None:
            costing.broken.append(f"{execution.task} in order {execution.order}: no such task or order")
        elif execution.crew not in order.crews:
            costing.broken.append(f"{execution.task}: crew {execution.crew} is absent from order {order.id}")
        else:
            visits[execution.task].append((order, execution.crew))
    price, cost_per_hour = once_for_like(partial(_price, instance)), {c.id: c.cost_per_hour for c in instance.crews}
    for task in instance.tasks:
        done = sorted(visits[task.id], key=lambda visit: visit[0].day)
        _add_costs(costing, task, done, price(task, tuple(order.day for order, _ in done)), cost_per_hour)
        if math.isfinite(task.limit_days):
            _check_limits(costing, instance, task, [order for order, _ in done])
        if done or task.pins:
            costing.broken += [f"{task.id}: {rule}" for rule in _broken_assignments(task, done)]
        if task.one_off:
            costing.steering_cost += _one_off_charge(task.one_off, [order.day for order, _ in done], instance.end_day)
    for (order_id, crew), minutes in costing.used_minutes.items():
        available = orders[order_id].crews[crew].minutes
        if minutes > available + TOLERANCE:
            costing.broken.append(f"order {order_id}, crew {crew}: {minutes:.2f} of {available:g} minutes")
    if instance.has_shared_costs:
        costing.jobs = _with_shared_costs(instance, costing.jobs)
    return costing


def _with_shared_costs(instance: Instance, jobs: list[Job]) -> list[Job]:
    stop_cost: dict[str | None, float] = {group.id: group.stop_cost for group in instance.stop_groups}
    in_stop = Counter((job.order.id, job.task.stop_group) for job in jobs)
    in_shift = Counter((job.order.id, job.crew) for job in jobs)
    return [
        replace(
            job,
            stop_cost=stop_cost.get(job.task.stop_group, 0) / in_stop[job.order.id, job.task.stop_group],
            call_out_cost=job.order.crews[job.crew].call_out_cost / in_shift[job.order.id, job.crew],
        )
        for job in jobs
    ]


class _Price(NamedTuple):
    """What follows from the days of a part's jobs, whoever does them."""

    intervals: list[float]
    failure_costs: list[float]
    """Of each interval."""
    charge: float
    """For the intervals and the last stretch, as the solver prices them."""
    closing_cost: float
    due_charge: float


def _price(instance: Instance, task: Task, days: tuple[float, ...]) -> _Price:
    use = use_by(task.use_curve, days)
    intervals, failures, charge = np.diff([-task.age_days, *use]), [], 0.0
    job_cost = instance.long_run_job_cost(task)
    if days:
        failures.append(interval_failures(task, use[0], first=True))
        charge += float(interval_charge(task, job_cost, use[0], first=True))
    if len(days) > 1:
        failures.extend(interval_failures(task, intervals[1:]))
        charge += float(interval_charge(task, job_cost, intervals[1:]).sum())
    stretch_days = instance.end_day_of(task) - (days[-1] if days else 0)
    closing = float(closing_cost(instance, task, stretch_days, first=not days))
    charge += closing
    if task.life and task.replanned:  # What is published is the plain expectation of the schedule as it stands.
        as_it_stands = task.model_copy(update={"replanned": False})
        closing = float(closing_cost(instance, as_it_stands, stretch_days, first=not days))
    failure_costs = [task.failure_cost * float(expected) for expected in failures]
    return _Price(intervals.tolist(), failure_costs, charge, closing, due_charge(task.due, days) if task.due else 0)


def _add_costs(
    costing: Costing, task: Task, done: list[tuple[Order, str]], price: _Price, cost_per_hour: dict[str, float]
) -> None:
    costing.charges[task.id], costing.closing_costs[task.id] = price.charge, price.closing_cost
    for (order, crew), interval, failure_cost in zip(done, price.intervals, price.failure_costs, strict=True):
        labour_cost = task.duration_minutes / 60 * cost_per_hour[crew]
        costing.jobs.append(Job(task, order, crew, interval, labour_cost, failure_cost))
        costing.charges[task.id] += task.spare_cost + labour_cost
        costing.used_minutes[order.id, crew] += task.duration_minutes / order.crews[crew].technicians
        for present in order.crews:
            costing.used_minutes[order.id, present] += task.warmup_minutes
    costing.steering_cost += price.due_charge
    if task.kept_orders:
        used = {order.id for order, _ in done}
        costing.steering_cost += sum(charge for order, charge in task.kept_orders.items() if order not in used)


def due_charge(due: Due, job_days: Sequence[float]) -> float:
    """What jobs on these days are charged for being off their due days, for due days missed, and for jobs too many."""
    if not due.days:
        return 0
    served = [due.served_on(day) for day in job_days]
    charge = due.miss_cost * (len(due.days) + len(served) - 2 * len(set(served)))
    for job_day, due_day in zip(job_days, served, strict=True):
        if due.is_deadline and job_day > due_day:
            charge += due.cost_per_day * (job_day - due_day) + PAST_DEADLINE_SHARE * due.miss_cost
        else:
            charge += due.cost_per_day * max(abs(job_day - due_day) - due.tolerance_days, 0)
    return charge


def _one_off_charge(one_off: OneOff, job_days: list[float], end_day: float) -> float:
    misses = one_off.is_only * (len(job_days) - 1) if job_days else 1
    return one_off.wait_cost(min(job_days, default=end_day)) + misses * one_off.miss_cost


def _check_limits(costing: Costing, instance: Instance, task: Task, done: list[Order]) -> None:
    late, last_day, end_day = [], -task.age_against_limit, instance.end_day_of(task)
    limit_days = task.limit_days
    for order, next_limit_days in zip(done, task.limit_days_from([order.day for order in done]).tolist(), strict=True):
        if order.day - last_day > limit_days:
            late.append(Lateness(task, last_day + limit_days, order.day, order))
        last_day, limit_days = order.day, next_limit_days
    if end_day - last_day >= limit_days:
        late.append(Lateness(task, last_day + limit_days, end_day, None))
    costing.late += late

    def is_waived(day: float) -> bool:
        return task.limit_waived_until_day is not None and day <= task.limit_waived_until_day

    def breach(rule: str, days: float) -> None:
        if instance.late_cost_per_day is None:
            costing.broken.append(f"{task.id}: {rule}")
        else:
            costing.steering_cost += instance.late_cost_per_day * days

    for lateness in late:
        if not is_waived(lateness.end_day):
            breach(f"reaches its limit of {task.limit_days:g} days on day {lateness.due_day:g}", lateness.charged_days)
    # Eq. 7 of the paper belongs to its own curve and horizon end.
    end_age_days = task.age_days + use_by(task.use_curve, end_day)
    due = instance.horizon_end == "free" and not task.life and end_age_days >= task.nominal_days
    if due and not done and not late and not is_waived(end_day):
        breach("due within the horizon but never done", 1)


def _broken_assignments(task: Task, done: list[tuple[Order, str]]) -> Iterable[str]:
    crew_in = {order.id: crew for order, crew in done}
    pinned = {pin.order for pin in task.pins}
    if len(crew_in) < len(done):
        yield "twice in one order"
    if len(set(crew_in.values())) > 1:
        yield "done by more than one crew"
    for order_id, crew in crew_in.items():
        if task.crews is not None and crew not in task.crews:
            yield f"crew {crew} is not qualified"
        if order_id not in pinned and (
            task.run_to_failure or order_id in (*task.closed_orders, *task.unavailable_orders)
        ):
            yield f"may not be done in order {order_id}"
    if done and not task.serves_after(done[-1][0].day):
        yield "done after its machine is retired"
    for pin in task.pins:
        if pin.order not in crew_in or pin.crew not in (None, crew_in[pin.order]):
            yield f"its pin in order {pin.order} is not kept"
