"""Taking in a planner's change without reshuffling the machines that it does not touch."""

from collections import defaultdict
from dataclasses import replace

from taskplan.models.planning.bookings import Bookings
from taskplan.models.planning.checked import solve_checked
from taskplan.models.planning.continuity import Continuation
from taskplan.models.solver.clock import Clock
from taskplan.schemas.formats.instance import Pin, Task
from taskplan.schemas.formats.result import Execution
from taskplan.schemas.tables.site import SiteInputs


def has_new_changes(inputs: SiteInputs) -> bool:
    if inputs.previous is None or inputs.resumes:
        return False
    return bool(inputs.before_undone or set(inputs.change_ids) - set(inputs.previous.summary.change_ids))


def mend(inputs: SiteInputs, continuation: Continuation, seconds: float) -> Continuation:
    """Replan the touched machines alone, as a start. On the others, every job is charged for moving as if it were near."""
    instance, jobs = continuation.instance, defaultdict(list)
    for job in continuation.last_plan:
        jobs[job.task].append(job)
    touched = _touched(continuation, jobs)
    every_order, charge = tuple(order.id for order in instance.orders), inputs.settings.least_move_saving

    def held(task: Task) -> Task:
        pins = tuple(Pin(order=job.order, crew=job.crew) for job in jobs[task.id])
        return task.model_copy(update={"pins": pins, "closed_orders": every_order})

    def charged(task: Task) -> Task:
        return task.model_copy(update={"kept_orders": dict.fromkeys(task.kept_orders, charge)})

    narrow, whole = (
        instance.model_copy(update={"tasks": tuple(task if task.id in touched else how(task) for task in instance.tasks)})
        for how in (held, charged)
    )
    result, costing = solve_checked(narrow, Clock(seconds), 0, [continuation.last_plan], explain=False)
    return replace(continuation, instance=whole, last_plan=result.executions if costing else continuation.last_plan)


def _touched(continuation: Continuation, jobs: dict[str, list[Execution]]) -> set[str]:
    """The tasks whose published jobs no longer stand, and those that share their stops."""
    instance, bookings = continuation.instance, Bookings()
    orders, tasks = {order.id: order for order in instance.orders}, {task.id: task for task in instance.tasks}
    touched = set()
    for task in instance.tasks:
        promise, planned = continuation.promises.get(task.id), {job.order: job.crew for job in jobs[task.id]}
        keeps_pins = all(pin.order in planned and pin.crew in (None, planned[pin.order]) for pin in task.pins)
        has_slipped = promise is None or promise.renewed_on or promise.missed_on
        if has_slipped or not keeps_pins or planned.keys() - task.kept_orders.keys():
            touched.add(task.id)
    fixed = {(job.task, job.order) for job in continuation.fixed}
    for job in continuation.fixed:
        bookings.book(tasks[job.task], orders[job.order], job.crew)
    standing = [job for name in sorted(tasks.keys() - touched) for job in jobs[name] if (name, job.order) not in fixed]
    overfull = set()
    for job in standing:
        if bookings.has_room(tasks[job.task], orders[job.order], job.crew):
            bookings.book(tasks[job.task], orders[job.order], job.crew)
        else:
            overfull.add(job.order)
    touched |= {job.task for job in standing if job.order in overfull}
    groups = {tasks[name].stop_group for name in touched} - {None}
    return touched | {task.id for task in instance.tasks if task.stop_group in groups}
