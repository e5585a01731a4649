"""The year of the parts that tie to the log, today and under the plan, with its range from the uncertainty of the fits.

Both sides are costed alike, at their yearly rates, so that moving a job across the year's end saves nothing. Present
practice keeps each part's interval. The plan keeps the intervals that it really has, so full visits and dear crews count
against it. Each job bears its share of stops and call-outs: the plan's own, or those of present practice.
"""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from taskplan.models.account.lives_seen import Change, confirmation
from taskplan.models.account.rates import (
    FOR_EVER_DAYS,
    Rates,
    Span,
    as_today,
    is_seldom_replaced,
    unattended,
    yearly_rates,
)
from taskplan.models.account.tie import HELD
from taskplan.models.account.year import AMOUNTS, MODELLED, YEAR_KEY, draw_range, year_of_site
from taskplan.models.history.parts import ESTIMATE, PART
from taskplan.models.planning.costing import Costing
from taskplan.models.planning.instance.part import Part, PartName, read_parts
from taskplan.models.planning.instance.policies import own_policy
from taskplan.models.planning.instance.sites import build_instance
from taskplan.models.planning.instance.unplaceable import why_no_visit_fits
from taskplan.models.planning.reports.present_stops import present_shares, standalone_shares
from taskplan.models.planning.solving.inclusions import read_inclusions
from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.policy.best_interval import best_policy
from taskplan.models.reliability.policy.likeness import once_for_like
from taskplan.schemas.formats.instance import Instance, Task, use_by
from taskplan.schemas.tables.site import SiteInputs

DRAWS = 200
_KINDS_AT_A_TIME = 500
"""Of like parts. Each holds several figures for each of its spans and draws."""
_SIDES = ("present", "planned")
_SAME_JOBS = 1.1
"""A plan with this near to today's number of jobs keeps today's practice."""

Row = dict[str, Any]


@dataclass(frozen=True)
class Saving:
    year: pl.DataFrame
    rows: list[Row]
    """One for each row of tasks at the site."""
    draws: pl.DataFrame
    """The site's whole `present_cost_per_year` and `planned_cost_per_year` under each `draw` of lives; 0 is the fit."""


class _Side(NamedTuple):
    """Some parts' year, today or under the plan."""

    fitted: Rates
    """Under the fitted life alone."""
    drawn_costs: Floats
    """Of all the parts together, under each draw."""


def estimate_saving(
    inputs: SiteInputs, instance: Instance, costing: Costing, parts: Mapping[str, Part], schedule: pl.DataFrame
) -> Saving:
    jobs_of, groups = defaultdict(list), _by_row_of_tasks(instance, parts)
    # As published: a larger job bears the stop and the call-out of those that it includes.
    shared = schedule.select(*PART, "date", "stop_cost", "call_out_cost").rows()
    borne = {(PartName(*name).id, str(day)): (stop, call_out) for *name, day, stop, call_out in shared}
    for job in (job for job in costing.jobs if parts[job.task.id].standing == "tied"):
        stop_cost, call_out_cost = borne.get((job.task.id, job.order.id), (0, 0))
        span = Span(job.interval_days, 0, job.task.spare_cost + job.labour_cost, stop_cost + call_out_cost)
        jobs_of[job.task.id].append((job.order.day, span))
    modelled = [pl.DataFrame(schema=MODELLED)]
    inclusions, errors = read_inclusions(inputs.parts), {}
    shares, standalone = present_shares(instance, parts, inclusions), standalone_shares(parts, inclusions)
    planned_spans = once_for_like(partial(_planned_spans, instance))
    for key, tasks in groups.items():
        if tied := [task for task in tasks if parts[task.id].standing == "tied"]:
            own = [parts[task.id] for task in tied]
            spans = (
                [
                    _present_spans(instance, task, parts[task.id], shares[task.id] * standalone[task.id])
                    for task in tied
                ],
                [planned_spans(task, *jobs_of[task.id]) for task in tied],
            )
            present, planned = (_rates(instance, tied, own[0], side) for side in spans)
            modelled += _year_rows(instance, tied, own, present.fitted, planned.fitted)
            costs = np.array([present.drawn_costs, planned.drawn_costs])
            errors[key] = costs - costs[:, :1]
    asked = {task.id for task in instance.tasks if task.one_off}
    stop_shares = [
        parts[name].name._asdict() | {"present_share": share} for name, share in shares.items() if name not in asked
    ]
    year = year_of_site(inputs, pl.concat(modelled), schedule, stop_shares, instance.end_day)
    sums = _sums_by_task(year, inputs.parts)
    lives = defaultdict(inputs.lives.clear, inputs.lives.partition_by(ESTIMATE, as_dict=True))
    forgone = dict(_forgone(inputs, lives))
    rows = [
        {"model": key[0], "component": key[1], "parts": len(tasks)}
        | _figures(sums[key], errors.get(key, np.zeros((2, 1))), inputs.settings.confidence)
        | _decision(instance, tasks, [parts[task.id] for task in tasks], sums[key], lives[key])
        | forgone.get(key, {})
        for key, tasks in sorted(groups.items(), key=lambda group: group[0][::-1])
    ]
    # Summed as the rows were, so that sides with nothing between them are equal to the last digit.
    whole = [year.select(pl.sum_horizontal(f"{side}_cost", f"{side}_lost_output").sum()).item() for side in _SIDES]
    totals = np.array(whole)[:, None] + sum(errors.values(), np.zeros((2, DRAWS)))
    columns = {"draw": np.arange(DRAWS), "present_cost_per_year": totals[0], "planned_cost_per_year": totals[1]}
    return Saving(year, rows, pl.DataFrame(columns))


