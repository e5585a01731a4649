"""What a plan saves on present practice, a year, with its range from the uncertainty of the fits.

Both sides are costed alike: as age replacement, in which a failure that replaces a part restarts its clock. Present
practice keeps its interval. The plan keeps the intervals that it really has, so full visits and dear crews count against it.
Each job bears its share of stops and call-outs: the plan's own, or those of present practice.
"""

import math
import zlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from taskplan.models.planning.costing import Costing, Job
from taskplan.models.planning.part import Part
from taskplan.models.planning.policies import own_policy
from taskplan.models.planning.present_stops import present_shares
from taskplan.models.planning.unplaceable import why_no_visit_fits
from taskplan.models.reliability.distributions import Floats, mean_days, until_replaced
from taskplan.models.reliability.policy import best_policy
from taskplan.models.reliability.risk import risk_of
from taskplan.schemas.formats.instance import Instance, Life, Task

DRAWS = 200
_YEAR_DAYS = 365
_FOR_EVER_DAYS = 1e7
_NEARLY_ALWAYS, _LONG_RUN_DAYS = 0.99, 5 * _YEAR_DAYS


class _Span(NamedTuple):
    """One interval of a part, from `age_days` on. It ends in a job that costs `job_cost`."""

    days: float
    job_cost: float
    age_days: float = 0


@dataclass(frozen=True)
class Saving:
    rows: list[dict[str, Any]]
    """One for each row of tasks at the site."""
    draws: pl.DataFrame
    """The site's `present_cost_per_year` and `planned_cost_per_year` under each `draw` of plausible lives; 0 is the fit."""


def estimate_saving(instance: Instance, costing: Costing, parts: Mapping[str, Part], confidence: float) -> Saving:
    jobs_of, groups = defaultdict(list), defaultdict(list)
    for job in costing.jobs:
        jobs_of[job.task.id].append(job)
    for task in instance.tasks:
        if instance.end_day_of(task) > 0:
            groups[parts[task.id].family].append(task)
    rows, totals, shares = [], np.zeros((2, DRAWS)), present_shares(instance, parts)
    for (component, model, _), tasks in sorted(groups.items()):
        own = [parts[task.id] for task in tasks]
        present = [_present_spans(instance, task, part, shares[task.id]) for task, part in zip(tasks, own, strict=True)]
        planned = [_planned_spans(instance, task, jobs_of[task.id]) for task in tasks]
        costs, failures, failure_costs = np.array(
            [_yearly(instance, tasks, own, spans) for spans in (present, planned)]
        ).swapaxes(0, 1)
        totals += costs
        row = {"model": model, "component": component, "parts": len(tasks)} | _intervals(instance, tasks, own)
        row["planned_failure_cost_per_year"] = failure_costs[1, 0]
        rows.append(row | _figures(costs, failures[:, 0], confidence))
    columns = {"draw": np.arange(DRAWS), "present_cost_per_year": totals[0], "planned_cost_per_year": totals[1]}
    return Saving(rows, pl.DataFrame(columns))


def _unattended(instance: Instance, task: Task) -> list[_Span]:
    """A part that is nearly always repaired fails ever more often, so it is costed over the plan from its present age.

    One that a failure soon replaces is costed for ever, as its policy was chosen.
    """
    if task.life and _is_seldom_replaced(task.life):
        return [_Span(instance.end_day_of(task), 0, task.age_days)]
    return [_Span(_FOR_EVER_DAYS, 0)]


def _is_seldom_replaced(life: Life) -> bool:
    return life.repaired_share >= _NEARLY_ALWAYS or (
        life.repaired_share > 0 and mean_days(until_replaced(life, life.repaired_share)) > _LONG_RUN_DAYS
    )


def _present_spans(instance: Instance, task: Task, part: Part, shared_cost: float) -> list[_Span]:
    days = part.estimate.present_interval_days
    if days and part.estimate.present_basis == "limit" and not task.failure_cost:
        days = _kept_on_visits(instance, days)
    return [_Span(days, instance.cheapest_job_cost(task) + shared_cost)] if days else _unattended(instance, task)


def _kept_on_visits(instance: Instance, limit_days: float) -> float:
    """The mean interval of a service done at the last visit within its limit: 28 days of 31, where visits are weekly."""
    visits = sorted({order.day for order in instance.orders})
    place = jobs = 0
    while visits and visits[place] + limit_days <= visits[-1]:
        place, jobs = max(bisect_right(visits, visits[place] + limit_days) - 1, place + 1), jobs + 1
    return min((visits[place] - visits[0]) / jobs, limit_days) if jobs else limit_days


