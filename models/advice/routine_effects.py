"""Does a routine help? Its machines' corrective orders against the time since it was done."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy import special

from taskplan.models.history.inclusions import as_parts_saw_them
from taskplan.models.history.parts import COMPONENT, ESTIMATE, list_components
from taskplan.models.history.services import IS_ROUTINE
from taskplan.models.history.work import YEAR_DAYS
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.outputs import ROUTINE_EFFECTS

_FINDINGS_DAYS = 14
"""In these days after a routine, its own findings are mended."""
_SAME_VISIT_DAYS = 7
"""Work this close to a routine may be part of its visit: orders are closed late, and a breakdown brings a routine forward."""
_STRETCHES = 4
_UPPER_TAIL = 0.975
"""Intervals are of 95%, which leaves room under one false `helps` in twenty for what the model misses."""
_LEAST_BUSY_MONTHS = 20
"""With fewer months of a machine that had an order, the scatter cannot be measured."""
_LEAST_TURNS = 2
"""Whole intervals between a routine's first job in the log and its last."""
_LEAST_OWN_SHARE = 0.25
"""Of the contrast between early and late, this much must be left once season and other routines are allowed for."""
_RATIO_THAT_MATTERS = 1.25
_PRIOR_PRECISION = 0.1
"""Keeps the effect of a month without orders finite."""
_MOST_JOBS = 20_000
"""The latest jobs of a routine that are read, which bounds time and memory."""
_MACHINE_SPAN, _EPOCH = 2**21, 2**20
"""A moment is a machine and a day as one number, so that one sorted array holds all machines' timelines."""


class _Log(NamedTuple):
    """Sorted moments."""

    orders: np.ndarray
    orders_before: np.ndarray
    """The running total of orders, from 0."""
    watched_since: np.ndarray
    watched_until: np.ndarray


class _Pieces(NamedTuple):
    """Watched time, cut so that each piece has one machine, month and stretch since the routine."""

    machine: np.ndarray
    job: np.ndarray
    month: np.ndarray
    stretch: np.ndarray
    days: np.ndarray
    orders: np.ndarray
    days_since_other: np.ndarray


