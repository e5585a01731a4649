"""An instance as arrays: a time-expanded network in which each part is a path through the visits.

`Network` holds the cost of each job `[part, crew, visit]` and of each arc, which is one interval between jobs.
`CapacityRows` holds the minutes `[crew, visit]` that the parts share.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from taskplan.models.reliability.policy.best_interval import closing_cost, interval_charge
from taskplan.models.reliability.policy.likeness import likeness
from taskplan.models.reliability.policy.stop_shares import with_stop_shares
from taskplan.models.solver.clock import Clock
from taskplan.models.solver.jit import Array
from taskplan.schemas.formats.instance import PAST_DEADLINE_SHARE, USE_STEP_DAYS, Due, Instance, Task, use_by
from taskplan.schemas.labour import job_cost

SLACK_MINUTES = 1e-7
"""Rounding in sums of minutes must not make an exact fit look overloaded."""
_NO_BEARING_ON_ARCS: dict[str, object] = {"age_days": 0, "limit_age_days": None, "closed_orders": (), "kept_orders": {}}


class CapacityRows(NamedTuple):
    """The capacity rows. An absent crew has no technicians and no row."""

    minutes: Array  # [crew, visit]
    technicians: Array  # [crew, visit]
    share: Array  # [crew, visit]: 1 / technicians, or 0
    duration: Array  # [part]
    warmup: Array  # [part]


class Network(NamedTuple):
    """Every arc of every part. What is forbidden costs infinity."""

    job: Array  # [part, crew, visit]: its spares and labour
    first: Array  # [part, visit]: from day 0 to the first job
    last: Array  # [part, visit]: from the last job to the end
    idle: Array  # [part]: no job at all
    arcs: Array  # flat: arcs[offset[part] + s * reach[part] + (t - s - 1)] leads from visit s to visit t
    offset: Array  # [part]: like parts have the same
    reach: Array  # [part]: the most visits that one arc spans

    @property
    def arc_count(self) -> int:
        """Of all parts, whether they share them or not."""
        return int(self.reach.sum()) * self.job.shape[2]


def build_rows(instance: Instance) -> CapacityRows:
    shape = (len(instance.crews), len(instance.orders))
    minutes, technicians = np.zeros(shape), np.zeros(shape)
    for k, crew in enumerate(instance.crews):
        for j, visit in enumerate(instance.orders):
            if shift := visit.crews.get(crew.id):
                minutes[k, j], technicians[k, j] = shift.minutes, shift.technicians
    return CapacityRows(
        minutes,
        technicians,
        np.divide(1, technicians, out=np.zeros(shape), where=technicians > 0),
        np.array([task.duration_minutes for task in instance.tasks], dtype=float),
        np.array([task.warmup_minutes for task in instance.tasks], dtype=float),
    )


def fits_alone(rows: CapacityRows) -> Array:
    """[part, crew, visit]: whether the job fits an otherwise empty visit."""
    present = rows.technicians > 0
    shortest_shift = np.where(present, rows.minutes, np.inf).min(axis=0, initial=np.inf)
    warmup = rows.warmup[:, None, None]
    own = rows.duration[:, None, None] * rows.share + warmup
    return present & (own <= rows.minutes + SLACK_MINUTES) & (warmup <= shortest_shift + SLACK_MINUTES)


def build_network(instance: Instance, allowed: Array, clock: Clock | None = None) -> Network:
    """`allowed[part, crew, visit]` says which jobs may take place, as far as capacity goes."""
    instance = with_stop_shares(instance)
    builder = _Builder(instance)
    kinds, kind_of = _kinds(instance.tasks)
    # A part's age and promises bear on its ends and jobs alone, so still more parts share their arcs.
    ageless, arcs_of = _kinds(task.model_copy(update=_NO_BEARING_ON_ARCS) for task in kinds)
    count, visits = len(kinds), len(instance.orders)
    job = np.empty((count, len(instance.crews), visits))
    first, last, idle = np.empty((count, visits)), np.empty((count, visits)), np.empty(count)
    reach = np.array([builder.reach(task) for task in ageless], dtype=np.int64)
    offset = np.concatenate(([0], np.cumsum(reach * visits)))
    arcs = np.empty(offset[-1])
    for i, task in _while_in_time(ageless, clock):
        if reach[i]:
            arcs[offset[i] : offset[i + 1]] = builder.arc_costs(task, reach[i]).ravel()
    for i, task in _while_in_time(kinds, clock):
        job[i] = builder.job_costs(task)
        first[i], last[i], idle[i] = builder.end_costs(task)
        if task.due and task.due.days:
            served, off_day = _serve(task.due, builder.days)
            job[i] += off_day
            first[i] += task.due.miss_cost * served
            last[i] += task.due.miss_cost * (len(task.due.days) - 1 - served)
            idle[i] += task.due.miss_cost * len(task.due.days)
    job, arcs_of = np.ascontiguousarray(np.where(allowed, job[kind_of], np.inf)), arcs_of[kind_of]
    return Network(job, first[kind_of], last[kind_of], idle[kind_of], arcs, offset[arcs_of], reach[arcs_of])


def _kinds(tasks: Iterable[Task]) -> tuple[list[Task], Array]:
    """One task of each kind, and the number of each task's kind."""
    kinds: dict[Hashable, tuple[int, Task]] = {}
    numbers = [kinds.setdefault(likeness(task), (len(kinds), task))[0] for task in tasks]
    return [task for _, task in kinds.values()], np.array(numbers, dtype=np.int64)