def _by_row_of_tasks(instance: Instance, parts: Mapping[str, Part]) -> dict[tuple[str, str], list[Task]]:
    groups = defaultdict(list)
    for task in instance.tasks:
        if instance.end_day_of(task) > 0 and not parts[task.id].is_one_off:
            groups[parts[task.id].task_model, parts[task.id].name.component].append(task)
    return groups


def _forgone(inputs: SiteInputs, lives: Mapping[Any, pl.DataFrame]) -> Iterator[tuple[tuple[str, str], Row]]:
    """What would be proposed for each row that tasks holds. No schedule is made, so each part gets its very interval."""
    if inputs.unheld_parts is None:
        return
    held = set(inputs.parts.filter(standing="held").select(ESTIMATE).rows())
    parts, inclusions = read_parts(inputs.unheld_parts), read_inclusions(inputs.unheld_parts)
    instance = build_instance(replace(inputs, parts=inputs.unheld_parts), parts)
    shares, standalone = present_shares(instance, parts, inclusions), standalone_shares(parts, inclusions)
    proposed_spans = once_for_like(partial(_proposed_spans, instance))
    for key, group in _by_row_of_tasks(instance, parts).items():
        if key not in held or not (tasks := [task for task in group if parts[task.id].standing]):
            continue
        own = [parts[task.id] for task in tasks]
        today = [
            _present_spans(instance, task, parts[task.id], shares[task.id] * standalone[task.id]) for task in tasks
        ]
        today = [
            [span._replace(days=min(span.days, task.limit_days)) for span in spans]
            for task, spans in zip(tasks, today, strict=True)
        ]
        proposed = today if own[0].standing in HELD else list(map(proposed_spans, tasks))
        present, planned = (_rates(instance, tasks, own[0], side) for side in (today, proposed))
        jobs = {"present_jobs": present.fitted.jobs.sum(), "planned_jobs": planned.fitted.jobs.sum()}
        row = _decision(instance, tasks, own, jobs, lives[key])
        figures = {
            "forgone_decision": row["decision"],
            "forgone_interval_days": row["proposed_interval_days"],
            "forgone_interval_usage": row["proposed_interval_usage"],
        }
        if own[0].standing == "tied" and row["decision"] != "keep":
            figures["forgone_saving_per_year"] = present.drawn_costs[0] - planned.drawn_costs[0]
            figures["forgone_failures_per_year"] = present.fitted.failures.sum() - planned.fitted.failures.sum()
        yield key, figures | {"confirmation": row["confirmation"], "evidence": row["evidence"]}


def _proposed_spans(instance: Instance, task: Task) -> list[Span]:
    if math.isinf(days := _proposed_days(instance, task)):
        return [unattended(task.age_days, is_seldom_replaced(task))]
    return [Span(days, 0, instance.cheapest_job_cost(task), task.stop_share or 0)]


def _present_spans(instance: Instance, task: Task, part: Part, shared_cost: float) -> list[Span]:
    if days := part.estimate.present_interval_days:
        return as_today(days, part.estimate.present_basis, instance.cheapest_job_cost(task), shared_cost)
    return [unattended(task.age_days, is_seldom_replaced(task))]


