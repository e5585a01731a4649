"""The paper's static analysis (Table 2), and the same figures of a solution (Tables 3 and 4)."""

import math
from collections import Counter
from dataclasses import dataclass

from taskplan.models.planning.costing import Costing
from taskplan.models.planning.reports.timing import Timing, timing
from taskplan.models.reliability.policy.risk import interval_failures
from taskplan.schemas.formats.instance import Instance, Task


@dataclass(frozen=True)
class Indices:
    executions: int
    """A"""
    executions_per_order: float | None
    """B"""
    time_ratio: float | None
    """C: technician-minutes requested over those available. A warm-up counts for each technician present."""
    spare_cost: float
    """D"""
    failure_cost: float
    """E"""

    @property
    def total_cost(self) -> float:
        """F"""
        return self.spare_cost + self.failure_cost


def static_indices(instance: Instance) -> Indices:
    """Every task at its nominal frequency, from its present age, with capacity ignored."""
    present = [sum(shift.technicians for shift in order.crews.values()) for order in instance.orders]
    technicians = sum(present) / max(len(present), 1)
    counts, failure_cost = [], 0.0
    for task in instance.tasks:
        period_days = min(task.nominal_days, task.max_interval_days or math.inf, task.max_use_days or math.inf)
        first_day = max(period_days - task.age_days, 0)
        count = max(math.floor((instance.end_day_of(task) - first_day) / period_days + 1e-9) + 1, 0) if present else 0
        counts.append((task, count, technicians))
        if count:
            failures = interval_failures(task, first_day, first=True) + (count - 1) * interval_failures(
                task, period_days
            )
            failure_cost += task.failure_cost * float(failures)
    return _indices(instance, counts, failure_cost)


def solution_indices(instance: Instance, costing: Costing) -> Indices:
    counts = [
        (job.task, 1, float(sum(shift.technicians for shift in job.order.crews.values()))) for job in costing.jobs
    ]
    return _indices(instance, counts, sum(job.failure_cost for job in costing.jobs))


def timing_counts(instance: Instance, costing: Costing) -> Counter[Timing]:
    order_days = sorted({order.day for order in instance.orders})
    return Counter(timing(job, order_days) for job in costing.jobs)


def _indices(instance: Instance, counts: list[tuple[Task, int, float]], failure_cost: float) -> Indices:
    """`counts` holds a task, its executions, and the technicians present at each."""
    executions = sum(count for _, count, _ in counts)
    requested = sum(count * (task.duration_minutes + task.warmup_minutes * present) for task, count, present in counts)
    available = sum(shift.minutes * shift.technicians for order in instance.orders for shift in order.crews.values())
    return Indices(
        executions,
        executions / len(instance.orders) if instance.orders else None,
        requested / available if available else None,
        sum(count * task.spare_cost for task, count, _ in counts),
        failure_cost,
    )
