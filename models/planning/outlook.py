"""What a plan will need: spare parts by month, and a range for its budget."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl
from scipy.special import pdtr

from taskplan.models.history.parts import PART
from taskplan.models.planning.costing import Costing
from taskplan.models.planning.forecast import monthly_failures
from taskplan.models.planning.part import Part
from taskplan.models.reliability.risk import Stretches, risk_of
from taskplan.schemas.formats.instance import Instance, Task

FUTURES = 1000
"""Enough to place a percentile within about a twentieth of a standard deviation."""


def spare_demand(parts: pl.DataFrame, jobs: pl.DataFrame, until: date, service_level: float) -> pl.DataFrame:
    """A month's failures are taken as Poisson. Wear-out makes them a little more regular, so the stock errs on the safe side."""
    failures = monthly_failures(parts.with_columns(after="as_of", until=pl.lit(until)), jobs, PART)
    planned = jobs.group_by("component", month=pl.col("date").dt.month_start()).agg(planned=pl.len())
    replacing = pl.col("expected_failures") * (1 - pl.col("repaired_share").fill_null(0))  # A repair takes no spare.
    demand = failures.group_by("component", "month").agg(pl.col("expected_failures").sum(), replacing=replacing.sum())
    demand = (
        demand.join(planned, on=["component", "month"], how="full", coalesce=True)
        .fill_null(0)
        .sort("component", "month")
    )
    means = demand["replacing"].to_numpy()
    reserve = np.floor(np.maximum(means - 1, 0))  # The median is above this, and the level is at least a half.
    while (is_short := pdtr(reserve, means) < service_level).any():
        reserve += is_short
    return demand.with_columns(stock=pl.col("planned") + pl.Series(reserve).cast(pl.Int64))


def budget_range(
    instance: Instance, costing: Costing, parts: Mapping[str, Part], paid_today: float
) -> dict[str, float | None]:
    """Percentiles of the plan's cost, by simulation. In each future, all parts under one estimate share one life."""
    random, days_of, groups = np.random.default_rng(0), defaultdict(list), defaultdict(list)
    for job in costing.jobs:
        days_of[job.task.id].append(job.order.day)
    for task in instance.tasks:
        groups[parts[task.id].family].append(task)
    costs = np.full(FUTURES, costing.planned_cost + paid_today, dtype=float)
    for tasks in groups.values():
        errors = parts[tasks[0].id].estimate.draw_errors(FUTURES, random)
        for failure_cost in sorted({task.failure_cost for task in tasks}):
            alike = [task for task in tasks if task.failure_cost == failure_cost]
            # Parts of one estimate differ only in how fast they wear, which stretches their time.
            spans = [
                tasks[0].nominal_days / task.nominal_days * _spans(instance, task, days_of[task.id]) for task in alike
            ]
            costs += failure_cost * risk_of(tasks[0]).draw_failures(Stretches(*np.hstack(spans)), errors, random)
    low, middle, high = np.percentile(costs, [10, 50, 90]).tolist()
    return {"work_cost": costing.planned_cost + paid_today, "budget_p10": low, "budget_p50": middle, "budget_p90": high}


def _spans(instance: Instance, task: Task, job_days: list[float]) -> np.ndarray:
    """The starting ages and the lengths of a task's stretches without a job."""
    return np.array([[task.age_days, *[0] * len(job_days)], np.diff([0, *job_days, instance.end_day_of(task)])])
