"""What the log and the figures let a plan do with each component: change its practice, or hold it as it is today."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from taskplan.models.account.chance import is_beyond_chance, is_too_few, is_too_many
from taskplan.models.account.lives_seen import TRIAL_STEP, Change, contradiction, reach_days
from taskplan.models.account.rates import as_today, is_seldom_replaced, unattended, yearly_rates
from taskplan.models.history.parts import COMPONENT, ESTIMATE
from taskplan.models.history.services import IS_ROUTINE
from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.reliability.policy.best_interval import best_policy
from taskplan.models.reliability.policy.rows import Estimate, TaskRow, new_part_task
from taskplan.schemas.formats.instance import Task
from taskplan.schemas.labour import cheapest_crew, job_cost
from taskplan.schemas.tables.assumed import assumed_columns, is_assumed
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.wording import counted

Standing = Literal["tied", "unconfirmed", "not tied", "assumed", "held"]
HELD: tuple[Standing, ...] = ("not tied", "assumed", "held")

_PRICE_ERROR, _LEAST_PRICES = 1.5, 5
"""A price is contradicted by the mean of at least this many orders, if that is further off than this factor."""
_ASSUMED_RANGE = 3
"""An assumed price, duration or rate may be out by this factor either way."""
_DEAR_FAILURE = 10
"""Lost output has no upper bound. To see whether it could matter, a failure is tried at this many times the assumed cost."""
_COST_COLUMNS = ("failure_cost", "spare_cost", "duration_minutes", "cost_per_hour")
_WORTH_ASKING = 0.02
_CONSTANT_RATE = {"distribution": "weibull", "shape": 1.0, "curve": None, "repaired_share": 0.0, "priced_by": "fitted"}


class Verdict(NamedTuple):
    standing: Standing
    evidence: str
    ask_for: str | None = None
    """The assumed columns that could change the decision."""
    confirmation: str | None = None


class _Year(NamedTuple):
    """A mean part's year."""

    jobs: float
    failures: float


@dataclass(frozen=True)
class _Component:
    """The parts under one estimate. `row` is the first's, with the estimate's last year in the log."""

    row: Mapping[str, Any]
    parts: pl.DataFrame
    task: Task
    assumed: set[str]
    labour_cost: float
    lives: pl.DataFrame

    def year_at(self, interval_days: Iterable[float | None], bases: Iterable[str | None]) -> _Year:
        ages_on = cache(partial(is_seldom_replaced, self.task))
        spans = [
            as_today(days, basis) if days else [unattended(age, ages_on(pace))]
            for days, basis, age, pace in zip(interval_days, bases, self.parts["age_days"], self.paces, strict=True)
        ]
        rates = yearly_rates(self.task, self.paces, spans)
        return _Year(float(rates.jobs.mean()), float(rates.failures.mean()))

    @cached_property
    def present(self) -> _Year:
        return self.year_at(*self.parts["present_interval_days", "present_basis"])

    @property
    def has_lapsed(self) -> bool:
        """Whether last year had far fewer jobs than the intervals in the history give, as after a single campaign."""
        return is_too_few(self.row["logged_jobs"], self.present.jobs * self.row["logged_years"])

    @property
    def job_cost(self) -> float:
        return self.task.spare_cost + self.labour_cost

    @property
    def paces(self) -> np.ndarray:
        return self.task.nominal_days / self.parts["nominal_days"].to_numpy()

    def best_days(self, cost: float, failure_cost: float) -> np.ndarray:
        changes = {"failure_cost": failure_cost, "run_to_failure": False, "max_interval_days": None}
        best_days = best_policy(self.task.model_copy(update=changes), cost).interval_days / self.paces
        return np.fmin(best_days, self.parts["max_interval_days"].to_numpy())

    def best_year(self, cost: float, failure_cost: float) -> _Year:
        days = self.best_days(cost, failure_cost)
        return self.year_at([own if math.isfinite(own) else None for own in days], [None] * len(days))