def _planned_spans(instance: Instance, task: Task, *jobs: tuple[float, Span]) -> list[Span]:
    """From each job's day and interval. What was overdue before it began is not its doing; an interval still open ends at its best.

    None counts as longer than its hard limit, for a limit missed is no saving.
    """
    best_days = best_policy(task, instance.long_run_job_cost(task)).interval_days
    if task.due:  # Only the step of a trial is claimed.
        best_days = min(best_days, task.due.interval_days)
    if not jobs and math.isinf(task.limit_days) and (math.isinf(best_days) or _fits_no_visit(instance, task)):
        return [unattended(task.age_days, is_seldom_replaced(task))]
    overdue_days = max(task.age_days - best_days, 0)
    spans = [span._replace(days=max(span.days - overdue_days * (n == 0), 1)) for n, (_, span) in enumerate(jobs)]
    last_use, end_use = use_by(task.use_curve, [jobs[-1][0] if jobs else 0, instance.end_day_of(task)]).tolist()
    open_days = end_use - (last_use if jobs else overdue_days - task.age_days)
    if not jobs or open_days > best_days or math.isinf(best_days):
        spans.append(Span(max(open_days, best_days), 0, instance.cheapest_job_cost(task), task.stop_share or 0))
    return [span._replace(days=min(span.days, task.limit_days, FOR_EVER_DAYS)) for span in spans]


def _fits_no_visit(instance: Instance, task: Task) -> bool:
    return why_no_visit_fits(task, instance.orders, task.crews) is not None


def _rates(instance: Instance, tasks: list[Task], first: Part, spans: list[list[Span]]) -> _Side:
    """Of parts that share an estimate, each for as much of the plan as it serves."""
    # The same lives are drawn at every site, so that the sites' ranges add up to the fleet's.
    random = np.random.default_rng(zlib.crc32(f"{first.task_model}/{first.name.component}".encode()))
    errors = first.estimate.draw_errors(DRAWS, random)
    errors[0] = 0
    kinds: dict[tuple[float, float, tuple[Span, ...]], int] = {}
    kind_of = [
        kinds.setdefault((tasks[0].nominal_days / task.nominal_days, task.failure_cost, tuple(own)), len(kinds))
        for task, own in zip(tasks, spans, strict=True)
    ]
    served = np.array([instance.end_day_of(task) / instance.end_day for task in tasks])
    listed, weights, fitted, costs = list(kinds), np.bincount(kind_of, served), [], np.zeros(DRAWS)
    for start in range(0, len(listed), _KINDS_AT_A_TIME):
        some = slice(start, start + _KINDS_AT_A_TIME)
        paces, failure_costs, own_spans = zip(*listed[some], strict=True)
        rates = yearly_rates(tasks[0], np.array(paces), own_spans, errors)
        costs += ((rates.job_cost + rates.shared_cost + rates.failures * failure_costs) * weights[some]).sum(axis=1)
        fitted.append([amount[:1].copy() for amount in rates])
    return _Side(Rates(*np.concatenate(fitted, axis=2)[:, :, kind_of] * served), costs)


def _year_rows(instance: Instance, tasks: list[Task], parts: list[Part], *sides: Rates) -> Iterator[pl.DataFrame]:
    """What a failure's orders record is its cost, and the rest of `failure_cost` is lost output."""
    recorded = np.array(
        [part.logged_failure_cost or instance.cheapest_job_cost(task) for task, part in zip(tasks, parts, strict=True)]
    )
    failure_costs = np.array([task.failure_cost for task in tasks])
    recorded = np.minimum(recorded, failure_costs)
    per_failure = (np.array([part.orders_per_failure or 1 for part in parts]), recorded, failure_costs - recorded)
    amounts = {
        "preventive": [amount[0] for rates in sides for amount in rates[:3]],
        "corrective": [rates.failures[0] * each for rates in sides for each in per_failure],
    }
    names = [part.name.machine for part in parts], [part.name.component for part in parts]
    for kind, own in amounts.items():
        yield pl.DataFrame(dict(zip((*YEAR_KEY, *AMOUNTS), (*names, [kind] * len(parts), *own), strict=True)), MODELLED)


