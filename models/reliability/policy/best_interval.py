"""The best long-run policy of one part, and what it implies for the last stretch of a plan."""

import math
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.policy.cycles import cycle_of
from taskplan.models.reliability.policy.risk import interval_failures, risk_of
from taskplan.schemas.formats.instance import Instance, Task, use_by

LEAST_WORTHWHILE_SAVING = 0.005
"""Prevention that saves less than this share of running to failure is within the grid's error."""

_PARTICULARS = {
    "id": "",
    "age_days": 0,
    "limit_age_days": None,
    "use_curve": None,
    "pins": (),
    "due": None,
    "one_off": None,
    "unavailable_orders": (),
    "closed_orders": (),
    "barred_orders": (),
    "kept_orders": None,
    "retired_on_day": None,
    "stop_group": None,
    "stop_share": None,
}


@dataclass(frozen=True)
class Policy:
    """The cheapest way to go on for ever, capacity ignored. An infinite interval is run to failure."""

    interval_days: float
    cost_per_day: float


def cost_per_day(task: Task, job_cost: float, interval_days: ArrayLike) -> Floats:
    """Long-run cost of replacing at a fixed interval: of age if the task is `replanned`, else of the calendar."""
    if task.life and task.replanned:
        cycle = cycle_of(task.life, interval_days)
        return cycle.cost(job_cost, task.failure_cost) / np.maximum(cycle.days, 1e-300)
    return (job_cost + task.failure_cost * interval_failures(task, interval_days)) / np.asarray(interval_days)


def interval_charge(task: Task, job_cost: float, days: ArrayLike, *, first: bool = False) -> Floats:
    """What the solver pays for an interval, beside the job that ends it.

    In a plan that is remade, a failure that replaces the part also saves that job. The rest of the interval is then
    charged at the long-run rate of intervals so long, or of the best one if this is shorter. Charging the best rate
    throughout would make a whole year's neglect cost only one failure.
    """
    if not (task.life and task.replanned) or math.isinf(best_days := best_policy(task, job_cost).interval_days):
        return task.failure_cost * interval_failures(task, days, first=first)
    cycle = cycle_of(task.life, days, task.age_days if first else 0)
    rest = (np.maximum(days, 0) - cycle.days) * cost_per_day(task, job_cost, np.maximum(days, best_days))
    return cycle.cost(job_cost, task.failure_cost) + rest - job_cost


def best_policy(task: Task, job_cost: float) -> Policy:
    return _long_run(task, job_cost).policy


def best_rates(task: Task, job_costs: Floats) -> Floats:
    """The least long-run cost a day, at each of several costs of a job."""
    intervals = _candidate_intervals(task)
    free = cost_per_day(task, 0, intervals)
    rates = (free + job_costs[:, None] * (cost_per_day(task, 1, intervals) - free)).min(axis=1)
    if math.isinf(task.limit_days):
        return np.minimum(rates, task.failure_cost * risk_of(task).failures_per_day_unattended)
    return rates


def without_particulars(task: Task) -> Task:
    """The task without its machine's fields, as a cache key."""
    return task.model_copy(update=_PARTICULARS)


class _LongRun:
    """A task's costs from new at each candidate interval, which all its machines share."""

    def __init__(self, task: Task, job_cost: float) -> None:
        self._task, self._job_cost = task, job_cost
        self.intervals = _candidate_intervals(task)
        self._rates = cost_per_day(task, job_cost, self.intervals)
        best = int(self._rates.argmin())
        self.policy = Policy(float(self.intervals[best]), float(self._rates[best]))
        if math.isinf(task.limit_days):
            unattended = task.failure_cost * risk_of(task).failures_per_day_unattended
            # A cost that still falls at the longest interval has no least.
            never_pays = bool(task.life) and best == len(self.intervals) - 1
            if task.run_to_failure or never_pays or self._rates[best] >= unattended * (1 - LEAST_WORTHWHILE_SAVING):
                self.policy = Policy(math.inf, unattended)

    @cached_property
    def least_net(self) -> Floats:
        if self._task.life and self._task.replanned:
            charges = interval_charge(self._task, self._job_cost, self.intervals)
        else:
            charges = self._rates * self.intervals - self._job_cost
        return _least_from_each(charges - self.policy.cost_per_day * self.intervals)