def _planned_spans(instance: Instance, task: Task, jobs: list[Job]) -> list[_Span]:
    """The plan's intervals. What was overdue before it began is not its doing; an interval still open ends at its best."""
    job_cost = instance.long_run_job_cost(task)
    best_days = best_policy(task, job_cost).interval_days
    if not jobs and (math.isinf(best_days) or _fits_no_visit(instance, task)):
        return _unattended(instance, task)
    overdue_days = max(task.age_days - best_days, 0)
    spans = [
        _Span(
            max(job.interval_days - overdue_days * (number == 0), 1),
            task.spare_cost + job.labour_cost + job.stop_cost + job.call_out_cost,
        )
        for number, job in enumerate(jobs)
    ]
    open_days = instance.end_day_of(task) - (jobs[-1].order.day if jobs else overdue_days - task.age_days)
    if not jobs or open_days > best_days or math.isinf(best_days):
        spans.append(_Span(min(max(open_days, best_days), _FOR_EVER_DAYS), job_cost))
    return spans


def _fits_no_visit(instance: Instance, task: Task) -> bool:
    return why_no_visit_fits(task, instance.orders, task.crews) is not None


def _yearly(instance: Instance, tasks: list[Task], parts: list[Part], spans: list[list[_Span]]) -> Floats:
    """Cost, failures and their cost a year of all these parts, which share an estimate: 3 x draws."""
    estimate, counts = parts[0].estimate, [len(own) for own in spans]
    days, job_costs, ages = np.array([span for own in spans for span in own]).T
    # The same lives are drawn at every site, so that the sites' ranges add up to the fleet's.
    random = np.random.default_rng(zlib.crc32(f"{parts[0].task_model}/{parts[0].name.component}".encode()))
    # Parts of one estimate differ only in how fast they wear, which stretches their time.
    paces = np.repeat([tasks[0].nominal_days / task.nominal_days for task in tasks], counts)
    errors = estimate.draw_errors(DRAWS, random)
    errors[0] = 0
    cycle = risk_of(tasks[0]).drawn_cycles(days * paces, ages * paces, errors)
    starts = np.cumsum([0, *counts[:-1]])
    failure_costs = np.repeat([task.failure_cost for task in tasks], counts)
    amounts = np.array(
        [job_costs * cycle.survives + failure_costs * cycle.failures, cycle.failures, failure_costs * cycle.failures]
    )
    per_day = np.add.reduceat(amounts, starts, axis=2) / np.add.reduceat(cycle.days / paces, starts, axis=1).clip(1e-9)
    return _YEAR_DAYS * per_day @ np.array([instance.end_day_of(task) / instance.end_day for task in tasks])


def _intervals(instance: Instance, tasks: list[Task], parts: list[Part]) -> dict[str, Any]:
    best_days = np.median(
        [math.inf if _fits_no_visit(instance, task) else own_policy(instance, task).interval_days for task in tasks]
    )
    kept_days = [days for part in parts if (days := part.estimate.present_interval_days)]
    return {
        "present_basis": parts[0].estimate.present_basis or "none",
        "present_interval_days": float(np.median(kept_days)) if kept_days else None,
        "proposed_interval_days": float(best_days) if math.isfinite(best_days) else None,
    }


def _figures(costs: Floats, failures: Floats, confidence: float) -> dict[str, float]:
    saved = costs[0] - costs[1]
    (low, high), (least, most) = draw_range(saved, confidence), draw_range(costs[1], confidence)
    return {
        "planned_cost_per_year_low": least,
        "planned_cost_per_year_high": most,
        "present_cost_per_year": costs[0, 0],
        "planned_cost_per_year": costs[1, 0],
        "saving_per_year": saved[0],
        "saving_per_year_low": low,
        "saving_per_year_high": high,
        "present_failures_per_year": failures[0],
        "planned_failures_per_year": failures[1],
    }


def draw_range(values: Floats, confidence: float) -> tuple[float, float]:
    """The central range of a figure over the draws, widened if need be to hold the first, which is the fit's own."""
    low, high = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(min(low, values[0])), float(max(high, values[0]))


def saved_shares(draws: pl.DataFrame, confidence: float) -> tuple[float, float, float] | None:
    """The share of present practice's cost that is saved, and its range, over one or more sites' draws."""
    totals = draws.group_by("draw").agg(pl.col("present_cost_per_year", "planned_cost_per_year").sum()).sort("draw")
    present, planned = totals.drop("draw").to_numpy().T
    if not len(present) or present[0] <= 0:
        return None
    shares = np.round(1 - planned / present.clip(1e-300), 9) + 0.0
    return (float(shares[0]), *draw_range(shares, confidence))