def tie_to_log(
    parts: pl.DataFrame, fleet: Fleet, work: pl.DataFrame, lives: pl.DataFrame, under_plan: Collection[tuple[str, str]]
) -> pl.DataFrame:
    """The parts with their component's `Verdict`. A held part keeps its habit, and fails at the rate that `work` forecasts.

    Components `under_plan` have been following a plan, so their last year need not look like any one practice.
    A part that gets jobs today may go as far as its `step_days`, a step beyond the ages of the `lives`.
    """
    # Lost output that nobody has entered counts for nothing.
    parts = parts.with_columns(
        failure_cost=pl.when(is_assumed("failure_cost"))
        .then(pl.min_horizontal("failure_cost", "logged_failure_cost"))
        .otherwise("failure_cost")
    )
    lives_of = defaultdict(lives.clear, lives.partition_by(ESTIMATE, as_dict=True))
    verdicts = []
    for key, own in parts.drop_nulls("nominal_days").partition_by(ESTIMATE, as_dict=True).items():
        component = _component(own, fleet, lives_of[key])
        verdicts.append((*key, *_judge(component, key in under_plan), reach_days(lives_of[key]), component.has_lapsed))
    schema = dict.fromkeys((*ESTIMATE, *Verdict._fields), pl.String) | {
        "reach_days": pl.Float64,
        "has_lapsed": pl.Boolean,
    }
    named = pl.DataFrame(verdicts, schema, orient="row")
    parts = parts.join(named, on=ESTIMATE, how="left", maintain_order="left")
    parts = parts.with_columns(pl.when(pl.col("nominal_days").is_not_null()).then(pl.col(Verdict._fields)))
    known_days = pl.max_horizontal("present_interval_days", pl.col("reach_days") / pl.col("pace"))
    may_need_trial = pl.col("present_interval_days").is_not_null() & (pl.col("method") != "vendor")
    step_days = pl.when(may_need_trial, ~pl.col("standing").is_in(HELD)).then((TRIAL_STEP * known_days).round())
    parts = _with_held(_with_routines_counted(parts.with_columns(step_days=step_days)), work)
    return parts.drop("aged_expected", "aged_days", "logged_years", "oldest_life_days", "reach_days")


def held_as_asked(parts: pl.DataFrame, work: pl.DataFrame) -> pl.DataFrame:
    """The tied parts, with those that tasks holds kept at today's practice. Work with no life is kept so anyway."""
    is_asked = pl.col("is_held_in_tasks") & pl.col("nominal_days").is_not_null()
    parts = parts.with_columns(
        pl.when(~is_asked).then(pl.col("ask_for", "step_days")),
        standing=pl.when(is_asked).then(pl.lit("held")).otherwise("standing"),
    )
    return _with_held(parts, work)


def _component(parts: pl.DataFrame, fleet: Fleet, lives: pl.DataFrame) -> _Component:
    row = parts.row(0, named=True) | {"failure_cost": parts["failure_cost"].mean()}
    task = new_part_task(TaskRow.of(row), Estimate.of(row))
    crew = cheapest_crew(fleet.crews.to_dicts(), task.crews)
    assumed = {*assumed_columns(row["assumed"]), *assumed_columns(crew["assumed"])}
    return _Component(row, parts, task, assumed, job_cost(0, task.duration_minutes, crew["cost_per_hour"]), lives)


def _judge(component: _Component, is_under_plan: bool) -> Verdict:
    row, present = component.row, component.present
    if verdict := _doubt_assumed_figures(component, present):
        return verdict
    jobs, failures = (amount * row["logged_years"] for amount in present)
    has_records = row["logged_jobs"] + row["logged_failures"] > 0 or row["method"] != "vendor"
    if has_records and is_beyond_chance(row["aged_failures"], row["aged_expected"]):
        failed = f"{counted(round(row['aged_failures']), 'time')} in the last {row['aged_days']:.0f} days"
        return Verdict(
            "not tied", f"parts of known age failed {failed}, where its life gives {row['aged_expected']:,.0f}"
        )
    logged = f"last year had {counted(round(row['logged_jobs']), 'job')} and {counted(round(row['logged_failures']), 'failure')}"
    figures = f"{logged}, where today's intervals give {jobs:,.0f} and {failures:,.0f}"
    if (is_too_many(row["logged_jobs"], jobs) or is_too_many(row["logged_failures"], failures)) and not is_under_plan:
        return Verdict("not tied", figures)
    bases = component.parts.drop_nulls("present_interval_days")["present_basis"]
    is_uneven = (bases == "uneven").sum() > bases.len() / 2 and not is_under_plan
    if is_uneven and not component.best_year(component.job_cost, component.task.failure_cost).jobs:
        return Verdict(
            "not tied", "its jobs follow no interval, so they may be catching failures that the log cannot show"
        )
    if why := _contradict_prices(component) or (not is_under_plan and _doubt_a_start(component)):
        return Verdict("not tied", why)
    if why := _contradict_change(component):
        return Verdict("not tied", why, confirmation="contradicted")
    # The life is borne out, so the plan is sound; but young parts, or a change of practice, leave no steady year to beat.
    if is_beyond_chance(row["logged_jobs"], jobs) or is_beyond_chance(row["logged_failures"], failures):
        return Verdict("unconfirmed", figures)
    return Verdict("tied", figures if row["logged_years"] else "the figures in tasks, with no history to check them")


