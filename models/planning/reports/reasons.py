"""Why a job sits on its date: what the visit before and the visit after would do instead."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from taskplan.models.planning.bookings import Bookings
from taskplan.models.planning.costing import Costing, Job
from taskplan.models.planning.instance.part import PartName
from taskplan.models.planning.reports.sharing import Pull, Sharing
from taskplan.models.reliability.policy.best_interval import closing_cost, interval_charge
from taskplan.models.reliability.policy.likeness import once_for_like
from taskplan.schemas.formats.instance import Instance, Order, Task, use_by
from taskplan.schemas.wording import money

_BREAKS_LIMIT = "would break the limit"


def cannot_wait(reason: str) -> bool:
    """Whether a job with this reason for its date would pass a hard limit by the crew's next visit."""
    return f"The visit after {_BREAKS_LIMIT}" in reason


def explain_dates(
    instance: Instance, costing: Costing, currency: str, names: Mapping[str, PartName]
) -> dict[tuple[str, str], str]:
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
    reasons, sharing = dict[tuple[str, str], str](), Sharing(instance, costing)
    pulls = {
        (job.task.id, job.order.id): pull for jobs in jobs_of.values() for job, pull in _pulls(instance, jobs, sharing)
    }
    costs_on = once_for_like(partial(_costs_on, instance))
    for task, jobs in jobs_of.items():
        if due := jobs[0].task.due:
            habit = f"It is due every {f'{due.interval_days:,.0f} days' if due.interval_days > 1 else 'visit'}."
            reasons |= {(task, job.order.id): habit for job in jobs}
            continue
        options = [(job.order, *neighbours[job.crew, job.order.id]) for job in jobs]
        costs, is_late = costs_on(jobs[0].task, *(tuple((order or row[0]).day for order in row) for row in options))
        for job, (_, *others), extras, lates in zip(
            jobs, options, (costs[:, 1:] - costs[:, :1]).tolist(), is_late[:, 1:].tolist(), strict=True
        ):
            taken = {other.order.id for other in jobs}
            verdicts = (
                _verdict(job, order, extra, is_late, taken, bookings, sharing, currency)
                for order, extra, is_late in zip(others, extras, lates, strict=True)
            )
            reasons[task, job.order.id] = " ".join([*sharing.explain(job, pulls, names), *_sentences(others, verdicts)])
    return reasons


def _pulls(instance: Instance, jobs: list[Job], sharing: Sharing) -> Iterator[tuple[Job, Pull]]:
    """The jobs of one part that would be cheaper on another visit, were it not for what they share."""
    if jobs[0].task.due or not any(sharing.is_shared(job) for job in jobs):
        return
    task = jobs[0].task
    visits = [order for order in instance.orders if jobs[0].crew in order.crews and task.serves_after(order.day)]
    days, planned = np.array([order.day for order in visits]), np.array([[job.order.day] for job in jobs])
    is_between = (days > np.vstack([[-1], planned[:-1]])) & (days < np.vstack([planned[1:], [np.inf]]))
    costs, is_late = _costs_on(instance, task, *np.hstack([planned, np.where(is_between, days, planned)]))
    gains = np.where(is_late[:, 1:], 0, costs[:, :1] - costs[:, 1:])
    for job, gain, best in zip(jobs, gains.max(axis=1), gains.argmax(axis=1), strict=True):
        if 0.5 <= gain <= sharing.extra_cost(job, visits[best]):
            yield job, Pull(job.order.day - visits[best].day, visits[best])


def _sentences(others: list[Order | None], verdicts: Iterator[str]) -> Iterator[str]:
    for side, order, verdict in zip(("before", "after"), others, verdicts, strict=True):
        yield (
            f"The visit {side} {verdict}."
            if order
            else f"It is the crew's {'first' if side == 'before' else 'last'} visit."
        )


def _costs_on(instance: Instance, task: Task, *choices: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """The risk on both sides of each job, were it on each of its `choices` of day, and whether either side would pass the limit.

    A job's first choice is its planned day.
    """
    days = np.array(choices)
    planned = days[:, :1]
    use = use_by(task.use_curve, days)
    before = days - np.vstack([[-task.age_against_limit], planned[:-1]])
    after = np.vstack([planned[1:], [instance.end_day_of(task)]]) - days
    charge = partial(interval_charge, task, instance.long_run_job_cost(task))
    costs_before = np.vstack([charge(use[0], first=True), charge(use[1:] - use[:-1, :1])])
    costs_after = np.vstack([charge(use[1:, :1] - use[:-1]), closing_cost(instance, task, after[-1])])
    limits = task.limit_days_from(days)
    is_late = (before > np.vstack([[task.limit_days], limits[:-1, :1]])) | (after > limits)
    is_late[-1] |= after[-1] >= limits[-1]
    return costs_before + costs_after, is_late


def _verdict(
    job: Job,
    order: Order | None,
    extra: float,
    is_late: bool,
    taken: set[str],
    bookings: Bookings,
    sharing: Sharing,
    currency: str,
) -> str:
    task = job.task
    if order is None or order.id in taken:
        return "has this job too"
    if not task.serves_after(order.day):
        return "comes after the machine's retirement"
    if is_late:
        return _BREAKS_LIMIT + ("" if task.max_use_days else f" of {task.limit_days:,.0f} days")
    extra += (shared := sharing.extra_cost(job, order))
    if extra >= 0.5:
        added = " and ".join(f"a {occasion.kind}" for occasion in sharing.added(job, order)) if shared > 0 else ""
        return f"would cost {money(extra, currency)} more{added and f', with {added} of its own'}"
    gain = f"would save {money(-extra, currency)}" if extra <= -0.5 else "would cost about the same"
    if order.id in task.barred_orders:
        return f"{gain}, but the planner keeps it out"
    if order.id in task.closed_orders:
        return f"{gain}, but is frozen"
    if not bookings.has_room(task, order, job.crew):
        return f"{gain}, but is full"
    return f"{gain}, too little to move a published job" if job.order.id in task.kept_orders and extra <= -0.5 else gain