_LONG_RUNS: dict[tuple[object, ...], _LongRun] = {}
_MOST_LONG_RUNS = 16_384
"""Of 15 kB each. A site with more kinds of part works each out again in every pass."""
_shared_fields = attrgetter(*(name for name in Task.model_fields if name not in _PARTICULARS))


def _long_run(task: Task, job_cost: float) -> _LongRun:
    """Cached by the task's own fields, since copying it for a key would take as long as the sums."""
    key = (job_cost, *_shared_fields(task))
    if (found := _LONG_RUNS.get(key)) is None:
        if len(_LONG_RUNS) >= _MOST_LONG_RUNS:
            _LONG_RUNS.clear()
        found = _LONG_RUNS[key] = _LongRun(without_particulars(task), job_cost)
    return found


def closing_cost(instance: Instance, task: Task, days: ArrayLike, *, first: bool = False) -> Floats:
    """What is charged for a last stretch of `days` with no job.

    A free end charges nothing under the three-point curve. A fitted life has no deadline, so it must still
    pay the stretch's risk, or doing nothing at all would be the best plan.

    Under a priced end, the stretch is completed in the cheapest way after the horizon, and the days after the horizon are
    credited at the best long-run rate. What is left is the stretch's own risk and the share of the next
    replacement that it uses up, so that neither hurrying nor deferring work across the end pays.
    """
    days = np.asarray(days, dtype=float)[()]
    if task.use_curve:
        end_day = instance.end_day_of(task)
        days = use_by(task.use_curve, end_day) - use_by(task.use_curve, end_day - days)
    if not task.life and (instance.horizon_end == "free" or task.due):
        return np.zeros_like(days)
    job_cost = instance.long_run_job_cost(task)
    long_run = _long_run(task, job_cost)
    policy = long_run.policy
    if instance.horizon_end == "free" or math.isinf(policy.interval_days) or not task.serves_after(instance.end_day):
        return task.failure_cost * interval_failures(task, days, first=first)
    # The next chance comes one usual gap between visits after the end; or the last visit would lose its work to it.
    wait_days, room_days = (
        instance.end_day / max(len(instance.orders), 1),
        task.limit_days - (task.age_against_limit if first else 0),
    )
    if first and task.use_curve and math.isfinite(room_days):
        room_days = float(use_by(task.use_curve, room_days))
    soonest = days + wait_days
    charge, charge_soonest = interval_charge(task, job_cost, np.array([days, soonest]), first=first)
    ends: Floats
    if first and task.life and soonest.min() >= policy.interval_days:
        ends, least_net = np.empty(0), np.array([np.inf])  # Past the best interval, waiting longer never pays.
    elif first:
        ends = _candidate_intervals(task)[::3] if task.life else _candidate_intervals(task) - task.age_days
        ends = np.append(ends[(ends < room_days) & (ends >= soonest.min())], [room_days] * math.isfinite(room_days))
        least_net = _least_from_each(interval_charge(task, job_cost, ends, first=True) - policy.cost_per_day * ends)
    else:
        ends, least_net = long_run.intervals, long_run.least_net
    net = charge_soonest - policy.cost_per_day * soonest
    completed = np.minimum(net, least_net[np.searchsorted(ends, soonest)]) + policy.cost_per_day * days
    with_next_job = job_cost + np.where(soonest <= room_days, completed, charge + policy.cost_per_day * wait_days)
    return np.maximum(charge, with_next_job) * (1 + instance.end_surcharge * (task.stop_group is not None))


def _least_from_each(net_costs: Floats) -> Floats:
    """For each end, the least of risk less credit at it or any later one; and infinity for after the last."""
    return np.concatenate((np.minimum.accumulate(net_costs[::-1])[::-1], [np.inf]))


def _candidate_intervals(task: Task) -> Floats:
    intervals = risk_of(task).candidate_intervals
    if math.isinf(task.limit_days):
        return intervals
    return np.append(intervals[intervals < task.limit_days], task.limit_days)
