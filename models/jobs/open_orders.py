"""The work orders that are open in the CMMS already, and which planned job each one is."""

from dataclasses import replace
from datetime import date

import polars as pl

from taskplan.models.history.parts import COMPONENT, PART
from taskplan.models.history.services import list_routines
from taskplan.models.jobs.matching import one_to_one
from taskplan.models.jobs.one_offs import order_number
from taskplan.schemas.findings import Finding, about
from taskplan.schemas.tables.columns import empty, shape_as
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.jobs import OPEN_ORDERS
from taskplan.schemas.tables.outputs import PARTS, SCHEDULE
from taskplan.schemas.tables.site import SitePlan
from taskplan.schemas.wording import counted


def list_open_orders(records: pl.DataFrame, jobs: pl.DataFrame) -> pl.DataFrame:
    """The open records that are neither an exported job's nor a one-off job's."""
    rows = records.filter(~pl.col("repeated"), pl.col("job_id").is_null(), status="open")
    rows = rows.with_columns(name=pl.coalesce("work_order", pl.format("{}, row {}", "file", "row")))
    is_entered = order_number(pl.col("work_order")).is_in(
        jobs.select(order_number(pl.col("work_order"))).to_series().implode()
    )
    return shape_as(OPEN_ORDERS, rows.filter(~is_entered.fill_null(False))).unique(maintain_order=True)


def with_open_orders(
    plans: list[SitePlan], orders: pl.DataFrame, fleet: Fleet, as_of: date
) -> tuple[list[SitePlan], list[Finding]]:
    """The plans with the `work_order` of each job that has one already, and a finding on the other open orders."""
    if orders.is_empty() and fleet.jobs.is_empty():
        return [_numbered(plan, empty(SCHEDULE)) for plan in plans], []
    columns = [*PART, "date", "interval_days", "job_id"]
    tables = [empty(SCHEDULE), *(plan.tables[name] for plan in plans for name in ("schedule", "pending"))]
    jobs = pl.concat(table.select(columns) for table in tables).drop_nulls("job_id").unique("job_id")
    one_offs = (
        jobs.join(fleet.jobs.filter(pl.col("closed_on").is_null()).drop_nulls("work_order"), on=COMPONENT)
        .filter(pl.col("date") > pl.col("entered_on"))
        .sort("date", "job_id")
        .unique(COMPONENT, keep="first")
    )
    parts = pl.concat([empty(PARTS), *(plan.tables["parts"] for plan in plans)])
    routines = _of_routines(orders, jobs.join(one_offs, on="job_id", how="anti"), parts, fleet, as_of)
    numbers = pl.concat(rows.select("job_id", "work_order") for rows in (one_offs, routines))
    others = orders.join(routines, on=["machine", "name"], how="anti").unique(["machine", "name"], maintain_order=True)
    text = f"The plan leaves no time for {counted(others.height, 'open work order')} in the exports."
    fix = "To plan one, add a row to jobs.csv with its machine, component, duration_minutes and work_order."
    return [_numbered(plan, numbers) for plan in plans], about(
        others["name"].to_list(), "check", "open_orders", text, fix
    )


def _of_routines(
    orders: pl.DataFrame, jobs: pl.DataFrame, parts: pl.DataFrame, fleet: Fleet, as_of: date
) -> pl.DataFrame:
    """Each order with its routine's nearest job, within half an interval. One from before the last job done is left over."""
    days_apart = (pl.col("date") - pl.max_horizontal("ordered_for", as_of)).dt.total_days().abs()
    # Overdue work may wait its turn for longer.
    is_near = (days_apart <= pl.col("interval_days") / 2) | (
        pl.col("job_id").is_in(jobs.sort("date").unique(PART, keep="first")["job_id"].implode())
        & (pl.col("ordered_for") <= pl.col("date")).fill_null(True)
        & (days_apart <= fleet.settings.near_term_days)
    )
    pairs = (
        orders.drop_nulls("work_order")
        .rename({"date": "ordered_for"})
        .join(list_routines(fleet.machines, fleet.tasks), on=COMPONENT, how="semi")
        .join(jobs, on=COMPONENT)
        .join(parts.select(*PART, "renewed_on"), on=PART, how="left")
        .filter(is_near, (pl.col("ordered_for") > pl.col("renewed_on")).fill_null(True))
        .with_columns(order=pl.concat_str(*COMPONENT, "work_order", separator="\t"))
    )
    return one_to_one(pairs.sort(days_apart, "date", "job_id", "ordered_for", "work_order"), "job_id", "order")


def _numbered(plan: SitePlan, numbers: pl.DataFrame) -> SitePlan:
    by_job = dict(numbers.select("job_id", "work_order").rows())
    number = pl.col("job_id").replace_strict(by_job, default=None, return_dtype=pl.String)
    return replace(plan, tables=plan.tables | {"schedule": plan.tables["schedule"].with_columns(work_order=number)})