def routine_effects(
    fleet: Fleet, events: pl.DataFrame, orders: pl.DataFrame | None, watched: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """`orders` are as `list_orders` gives them, and `watched` are the periods of the observation windows."""
    if orders is None or fleet.tasks.filter(IS_ROUTINE).is_empty():
        return empty(ROUTINE_EFFECTS)

    def moment(day: str) -> pl.Expr:
        machine = pl.col("machine").cast(pl.String).cast(pl.Enum(fleet.machines["machine"]), strict=False)
        return (machine.to_physical().cast(pl.Int64) * _MACHINE_SPAN + _EPOCH + pl.col(day).to_physical()).alias(day)

    routines = (
        list_components(fleet.machines, fleet.tasks, "renews").filter(IS_ROUTINE).select(*COMPONENT, "task_model")
    )
    done = as_parts_saw_them(events, fleet).filter(pl.col("date") <= as_of, role="job")
    jobs = done.join(routines, COMPONENT).sort("date", "machine")
    jobs = jobs.select(*ESTIMATE, moment("date"))
    faults = orders.filter(kind="corrective").select(moment("date"), "orders").drop_nulls().sort("date")
    if recorded_from := fleet.settings.failures_recorded_from:
        watched = watched.with_columns(since=pl.max_horizontal("since", recorded_from))
    periods = watched.select(moment("since"), moment("until")).drop_nulls().sort("since")
    totals = np.append(0, faults["orders"].cast(pl.Float64).cum_sum())
    log = _Log(faults["date"].to_numpy(), totals, periods["since"].to_numpy(), periods["until"].to_numpy())
    all_jobs, rows = np.unique(jobs["date"]), []
    intervals = {row[:2]: row[2] for row in fleet.tasks["model", "component", "current_interval_days"].rows()}
    for (model, component), own in sorted(jobs.partition_by(ESTIMATE, as_dict=True).items()):
        judged = _judge(np.unique(own["date"].tail(_MOST_JOBS)), all_jobs, log, intervals[model, component] or 0)
        rows += [
            dict.fromkeys(ROUTINE_EFFECTS.columns) | {"model": model, "component": component} | row for row in judged
        ]
    return conform(ROUTINE_EFFECTS, rows)


def _judge(jobs: np.ndarray, all_jobs: np.ndarray, log: _Log, interval_days: float) -> list[dict[str, Any]]:
    """One routine's rows."""
    gaps = np.diff(jobs)[np.diff(jobs // _MACHINE_SPAN) == 0]
    gaps = gaps[gaps > _SAME_VISIT_DAYS] if np.mean(gaps > _SAME_VISIT_DAYS if len(gaps) else 0) > 0.5 else gaps
    usual_days = float(np.median(gaps)) if len(gaps) else YEAR_DAYS
    # A short log shows only the short gaps, so the interval in tasks counts too.
    if np.ptp(jobs % _MACHINE_SPAN) < _LEAST_TURNS * max(usual_days, interval_days):
        return [{"verdict": "too little to tell"}]
    if usual_days - _SAME_VISIT_DAYS < _FINDINGS_DAYS + _STRETCHES:
        return [{"verdict": "done too often to tell"}]
    edges = np.linspace(_FINDINGS_DAYS, usual_days - _SAME_VISIT_DAYS, _STRETCHES + 1).round().astype(int)
    others = all_jobs[np.isin(all_jobs // _MACHINE_SPAN, jobs // _MACHINE_SPAN)]
    others = others[others - _latest(jobs, others + _SAME_VISIT_DAYS) > _SAME_VISIT_DAYS]
    pieces = _cut(jobs, others, edges, log)
    if len(np.unique((pieces.machine * _MACHINE_SPAN + pieces.month)[pieces.orders > 0])) < _LEAST_BUSY_MONTHS:
        return [{"verdict": "too little to tell"}]
    ratio, low, high, own_share = _late_to_early(pieces)
    verdict = _verdict(low, high, own_share)
    figures = {"ratio": ratio, "ratio_low": low, "ratio_high": high} if own_share >= _LEAST_OWN_SHARE else {}
    return [{"verdict": verdict} | figures | row for row in _rates(pieces, edges)]


def _verdict(low: float, high: float, own_share: float) -> str:
    if own_share < _LEAST_OWN_SHARE:
        return "cannot be told from the season or other routines"
    if low > 1:
        return "helps"
    if high < 1:
        return "more repairs soon after it"
    return "no sign of help" if high < _RATIO_THAT_MATTERS else "too little to tell"


def _latest(moments: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The last of the moments up to each of `at`. Where its machine has none, it lies ages before."""
    return np.append(-_MACHINE_SPAN, moments)[np.searchsorted(moments, at, "right")]


def _cut(jobs: np.ndarray, others: np.ndarray, edges: np.ndarray, log: _Log) -> _Pieces:
    """A job counts until the next one's visit, and only within its own watch: a pause may hide another."""
    watch_ends = np.append(0, log.watched_until)[np.searchsorted(log.watched_since, jobs, "right")]
    ends = np.minimum.reduce(
        [jobs + edges[-1], np.append(jobs[1:] - _SAME_VISIT_DAYS, jobs[-1] + edges[-1]), watch_ends]
    )
    months = _month(jobs)[:, None] + np.arange(1, edges[-1] // 28 + 2)
    month_starts = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    month_starts += (jobs - jobs % _MACHINE_SPAN + _EPOCH)[:, None]
    marks = (jobs[:, None] + edges, ends, month_starts, others, others + _FINDINGS_DAYS)
    cuts = np.unique(np.concatenate([mark.ravel() for mark in marks]))
    job = np.searchsorted(jobs, cuts[:-1], "right") - 1
    counts = (job >= 0) & (cuts[:-1] >= jobs[job] + edges[0]) & (cuts[1:] <= ends[job])
    start, end, job = cuts[:-1][counts], cuts[1:][counts], job[counts]
    before_start, before_end = (log.orders_before[np.searchsorted(log.orders, at)] for at in (start, end))
    return _Pieces(
        machine=np.unique(start // _MACHINE_SPAN, return_inverse=True)[1],
        job=job,
        month=_month(start),
        stretch=np.searchsorted(edges, start - jobs[job], "right") - 1,
        days=end - start,
        orders=before_end - before_start,
        days_since_other=start - _latest(others, start),
    )


def _month(moments: np.ndarray) -> np.ndarray:
    return (moments % _MACHINE_SPAN - _EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _expected(pieces: _Pieces, weights: np.ndarray) -> np.ndarray:
    """Each machine's own orders, shared among its pieces by weight."""
    return weights * (np.bincount(pieces.machine, pieces.orders) / np.bincount(pieces.machine, weights))[pieces.machine]


def _scatter(pieces: _Pieces, scores: np.ndarray) -> float:
    """The variance of a sum of scores, if orders cluster by machine, by job or by month: whichever is worst."""
    sums = (np.bincount(group - group.min(), scores) for group in (pieces.machine, pieces.job, pieces.month))
    return max(float(own @ own) for own in sums)


def _late_to_early(pieces: _Pieces) -> tuple[float, float, float, float]:
    """The ratio, its interval and its own share of the contrast, by Poisson regression within each machine."""
    pieces = _Pieces(*(column[np.bincount(pieces.machine, pieces.orders)[pieces.machine] > 0] for column in pieces))
    pieces = pieces._replace(machine=np.unique(pieces.machine, return_inverse=True)[1])
    terms = np.column_stack(
        [
            pieces.stretch >= _STRETCHES / 2,
            (pieces.month - pieces.month.mean()) / max(np.ptp(pieces.month), 1),
            pieces.days_since_other < _FINDINGS_DAYS,
            np.minimum(pieces.days_since_other / YEAR_DAYS, 1),
            np.eye(12)[pieces.month % 12],
        ]
    )
    effects, firsts = np.zeros(terms.shape[1]), np.flatnonzero(np.diff(pieces.machine, prepend=-1))
    for _ in range(30):
        expected = _expected(pieces, pieces.days * np.exp(terms @ effects))
        means = np.add.reduceat(terms * expected[:, None], firsts) / np.add.reduceat(expected, firsts)[:, None]
        centred = terms - means[pieces.machine]
        information = (centred.T * expected) @ centred + _PRIOR_PRECISION * np.eye(len(effects))
        covariance = np.linalg.inv(information)
        step = covariance @ (centred.T @ (pieces.orders - expected) - _PRIOR_PRECISION * effects)
        effects += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-4:
            break
    busy_jobs = len(np.unique(pieces.job[pieces.orders > 0]))
    variance = max(covariance[0, 0], _scatter(pieces, centred @ covariance[0] * (pieces.orders - expected)))
    reach = min(special.stdtrit(max(busy_jobs - 1, 1), _UPPER_TAIL) * np.sqrt(variance), 10)
    ratio, low, high = np.exp(effects[0] + np.array([0, -reach, reach]))
    has_both_halves = np.ptp(terms[:, 0]) > 0
    return ratio, low, high, 1 / (covariance[0, 0] * information[0, 0]) if has_both_halves else 1


def _rates(pieces: _Pieces, edges: np.ndarray) -> list[dict[str, Any]]:
    """Each stretch's orders a year, as if every machine had been watched equally in all of them."""
    expected, rows = _expected(pieces, pieces.days), []
    usual_rate = pieces.orders.sum() / pieces.days.sum() * YEAR_DAYS
    dispersion = max(_scatter(pieces, pieces.orders - expected) / pieces.orders.sum(), 1)
    for stretch in np.unique(pieces.stretch[expected > 0]):
        own = pieces.stretch == stretch
        orders = pieces.orders[own].sum()
        bounds = special.gammaincinv(orders / dispersion + np.array([1e-9, 1]), [1 - _UPPER_TAIL, _UPPER_TAIL])
        rates = np.append(orders, bounds * dispersion) * usual_rate / expected[own].sum()
        span = {"from_days": int(edges[stretch]), "to_days": int(edges[stretch + 1]), "orders": float(orders)}
        rows.append(span | dict(zip(("rate", "rate_low", "rate_high"), map(float, rates), strict=True)))
    return rows