def _sums_by_task(year: pl.DataFrame, parts: pl.DataFrame) -> dict[tuple[str, str], Row]:
    """For each side, the whole `cost`, the `failure_cost`, and the `jobs` and `failures`."""
    owners = parts.select("machine", "task_model", "orders_per_failure", work="component").unique(["machine", "work"])
    is_corrective = pl.col("kind") == "corrective"
    sums: dict[str, pl.Expr] = {}
    for side in _SIDES:
        cost, orders = pl.sum_horizontal(f"{side}_cost", f"{side}_lost_output"), pl.col(f"{side}_orders")
        sums |= {
            f"{side}_cost": cost.sum(),
            f"{side}_failure_cost": cost.filter(is_corrective).sum(),
            f"{side}_jobs": orders.filter(~is_corrective).sum(),
            f"{side}_failures": (orders / pl.col("orders_per_failure").fill_null(1)).filter(is_corrective).sum(),
        }
    rows = owners.join(year, on=["machine", "work"], how="left").group_by("task_model", "work").agg(**sums)
    return {(row["task_model"], row["work"]): row for row in rows.to_dicts()}


def _figures(sums: Row, errors: Floats, confidence: float) -> Row:
    present, planned = errors + np.array([[sums["present_cost"]], [sums["planned_cost"]]])
    (low, high), (least, most) = draw_range(present - planned, confidence), draw_range(planned, confidence)
    return {
        "present_cost_per_year": present[0],
        "planned_cost_per_year": planned[0],
        "planned_cost_per_year_low": least,
        "planned_cost_per_year_high": most,
        "saving_per_year": present[0] - planned[0],
        "saving_per_year_low": low,
        "saving_per_year_high": high,
        "present_jobs_per_year": sums["present_jobs"],
        "present_failures_per_year": sums["present_failures"],
        "planned_failures_per_year": sums["planned_failures"],
        "planned_failure_cost_per_year": sums["planned_failure_cost"],
    }


def _proposed_days(instance: Instance, task: Task) -> float:
    """Running to failure is an infinite interval."""
    if task.due:
        return min(task.due.interval_days, task.limit_days)
    return math.inf if _fits_no_visit(instance, task) else own_policy(instance, task).interval_days


def _on_meter(days: float, part: Part) -> float | None:
    return days * part.use_per_day if part.use_per_day and math.isfinite(days) else None


def _decision(instance: Instance, tasks: list[Task], parts: list[Part], sums: Row, lives: pl.DataFrame) -> Row:
    """Of the median part."""
    proposed, median = once_for_like(partial(_proposed_days, instance)), (len(parts) - 1) // 2
    middle = sorted(parts, key=lambda part: part.estimate.present_interval_days or math.inf)[median]
    task, first = sorted(tasks, key=proposed)[median], next((part for part in parts if part.standing), parts[0])
    today, best = middle.estimate.present_interval_days or math.inf, proposed(task)
    jobs = sums["present_jobs"], sums["planned_jobs"]
    if first.standing == "unconfirmed":  # Both sides of its year are the plan's.
        jobs = 1 / today, 1 / best
    if max(jobs) <= _SAME_JOBS * min(jobs):
        decision = "keep"
    elif jobs[1] > jobs[0]:
        decision = "start" if math.isinf(today) else "shorten"
    else:
        decision = "stop" if math.isinf(best) else "lengthen"
    verdict, evidence = first.confirmation, first.evidence
    # A change that a hard limit or a lack of time forces is not the model's, so the lives have nothing to confirm.
    is_forced = today > task.limit_days or (best < today) != (jobs[1] > jobs[0]) or _fits_no_visit(instance, task)
    if decision != "keep" and evidence and first.standing not in (None, *HELD) and not is_forced:
        costs = instance.long_run_job_cost(task), task.failure_cost
        change = Change(today, middle.estimate.present_basis, best, median_low(part.pace for part in parts), *costs)
        verdict, words = confirmation(lives, change, middle.step_days and own_policy(instance, task).interval_days)
        evidence = f"{words} {evidence[0].upper()}{evidence[1:]}."
    return {
        "present_basis": middle.estimate.present_basis,
        "present_interval_days": middle.estimate.present_interval_days,
        "proposed_interval_days": best if math.isfinite(best) else None,
        "present_interval_usage": _on_meter(today, middle),
        "proposed_interval_usage": _on_meter(best, parts[tasks.index(task)]),
        "decision": decision,
        "standing": first.standing,
        "confirmation": verdict,
        "evidence": evidence,
        "ask_for": first.ask_for,
    }
