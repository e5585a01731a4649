"""The `year` table: last year as recorded, next year if nothing changes, and next year under the plan."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.account.chance import is_too_few, is_too_many
from taskplan.models.account.tie import HELD
from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.reliability.distributions import Floats
from taskplan.schemas.labour import cheapest_crew, job_cost
from taskplan.schemas.tables.assumed import assumed_columns, is_assumed
from taskplan.schemas.tables.columns import shape_as
from taskplan.schemas.tables.outputs import YEAR
from taskplan.schemas.tables.site import SiteInputs

YEAR_KEY = ["machine", "work", "kind"]
_MEASURES = ("orders", "cost", "lost_output")
AMOUNTS = [f"{side}_{measure}" for side in ("present", "planned") for measure in _MEASURES]
MODELLED = pl.Schema(dict.fromkeys(YEAR_KEY, pl.String()) | dict.fromkeys(AMOUNTS, pl.Float64()))
_SHARES = pl.Schema({"machine": pl.String(), "component": pl.String(), "present_share": pl.Float64()})


def year_from_log(work: pl.DataFrame) -> pl.DataFrame:
    """Where nothing is planned, next year is the log's forecast on both sides."""
    return _added_up([_as_forecast(work, pl.col("cost_per_order"), pl.lit(None, pl.Float64))])


def year_of_site(
    inputs: SiteInputs,
    modelled: pl.DataFrame,
    schedule: pl.DataFrame,
    stop_shares: Sequence[dict[str, Any]],
    planned_days: float,
) -> pl.DataFrame:
    """The `modelled` rows of the parts that tie; the `schedule`'s jobs of the rest; and the log's forecast of all else.

    `stop_shares` give the `present_share` of a stop that a job on a `machine` and `component` bears today.
    """
    tasks = _prices(inputs)
    work = inputs.work.join(tasks, on=["machine", "work"], how="left")
    jobs = _scheduled(inputs, schedule, planned_days).join(tasks, on=["machine", "work"])
    jobs = jobs.filter(pl.col("standing").ne_missing("tied"))
    is_job = (pl.col("kind") == "preventive") & ~pl.col("is_aside")
    shares = pl.DataFrame(stop_shares, _SHARES).group_by("machine", work="component").agg(pl.mean("present_share"))
    logged_jobs = work.filter(is_job, pl.col("task_model").is_not_null(), pl.col("standing").ne_missing("tied"))
    kept_up = _kept_up(jobs, logged_jobs, tasks.join(shares, on=["machine", "work"], how="left"))
    is_forecast = (
        pl.col("is_aside") | pl.col("task_model").is_null() | (~is_job & pl.col("standing").ne_missing("tied"))
    )
    # Odd jobs on a part that keeps no interval, today or in the plan, go on as they have.
    is_left_alone = pl.sum_horizontal("present_orders", "planned_orders").sum().over(YEAR_KEY) == 0
    left_alone = modelled.filter(is_left_alone, kind="preventive").select(YEAR_KEY).to_struct().implode()
    is_forecast |= pl.struct(YEAR_KEY).is_in(left_alone)
    work = work.with_columns(forecast_orders=pl.col("forecast_orders") * is_forecast)
    of_failures = pl.when(~pl.col("is_aside"), kind="corrective")
    failure_cost = of_failures.then(pl.col("failure_cost") / pl.col("orders_per_failure").fill_null(1))
    cost = pl.col("cost_per_order").fill_null(of_failures.then(pl.col("job_cost").clip(None, failure_cost)))
    rows = _added_up([_as_forecast(work, cost, (failure_cost - cost.fill_null(0)).clip(0)), kept_up, modelled])
    return rows.with_columns(site=pl.lit(inputs.site))


def _prices(inputs: SiteInputs) -> pl.DataFrame:
    """Each planned machine and work with its standing and its prices, but for those that are only assumed."""
    rates = {}
    for names in inputs.parts["crews"].fill_null("").unique():
        crew = cheapest_crew(inputs.crews.to_dicts(), names and names.split("|"))
        rates[names] = None if "cost_per_hour" in assumed_columns(crew["assumed"]) else crew["cost_per_hour"]
    rate = pl.col("crews").fill_null("").replace_strict(rates, default=None, return_dtype=pl.Float64)
    cost = job_cost(pl.col("spare_cost"), pl.col("duration_minutes"), rate)
    # Spares that are assumed to cost nothing put no guess into the sum, so the labour still counts.
    has_spares_known = ~is_assumed("spare_cost") | (pl.col("spare_cost") == 0)
    return inputs.parts.unique(["machine", "component"], keep="first").select(
        "machine",
        "task_model",
        "standing",
        "orders_per_failure",
        work="component",
        has_limit=pl.col("max_interval_days").is_not_null() | pl.col("is_deadline"),
        job_cost=pl.when(has_spares_known, ~is_assumed("duration_minutes")).then(cost),
        failure_cost=pl.when(~is_assumed("failure_cost")).then("failure_cost"),
    )


