"""What a plan will need: spare parts by month, and a range for its budget."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import groupby
from operator import attrgetter

import numpy as np
import polars as pl
from scipy.special import pdtr

from taskplan.models.history.parts import PART
from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.planning.costing import Costing
from taskplan.models.planning.instance.part import Part
from taskplan.models.planning.reports.forecast import monthly_failures
from taskplan.models.reliability.policy.risk import RISK_COLUMNS, Stretches, risk_of
from taskplan.schemas.formats.instance import Instance, Task, use_by
from taskplan.schemas.tables.site import SiteInputs

_YEARLY_DRIFT = 0.2
"""Real logs' yearly totals move by about this share beyond chance."""
FUTURES = 1000
"""Enough to place a percentile within about a twentieth of a standard deviation."""
_MOST_DRAWS, _FEWEST_FUTURES = 5_000_000, 50
"""Each future draws a life for each part and job, so a large site gets fewer: at the least, a quarter of a deviation."""
_failure_cost = attrgetter("failure_cost")


def spare_demand(parts: pl.DataFrame, jobs: pl.DataFrame, until: date, service_level: float) -> pl.DataFrame:
    """A month's failures are taken as Poisson. Wear-out makes them a little more regular, so the stock errs on the safe side."""
    figures = ["component", "as_of", "age_days", "retired_on", "use_curve", *RISK_COLUMNS]
    # Of like parts with no job, one stands for all.
    alike = parts.join(jobs, on=PART, how="anti").group_by(figures, maintain_order=True)
    kinds = [
        alike.agg(pl.first("machine", "position"), parts=pl.len()),
        parts.join(jobs, on=PART, how="semi").select(*figures, "machine", "position", parts=pl.lit(1, pl.UInt32)),
    ]
    failures = monthly_failures(pl.concat(kinds).with_columns(after="as_of", until=pl.lit(until)), jobs, PART)
    failures = failures.with_columns(pl.col("expected_failures") * pl.col("parts"))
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
    inputs: SiteInputs, instance: Instance, costing: Costing, parts: Mapping[str, Part], paid_today: float
) -> dict[str, float | None]:
    """Percentiles of the plan's cost, by simulation. In each future, all parts under one estimate share one life."""
    random, days_of, groups = np.random.default_rng(0), defaultdict(list), defaultdict(list)
    for job in costing.jobs:
        days_of[job.task.id].append(job.order.day)
    for task in instance.tasks:
        groups[parts[task.id].family].append(task)
    futures = min(max(_MOST_DRAWS // max(len(instance.tasks) + len(costing.jobs), 1), _FEWEST_FUTURES), FUTURES)
    costs = np.full(futures, costing.planned_cost + paid_today, dtype=float)
    for tasks in groups.values():
        errors = parts[tasks[0].id].estimate.draw_errors(futures, random)
        for failure_cost, alike in groupby(sorted(tasks, key=_failure_cost), _failure_cost):
            # Parts of one estimate differ only in how fast they wear, which stretches their time.
            spans = [
                (tasks[0].nominal_days / task.nominal_days, *span)
                for task in alike
                for span in _spans(instance, task, days_of[task.id])
            ]
            pace, age_days, days = np.array(spans).T
            stretches = Stretches(pace * age_days, pace * days)
            costs += failure_cost * risk_of(tasks[0]).draw_failures(stretches, errors, random)
    other_cost, variance = _other_work(inputs, instance.end_day / YEAR_DAYS)
    if other_cost > 0:
        costs += random.gamma(other_cost**2 / variance, variance / other_cost, futures)
    percentiles: dict[str, float | None] = {
        f"budget_p{share}": float(np.percentile(costs, share)) for share in (10, 50, 90)
    }
    return {"work_cost": costing.planned_cost + paid_today, "other_work_cost": other_cost} | percentiles


def _other_work(inputs: SiteInputs, years: float) -> tuple[float, float]:
    """The mean and variance of the cost of all that is neither a planned job nor a planned part's failure."""
    planned = inputs.parts.select("machine", work="component", has_life=pl.col("nominal_days").is_not_null()).unique()
    work = inputs.work.join(planned, on=["machine", "work"], how="left")
    is_in_plan = pl.col("has_life").is_not_null() & (pl.col("has_life") | (pl.col("kind") == "preventive"))
    orders, cost = pl.col("forecast_orders") * years, pl.col("cost_per_order")
    # An order's cost is taken as exponential, whose mean square is twice its squared mean.
    mean, by_chance = (
        work.filter(pl.col("is_aside") | ~is_in_plan)
        .select(mean=(orders * cost).sum(), by_chance=(2 * orders * cost**2).sum())
        .row(0)
    )
    return mean, by_chance + (_YEARLY_DRIFT * mean) ** 2


def _spans(instance: Instance, task: Task, job_days: list[float]) -> Iterator[tuple[float, float]]:
    """The starting age and the length of each of a task's stretches without a job."""
    age_days, start = task.age_days, 0.0
    for end in use_by(task.use_curve, (*job_days, instance.end_day_of(task))).tolist():
        yield age_days, end - start
        age_days, start = 0, end