def _while_in_time(tasks: list[Task], clock: Clock | None) -> Iterator[tuple[int, Task]]:
    for entry in enumerate(tasks):
        if clock and clock.is_long_past():
            raise TimeoutError
        yield entry


def _serve(due: Due, visit_days: Array) -> tuple[Array, Array]:
    """For each visit, the number of the due day that a job there would serve, and the charge for being off that day."""
    days = np.array(due.days)
    served = np.searchsorted((days[1:] + days[:-1]) / 2, visit_days)
    late_days = visit_days - days[served]
    is_past_deadline = due.is_deadline & (late_days > 0)
    charged_days = np.where(is_past_deadline, late_days, np.maximum(np.abs(late_days) - due.tolerance_days, 0))
    return served, due.cost_per_day * charged_days + PAST_DEADLINE_SHARE * due.miss_cost * is_past_deadline


class _Builder:
    """The costs of one task's jobs and intervals, on the instance's calendar."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.index = {visit.id: j for j, visit in enumerate(instance.orders)}
        self.days = np.array([visit.day for visit in instance.orders], dtype=float)
        self.visits = np.arange(len(self.days))
        self.heads = self.visits[:, None] + self.visits + 1  # [s, lag]
        self.head_days = self.days[np.minimum(self.heads, len(self.days) - 1)]
        gaps = self.head_days - self.days[:, None]
        self.gap_days, inverse = np.unique(gaps, return_inverse=True)
        self.gap_index = inverse.reshape(gaps.shape)
        self.shortest_gap = np.where(self.heads < len(self.days), gaps, np.inf).min(axis=0, initial=np.inf)

    def reach(self, task: Task) -> int:
        if task.run_to_failure and not task.pins:
            return 0
        is_hard = self.instance.late_cost_per_day is None and task.limit_waived_until_day is None
        longest_days = task.limit_days_from(self.days).max(initial=0) if is_hard else math.inf
        return int(np.sum(self.shortest_gap <= min(longest_days, 1e300)))

    def job_costs(self, task: Task) -> Array:
        costs = np.zeros((len(self.instance.crews), len(self.days)))
        pinned = [self.index[pin.order] for pin in task.pins]
        closed = (
            self.visits
            if task.run_to_failure
            else [self.index[visit] for visit in (*task.closed_orders, *task.unavailable_orders)]
        )
        costs[:, closed] = np.inf
        costs[:, pinned] = 0
        if task.retired_on_day is not None:
            costs[:, self.days >= task.retired_on_day] = np.inf
        for visit, charge in task.kept_orders.items():
            costs[:, self.index[visit]] -= charge
        for k, crew in enumerate(self.instance.crews):
            able = (task.crews is None or crew.id in task.crews) and all(p.crew in (None, crew.id) for p in task.pins)
            costs[k] += job_cost(task.spare_cost, task.duration_minutes, crew.cost_per_hour) if able else np.inf
        return costs

    def end_costs(self, task: Task) -> tuple[Array, Array, float]:
        """The first arcs, the last arcs, and the arc that skips every visit."""
        instance, end = self.instance, self.instance.end_day_of(task)
        promised = sum(task.kept_orders.values())
        overdue = max(task.age_against_limit - task.limit_days, 0)
        first, last = np.full((2, len(self.days)), np.inf)
        if task.pins or not task.run_to_failure:
            use = use_by(task.use_curve, self.days)
            first = promised + interval_charge(task, instance.long_run_job_cost(task), use, first=True)
            first += self._breach(task, self.days, self.days + task.age_against_limit - task.limit_days, overdue)
            last = self._breach(task, end, end - self.days - task.limit_days_from(self.days), 0, still_open=True)
            last += closing_cost(instance, task, end - self.days)
        never = self._breach(
            task, end, np.array(end + task.age_against_limit - task.limit_days), overdue, still_open=True
        )
        idle = promised + float(never) + float(closing_cost(instance, task, end, first=True))
        if (
            instance.horizon_end == "free"
            and not task.life
            and task.nominal_days <= use_by(task.use_curve, end) + task.age_days
            and end + (task.age_against_limit if task.use_curve else task.age_days) < task.limit_days
        ):
            idle += float(self._breach(task, end, np.array(0.0), 0, still_open=True))  # Eq. 7
        if task.one_off:
            first += [task.one_off.wait_cost(day) for day in self.days]
            idle += task.one_off.wait_cost(instance.end_day) + task.one_off.miss_cost
        if task.pins:
            pinned = [self.index[pin.order] for pin in task.pins]
            first[min(pinned) + 1 :] = last[: max(pinned)] = idle = np.inf
        return first, last, idle

    def arc_costs(self, task: Task, reach: int) -> Array:
        index, heads = self.gap_index[:, :reach], self.heads[:, :reach]
        lengths, length_of = self.gap_days, index
        if task.use_curve:
            steps = (use_by(task.use_curve, self.days) / USE_STEP_DAYS).astype(np.int64)
            length_of = steps[np.minimum(heads, len(steps) - 1)] - steps[:, None]
            lengths = np.arange(length_of.max() + 1) * USE_STEP_DAYS
        costs = interval_charge(task, self.instance.long_run_job_cost(task), lengths)[length_of]
        if task.one_off and task.one_off.is_only:
            costs += task.one_off.miss_cost
        if math.isfinite(task.limit_days):
            excess_days = self.gap_days[index] - task.limit_days_from(self.days)[:, None]
            costs += self._breach(task, self.head_days[:, :reach], excess_days, 0)
        for pin in task.pins:
            j = self.index[pin.order]
            costs[:j][heads[:j] > j] = np.inf
        if task.due and task.due.days:
            served = _serve(task.due, self.days)[0]
            costs += task.due.miss_cost * np.abs(served[np.minimum(heads, len(served) - 1)] - served[:, None] - 1)
        return costs

    def _breach(
        self, task: Task, end_day: Array | float, excess_days: Array, overdue_days: float, *, still_open: bool = False
    ) -> Array:
        """The cost of intervals that exceed the hard limit by `excess_days`. An open one may not even reach it."""
        late = excess_days >= 0 if still_open else excess_days > 0
        if task.limit_waived_until_day is not None:
            late = late & (end_day > task.limit_waived_until_day)
        rate = self.instance.late_cost_per_day
        return np.where(late, np.inf if rate is None else rate * (excess_days - overdue_days + still_open), 0.0)
