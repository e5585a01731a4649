"""Why a job sits on its date: what the visit before and the visit after would do instead."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from taskplan.models.planning.bookings import Bookings
from taskplan.models.planning.costing import Costing, Job
from taskplan.models.reliability.policy import closing_cost, interval_charge
from taskplan.schemas.formats.instance import Instance, Order
from taskplan.schemas.wording import money


def explain_dates(instance: Instance, costing: Costing, currency: str) -> dict[tuple[str, str], str]:
    """By task and order. Each job is moved alone, with its crew, and all else stays."""
    bookings, jobs_of = Bookings(), defaultdict(list)
    bookings.minutes.update(costing.used_minutes)
    for job in costing.jobs:
        jobs_of[job.task.id].append(job)
    neighbours: dict[tuple[str, str], tuple[Order | None, Order | None]] = {}
    for crew in instance.crews:
        visits = [None, *(order for order in instance.orders if crew.id in order.crews), None]
        neighbours |= {
            (crew.id, order.id): (before, after)
            for before, order, after in zip(visits, visits[1:], visits[2:], strict=False)
            if order
        }
    reasons = {}
    for task, jobs in jobs_of.items():
        options = [(job.order, *neighbours[job.crew, job.order.id]) for job in jobs]
        costs, is_late = _costs_on(
            instance, jobs, np.array([[(order or row[0]).day for order in row] for row in options])
        )
        for job, (_, *others), extras, lates in zip(
            jobs, options, (costs[:, 1:] - costs[:, :1]).tolist(), is_late[:, 1:].tolist(), strict=True
        ):
            taken = {other.order.id for other in jobs}
            verdicts = (
                _verdict(job, *option, taken, bookings, currency) for option in zip(others, extras, lates, strict=True)
            )
            reasons[task, job.order.id] = " ".join(_sentences(others, verdicts))
    return reasons


def _sentences(others: list[Order | None], verdicts: Iterator[str]) -> Iterator[str]:
    for side, order, verdict in zip(("before", "after"), others, verdicts, strict=True):
        yield (
            f"The visit {side} {verdict}."
            if order
            else f"It is the crew's {'first' if side == 'before' else 'last'} visit."
        )


def _costs_on(instance: Instance, jobs: list[Job], days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The risk on both sides of each job, were it on each of `days[job]`, and whether either side would pass the limit."""
    task, planned = jobs[0].task, days[:, :1]
    before = days - np.vstack([[-task.age_days], planned[:-1]])
    after = np.vstack([planned[1:], [instance.end_day_of(task)]]) - days
    charge = partial(interval_charge, task, instance.long_run_job_cost(task))
    costs_before = np.vstack([charge(days[0], first=True), charge(before[1:])])
    costs_after = np.vstack([charge(after[:-1]), closing_cost(instance, task, after[-1])])
    before[0] += task.age_against_limit - task.age_days
    is_late = np.maximum(before, after) > task.limit_days
    is_late[-1] |= after[-1] >= task.limit_days
    return costs_before + costs_after, is_late


def _verdict(
    job: Job, order: Order | None, extra: float, is_late: bool, taken: set[str], bookings: Bookings, currency: str
) -> str:
    task = job.task
    if order is None or order.id in taken:
        return "has this job too"
    if not task.serves_after(order.day):
        return "comes after the machine's retirement"
    if is_late:
        return f"would break the limit of {task.limit_days:,.0f} days"
    if extra >= 0.5:
        return f"would cost {money(extra, currency)} more"
    gain = f"would save {money(-extra, currency)}" if extra <= -0.5 else "would cost about the same"
    if order.id in task.closed_orders:
        return f"{gain}, but is frozen"
    if not bookings.has_room(task, order, job.crew):
        return f"{gain}, but is full"
    return f"{gain}, too little to move a published job" if job.order.id in task.kept_orders and extra <= -0.5 else gain
