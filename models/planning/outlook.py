"""What a plan will need: spare parts by month, and a range for its budget."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from scipy.special import pdtr

from taskplan.models.history.parts import PART
from taskplan.models.planning.costing import Costing
from taskplan.models.planning.forecast import monthly_failures
from taskplan.models.reliability.distributions import Floats, LifeFigures, draw_remaining_days
from taskplan.models.reliability.risk import interval_failures
from taskplan.models.reliability.uncertainty import draw_figures
from taskplan.schemas.formats.instance import Instance, Task

FUTURES = 1000
"""Enough to place a percentile within about a twentieth of a standard deviation."""
_MOST_FAILURES_IN_A_STRETCH = 500


def spare_demand(parts: pl.DataFrame, jobs: pl.DataFrame, until: date, service_level: float) -> pl.DataFrame:
    """A month's failures are taken as Poisson. Wear-out makes them a little more regular, so the stock errs on the safe side."""
    failures = monthly_failures(parts.with_columns(after="as_of", until=pl.lit(until)), jobs, PART)
    planned = jobs.group_by("component", month=pl.col("date").dt.month_start()).agg(planned=pl.len())
    demand = failures.group_by("component", "month").agg(pl.col("expected_failures").sum())
    demand = (
        demand.join(planned, on=["component", "month"], how="full", coalesce=True)
        .fill_null(0)
        .sort("component", "month")
    )
    means = demand["expected_failures"].to_numpy()
    reserve = np.floor(np.maximum(means - 1, 0))  # The median is above this, and the level is at least a half.
    while (is_short := pdtr(reserve, means) < service_level).any():
        reserve += is_short
    return demand.with_columns(stock=pl.col("planned") + pl.Series(reserve).cast(pl.Int64))


def budget_range(
    instance: Instance, costing: Costing, estimates: Mapping[str, Mapping[str, Any]]
) -> dict[str, float | None]:
    """Simulate the plan as it stands. In each future, all parts under one estimate share one plausible life.

    `estimates` holds each task's estimate, with its `task_model` and `component`.
    """
    random, days_of, groups = np.random.default_rng(0), defaultdict(list), defaultdict(list)
    for job in costing.jobs:
        days_of[job.task.id].append(job.order.day)
    for task in instance.tasks:
        groups[estimates[task.id]["task_model"], estimates[task.id]["component"]].append(task)
    costs = np.full(FUTURES, costing.planned_cost, dtype=float)
    for tasks in groups.values():
        lengths = [np.diff([0, *days_of[task.id], instance.end_day_of(task)]) for task in tasks]
        ages = np.concatenate([[task.age_days, *[0] * len(days_of[task.id])] for task in tasks])
        costs += tasks[0].failure_cost * _count_failures(
            tasks[0], estimates[tasks[0].id], ages, np.concatenate(lengths), random
        )
    low, middle, high = np.percentile(costs, [10, 50, 90]).tolist()
    return {"work_cost": costing.planned_cost, "budget_p10": low, "budget_p50": middle, "budget_p90": high}


def _count_failures(
    task: Task, estimate: Mapping[str, Any], ages: Floats, lengths: Floats, random: np.random.Generator
) -> Floats:
    """In each future, over stretches that start at these ages."""
    if task.life is None:
        chances = interval_failures(task, ages + lengths) - interval_failures(task, ages)
        return (random.random((FUTURES, len(ages))) < chances).sum(axis=1)
    lives, failures = draw_figures(estimate, FUTURES, random), np.zeros(FUTURES)
    future, age, days_left = np.repeat(np.arange(FUTURES), len(ages)), np.tile(ages, FUTURES), np.tile(lengths, FUTURES)
    for _ in range(_MOST_FAILURES_IN_A_STRETCH):
        own = LifeFigures(lives.distribution, lives.shape[future], lives.scale_days[future])
        days_left = days_left - draw_remaining_days(own, age, random)
        future, days_left = future[days_left > 0], days_left[days_left > 0]
        if not len(future):
            break
        failures, age = failures + np.bincount(future, minlength=FUTURES), np.zeros(len(future))
    return failures