def _doubt_a_start(component: _Component) -> str | None:
    """Parts that run to failure are not replaced at an age that none has been seen to reach, on a life that is all their own."""
    row = component.row
    if (
        component.present.jobs
        or row["logged_jobs"]
        or row["max_interval_days"]
        or "vendor" in row["method"]
        or "other_models" in row["method"]
    ):
        return None
    best_days = np.median(component.best_days(component.job_cost, component.task.failure_cost))
    if (oldest := row["oldest_life_days"] or 0) < best_days < math.inf:
        return f"its wear-out is only extrapolated: no part has been seen to last past {oldest:,.0f} days"
    return None


def _contradict_change(component: _Component) -> str | None:
    """Of the part with the median interval. What a hard limit forces is no choice of the model's."""
    parts, costs = component.parts, (component.job_cost, component.task.failure_cost)
    today = parts.select(pl.min_horizontal("present_interval_days", "max_interval_days", math.inf)).to_series()
    middle = today.arg_sort()[(parts.height - 1) // 2]
    best_days, (basis, pace) = component.best_days(*costs)[middle], parts["present_basis", "pace"].row(middle)
    return contradiction(component.lives, Change(today[middle], basis, best_days, pace, *costs))


def _contradict_prices(component: _Component) -> str | None:
    """Work orders may leave out labour and lost output, so being cheaper by those contradicts nothing."""
    row, task = component.row, component.task
    if (row["costed_jobs"] or 0) >= _LEAST_PRICES and not (
        task.spare_cost / _PRICE_ERROR <= row["logged_job_cost"] <= component.job_cost * _PRICE_ERROR
    ):
        return f"its jobs cost {row['logged_job_cost']:,.0f} in the log, and {component.job_cost:,.0f} in tasks"
    if (row["costed_failures"] or 0) >= _LEAST_PRICES and row["logged_failure_cost"] > task.failure_cost * _PRICE_ERROR:
        return f"its failures cost {row['logged_failure_cost']:,.0f} in the log, and {task.failure_cost:,.0f} in tasks"
    return None


def _doubt_assumed_figures(component: _Component, present: _Year) -> Verdict | None:
    """None if the best policy beats today's practice wherever the assumed figures may lie. Its saving is linear in them."""
    task, assumed = component.task, component.assumed
    if not (named := [name for name in _COST_COLUMNS if name in assumed]):
        return None
    spare_range = _ASSUMED_RANGE if "spare_cost" in assumed else 1
    labour_range = _ASSUMED_RANGE if assumed & {"duration_minutes", "cost_per_hour"} else 1
    costs = [task.spare_cost * spare_range**power + component.labour_cost * labour_range**power for power in (-1, 1)]
    failure_costs = [task.failure_cost]
    if is_failure_cost_assumed := "failure_cost" in assumed:
        failure_costs = [
            task.failure_cost if component.row["logged_failure_cost"] else 0,
            _DEAR_FAILURE * task.failure_cost,
        ]

    def saved_share(year: _Year, cost: float, failure_cost: float) -> float:
        today = present.jobs * cost + present.failures * failure_cost
        return (today - year.jobs * cost - year.failures * failure_cost) / max(today, 1e-9)

    corners = [(cost, failure_cost) for cost in costs for failure_cost in failure_costs]
    best = component.best_year(component.job_cost, task.failure_cost)
    # Whether fewer jobs pay always hangs on what a failure costs.
    if not (is_failure_cost_assumed and best.jobs < present.jobs) and min(saved_share(best, *at) for at in corners) > 0:
        return None
    if max(saved_share(component.best_year(*at), *at) for at in corners) < _WORTH_ASKING:
        return Verdict("assumed", "no change would pay, whatever the assumed figures really are")
    ask_for = "failure_cost" if is_failure_cost_assumed else ", ".join(named)
    return Verdict("assumed", f"whether a change pays depends on {ask_for}, which is only assumed", ask_for)


def _with_routines_counted(parts: pl.DataFrame) -> pl.DataFrame:
    """A routine is done today at its stated interval, unless last year's count of its jobs says otherwise."""
    stated = pl.coalesce("current_interval_days", "max_interval_days", "habit_days")
    counts = (
        # One that rests out of season, or is done at every visit, has no such count.
        parts.filter(IS_ROUTINE, pl.col("logged_jobs") > 0, pl.col("season").is_null(), stated > 1)
        .group_by(ESTIMATE)
        .agg(pl.first("logged_jobs"), due=pl.first("logged_years") * (YEAR_DAYS / stated).mean())
    )
    ratios = [due / jobs if is_beyond_chance(jobs, due) else None for *_, jobs, due in counts.fill_null(0).rows()]
    told = pl.format(
        "last year's jobs were {}, of {} due", *(pl.col(name).round().cast(int) for name in ("logged_jobs", "due"))
    )
    counts = counts.select(*ESTIMATE, told=told, ratio=pl.Series(ratios, dtype=pl.Float64)).drop_nulls("ratio")
    basis = (
        pl.when(pl.col("ratio").is_not_null())
        .then(pl.lit("history"))
        .when(pl.col("current_interval_days").is_not_null())
        .then(pl.lit("stated"))
        .otherwise(pl.lit("limit"))
    )
    return (
        parts.join(counts, on=ESTIMATE, how="left", maintain_order="left")
        .with_columns(
            present_interval_days=pl.when(IS_ROUTINE)
            .then(stated * pl.col("ratio").round(2).fill_null(1))
            .otherwise("present_interval_days"),
            present_basis=pl.when(IS_ROUTINE).then(basis).otherwise("present_basis"),
            evidence=pl.coalesce("evidence", "told"),
        )
        .drop("ratio", "told")
    )


def _with_held(parts: pl.DataFrame, work: pl.DataFrame) -> pl.DataFrame:
    """Age means nothing at a constant rate of failures, so the plan moves none of a held part's jobs for their sake."""
    failures = work.filter(kind="corrective", is_aside=False).select("machine", "forecast_orders", component="work")
    rate = pl.col("forecast_orders").fill_null(0) / pl.col("orders_per_failure").fill_null(1) / pl.len().over(COMPONENT)
    days = (YEAR_DAYS / rate.clip(1e-3)).round_sig_figs(2)
    basis = pl.when("has_lapsed", present_basis="history").then(pl.lit("uneven")).otherwise("present_basis")
    held = {name: pl.lit(value) for name, value in _CONSTANT_RATE.items()} | {
        "scale_days": days,
        "nominal_days": days,
        "t_failure_days": days * math.log(100),
        "failure_probability": pl.lit(1 - math.exp(-1)),
        "location_variance": 1 / (1 + pl.col("logged_failures")),
        "log_spread_variance": pl.lit(0),
        "location_log_spread_covariance": pl.lit(0),
        "habit_days": pl.when(basis.is_in(["stated", "history"])).then("present_interval_days"),
        "best_interval_days": pl.when(basis != "uneven").then("present_interval_days"),
    }
    is_held = pl.col("standing").is_in(HELD)
    return (
        parts.join(failures, on=COMPONENT, how="left", maintain_order="left")
        .with_columns(pl.when(is_held).then(value).otherwise(name).alias(name) for name, value in held.items())
        .drop("forecast_orders")
    )
