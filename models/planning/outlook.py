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
from taskplan.schemas.formats.instance import Instance

FUTURES = 1000
"""Enough to place a percentile within about a twentieth of a standard deviation."""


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


def budget_range(instance: Instance, costing: Costing, parts: Mapping[str, Part]) -> dict[str, float | None]:
    """Percentiles of the plan's cost, by simulation. In each future, all parts under one estimate share one life."""
    random, days_of, groups = np.random.default_rng(0), defaultdict(list), defaultdict(list)
    for job in costing.jobs:
        days_of[job.task.id].append(job.order.day)
    for task in instance.tasks:
        groups[parts[task.id].row, parts[task.id].estimate].append(task)
    costs = np.full(FUTURES, costing.planned_cost, dtype=float)
    for (row, estimate), tasks in groups.items():
        lengths = [np.diff([0, *days_of[task.id], instance.end_day_of(task)]) for task in tasks]
        ages = np.concatenate([[task.age_days, *[0] * len(days_of[task.id])] for task in tasks])
        lives = estimate.draw_lives(FUTURES, random) if tasks[0].life else None
        stretches = Stretches(ages, np.concatenate(lengths), FUTURES)
        costs += row.failure_cost * risk_of(tasks[0]).draw_failures(stretches, lives, random)
    low, middle, high = np.percentile(costs, [10, 50, 90]).tolist()
    return {"work_cost": costing.planned_cost, "budget_p10": low, "budget_p50": middle, "budget_p90": high}
