"""Finding the tasks that need work, but that no visit of their site can take."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from taskplan.models.history.parts import ESTIMATE, list_components
from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.planning.bookings import Bookings
from taskplan.models.planning.instance.part import Part
from taskplan.models.planning.instance.sites import build_orders, coming_visits
from taskplan.models.reliability.policy.best_interval import best_policy, cost_per_day
from taskplan.models.reliability.policy.rows import Estimate, TaskRow, new_part_task
from taskplan.schemas.findings import SEPARATOR, Finding
from taskplan.schemas.formats.instance import Instance, Order, Task
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.wording import counted, money


def why_no_visit_fits(task: Task, orders: tuple[Order, ...], crews: tuple[str, ...] | None) -> str | None:
    """The reason and its fix, if there are visits and none can take the job. `crews` are those that tasks names."""
    bookings = Bookings()
    if not orders or any(bookings.has_room(task, order, crew) for order in orders for crew in order.crews):
        return None
    shifts = [shift for order in orders for crew, shift in order.crews.items() if crews is None or crew in crews]
    if not shifts:
        return (
            f"its crew, {' or '.join(crews or ())}, is on no visit. Add the crew to the calendar, or another to tasks"
        )
    shift = max(shifts, key=lambda shift: shift.minutes - task.duration_minutes / shift.technicians)
    needed = task.duration_minutes / shift.technicians + task.warmup_minutes
    if needed <= shift.minutes:
        return "its warm-up is longer than the time of another crew on each visit. Lengthen that crew's time"
    return (
        f"it takes {counted(shift.technicians, 'technician')} {needed:,.0f} minutes, and the best visit has "
        f"{shift.minutes:,.0f} to book. Lengthen a visit, or add technicians"
    )


def warn_of_unplaceable(instance: Instance, parts: Mapping[str, Part], currency: str) -> Iterator[Finding]:
    """One for each row of tasks whose jobs would pay or are required, and fit no visit."""
    groups = defaultdict(list)
    for task in instance.tasks:
        if not (task.run_to_failure or (task.one_off and task.one_off.is_only)):
            groups[parts[task.id].family].append(task)
    for (component, *_), tasks in sorted(groups.items()):
        if reason := why_no_visit_fits(tasks[0], instance.orders, parts[tasks[0].id].row.crews):
            lost = YEAR_DAYS * sum(_lost_per_day(instance, task) for task in tasks)
            has_limit = math.isfinite(tasks[0].limit_days)
            harm = "Their hard limit cannot be kept" if has_limit else f"That loses {money(lost, currency)} a year"
            text = (
                f"No visit can take {component}: {reason}. Until then {counted(len(tasks), 'part')} get no job. {harm}."
            )
            names = SEPARATOR.join(str(parts[task.id].name) for task in tasks)
            yield Finding("act", "fits_no_visit", text, "", names, len(tasks), None if has_limit else lost)


def _lost_per_day(instance: Instance, task: Task) -> float:
    job_cost = instance.long_run_job_cost(task)
    best = best_policy(task, job_cost)
    if math.isinf(best.interval_days):
        return 0
    neglected = cost_per_day(task, job_cost, best.interval_days + 10 * YEAR_DAYS)
    return max(float(neglected) - best.cost_per_day, 0)


def may_have_unplaceable(fleet: Fleet, as_of: date) -> bool:
    """Whether some row of tasks fits no visit of a site that has it. This needs no history."""
    rows = {(row["model"], row["component"]): TaskRow.of(row) for row in fleet.tasks.to_dicts()}
    held = list_components(fleet.machines, fleet.tasks).group_by("site").agg(pl.struct(ESTIMATE).unique())
    calendar = coming_visits(fleet, as_of)
    for site, keys in held.rows():
        orders = build_orders(calendar.filter(site=site), as_of, fleet.settings.max_booked_share)
        for row in (rows[key["task_model"], key["component"]] for key in keys):
            if why_no_visit_fits(new_part_task(row, Estimate.of({})), orders, row.crews):
                return True
    return False