def _scheduled(inputs: SiteInputs, schedule: pl.DataFrame, planned_days: float) -> pl.DataFrame:
    """Each machine and work's jobs of the coming year, with their mean costs. After a shorter plan they go on at their interval."""
    coming = schedule.filter(pl.col("date").is_between(inputs.as_of, inputs.as_of + timedelta(YEAR_DAYS), "right"))
    jobs = coming.group_by("machine", work="component").agg(
        in_plan=pl.len(),
        scheduled_cost=(pl.col("spare_cost") + pl.col("labour_cost")).mean(),
        planned_share=(pl.col("stop_cost") + pl.col("call_out_cost")).mean(),
    )
    days_left, visit_gap_days = YEAR_DAYS - planned_days, planned_days / inputs.calendar["date"].n_unique()
    interval_days = pl.min_horizontal("best_interval_days", "max_interval_days").clip(visit_gap_days)
    later = inputs.parts.group_by("machine", work="component").agg(
        later=(days_left * (days_left > visit_gap_days) / interval_days).sum()
    )
    jobs = later.join(jobs, on=["machine", "work"], how="left")
    return jobs.with_columns(scheduled=pl.col("in_plan").fill_null(0) + pl.col("later"))


def _kept_up(jobs: pl.DataFrame, logged: pl.DataFrame, tasks: pl.DataFrame) -> pl.DataFrame:
    """The preventive work for which no saving is claimed: the schedule's, on both sides, where the log agrees with it.

    If the log shows clearly more, that goes on too: work left out of the plan is no saving. If it shows clearly less than
    a hard limit needs, the plan costs that much more.
    """
    key = ["machine", "work"]
    rows = (
        jobs.select(*key, "scheduled", "scheduled_cost", "planned_share")
        .join(logged.select(*key, "forecast_orders", "cost_per_order", "years"), on=key, how="full", coalesce=True)
        .join(tasks, on=key)
        .with_columns(pl.col("scheduled", "forecast_orders").fill_null(0))
    )
    over_the_log = pl.col("forecast_orders", "scheduled") * pl.col("years").fill_null(0)
    totals = rows.group_by("task_model", "work").agg(over_the_log.sum()).rows()
    verdicts = pl.DataFrame(
        [(*names, is_too_many(log, plan), log > 0 and is_too_few(log, plan)) for *names, log, plan in totals],
        {"task_model": pl.String, "work": pl.String, "log_has_more": pl.Boolean, "log_has_less": pl.Boolean},
        orient="row",
    )
    # A held part's failures restart its clock, so the log knows better than the schedule how many jobs will come.
    is_held = pl.col("standing").is_in(HELD).fill_null(False) & ~pl.col("has_limit")
    has_more = pl.col("log_has_more") & pl.col("standing").ne_missing("unconfirmed") | is_held
    planned = pl.when(has_more).then("forecast_orders").otherwise("scheduled")
    present = pl.when(pl.col("log_has_less") & pl.col("has_limit")).then("forecast_orders").otherwise(planned)
    entered = pl.when(pl.col("job_cost").is_not_null()).then(pl.coalesce("scheduled_cost", "job_cost"))
    cost, share = pl.coalesce("cost_per_order", entered), pl.col("planned_share").fill_null(pl.col("present_share"))
    # A routine's intervals are given, but the plan may still gather its stops.
    present_share = (
        pl.when(pl.col("standing").is_null()).then(pl.col("present_share").fill_null(share)).otherwise(share)
    )
    return rows.join(verdicts, on=["task_model", "work"]).select(
        *key,
        kind=pl.lit("preventive"),
        present_orders=present,
        present_cost=present * cost,
        present_lost_output=present * present_share,
        planned_orders=planned,
        planned_cost=planned * cost,
        planned_lost_output=planned * share,
    )


def _as_forecast(work: pl.DataFrame, cost: pl.Expr, lost_output: pl.Expr) -> pl.DataFrame:
    orders = pl.col("forecast_orders")
    amounts = dict(zip(AMOUNTS, 2 * [orders, orders * cost, orders * lost_output], strict=True))
    return work.select("site", *YEAR_KEY, "recorded_orders", "recorded_cost", **amounts)


def _added_up(pieces: list[pl.DataFrame]) -> pl.DataFrame:
    """One row for each machine, work and kind that has any order. A sum is null where no piece knows it."""
    rows = pl.concat(shape_as(YEAR, piece) for piece in pieces)
    amounts = ["recorded_orders", "recorded_cost", *AMOUNTS]
    rows = rows.group_by(YEAR_KEY).agg(
        pl.col("site").max(), *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in amounts)
    )
    orders = pl.selectors.ends_with("_orders")
    rows = rows.with_columns(orders.fill_null(0)).filter(pl.any_horizontal(orders > 0))
    return shape_as(YEAR, rows.sort("site", *YEAR_KEY, nulls_last=True))


def draw_range(values: Floats, confidence: float) -> tuple[float, float]:
    """The central range of a figure over the draws, widened if need be to hold the first, which is the fit's own."""
    low, high = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(min(low, values[0])), float(max(high, values[0]))


def saved_shares(draws: pl.DataFrame, confidence: float) -> tuple[float, float, float] | None:
    """The share of next year's cost that the plan saves, and its range, over one or more sites' draws."""
    totals = draws.group_by("draw").agg(pl.col("present_cost_per_year", "planned_cost_per_year").sum()).sort("draw")
    present, planned = totals.drop("draw").to_numpy().T
    if not len(present) or present[0] <= 0:
        return None
    shares = np.round(1 - planned / present.clip(1e-300), 9) + 0.0
    return (float(shares[0]), *draw_range(shares, confidence))
