"""The visits to which some jobs of a plan could be moved, and what each would cost."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from taskplan.models.planning.bookings import Bookings
from taskplan.models.planning.costing import cost_schedule
from taskplan.models.reliability.policy.stop_shares import with_stop_shares
from taskplan.schemas.formats.instance import Instance, Order, Task
from taskplan.schemas.formats.result import Execution


class MoveOption(NamedTuple):
    order: str
    has_room: bool
    """If not, jobs that are not pinned there must make way."""
    extra_cost: float
    """If no other job moves."""
    is_late: bool
    """Whether it takes a part further past a hard limit."""
    is_merged: bool
    """Whether a part has a job there already, so that it gets one fewer."""


def move_options(
    instance: Instance, plan: Sequence[Execution], task_ids: Collection[str], from_order: str
) -> Iterator[MoveOption]:
    """Each other visit that the work is possible at, and that can take all the jobs."""
    tasks, orders = {task.id: task for task in instance.tasks}, {order.id: order for order in instance.orders}
    moved = sorted((tasks[name] for name in task_ids if name in tasks), key=lambda task: -task.duration_minutes)
    by_order: dict[str, list[Execution]] = defaultdict(list)
    for job in plan:
        by_order[job.order].append(job)
    touched = _touched_part_of(instance, plan, moved)
    touched_ids = {task.id for task in touched.tasks}
    own = [job for job in plan if job.task in touched_ids]
    before, usual = cost_schedule(touched, own), {job.task: job.crew for job in own}
    staying = [job for job in own if not (job.order == from_order and job.task in task_ids)]
    for order in instance.orders:
        if order.id == from_order or any(
            order.id in task.unavailable_orders or not task.serves_after(order.day) for task in moved
        ):
            continue
        others = [job for job in by_order[order.id] if job.task not in task_ids]
        pinned = [job for job in others if any(pin.order == order.id for pin in tasks[job.task].pins)]
        for booked in (others, pinned):
            bookings = Bookings()
            for job in booked:
                bookings.book(tasks[job.task], orders[job.order], job.crew)
            if jobs := _fit(moved, order, bookings, usual):
                rest = [job for job in staying if not (job.order == order.id and job.task in task_ids)]
                after = cost_schedule(touched, rest + jobs)
                days_late = [sum(late.charged_days for late in costing.late) for costing in (before, after)]
                is_late, is_merged = days_late[1] > days_late[0], len(rest) < len(staying)
                yield MoveOption(order.id, booked is others, after.cost - before.cost, is_late, is_merged)
                break


def _touched_part_of(instance: Instance, plan: Sequence[Execution], moved: list[Task]) -> Instance:
    """The moved tasks and those that share their stops. A call-out that other work pays for is free to them."""
    groups, names = {task.stop_group for task in moved} - {None}, {task.id for task in moved}
    tasks = {
        task.id: task for task in with_stop_shares(instance).tasks if task.id in names or task.stop_group in groups
    }
    called = {(job.order, job.crew) for job in plan if job.task not in tasks}
    orders = []
    for order in instance.orders:
        paid = (crew for crew in order.crews if (order.id, crew) in called)
        free = {crew: order.crews[crew].model_copy(update={"call_out_cost": 0}) for crew in paid}
        orders.append(order.model_copy(update={"crews": order.crews | free}))
    return instance.model_copy(update={"tasks": tuple(tasks.values()), "orders": tuple(orders)})


def _fit(tasks: list[Task], order: Order, bookings: Bookings, usual: dict[str, str]) -> list[Execution]:
    """A job for each task, by its usual crew where that has room; or none, unless all fit."""
    jobs = []
    for task in tasks:
        if not (able := [crew for crew in order.crews if bookings.has_room(task, order, crew)]):
            return []
        crew = usual[task.id] if usual.get(task.id) in able else able[0]
        bookings.book(task, order, crew)
        jobs.append(Execution(task=task.id, order=order.id, crew=crew))
    return jobs
