"""Which one-off jobs are closed: by their work order, or by a record of their part since they were entered."""

from datetime import date

import polars as pl

from taskplan.models.history.events.from_records import RENEWS
from taskplan.models.history.parts import COMPONENT
from taskplan.schemas.tables.inputs import Fleet

_CELLS = ("not_before", "due", "work_order")


def order_number(work_order: pl.Expr) -> pl.Expr:
    """Without the name of its system, and in any letter case."""
    return work_order.str.replace("^.*:", "").str.to_uppercase()


def as_entered(jobs: pl.DataFrame, last: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The jobs with their `entered_on`, from the `last` run's table. A closed job's row that is rewritten is a new job."""
    rows = jobs.drop("entered_on").join(last, on=COMPONENT, how="left", suffix="_last", maintain_order="left")
    is_rewritten = pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"{name}_last")) for name in _CELLS)
    is_same = pl.col("closed_on_last").is_null() | ~is_rewritten
    is_no_slip = pl.col("entered_on") <= max(as_of, date.today())
    return rows.with_columns(pl.when(is_same, is_no_slip).then("entered_on").otherwise(as_of)).select(jobs.columns)


def records_by_order(records: pl.DataFrame, jobs: pl.DataFrame) -> pl.DataFrame:
    """The records of work done under a job's work order, each with that `job`'s name."""
    named = jobs.drop_nulls("work_order").select(
        pl.col("machine").cast(records.schema["machine"]), job="component", number=order_number(pl.col("work_order"))
    )
    own = records.join(named, on="machine", how="semi")
    own = own.filter(~pl.col("repeated"), pl.col("status").is_in(["done", "ignored"])).drop_nulls("date")
    return own.with_columns(number=order_number(pl.col("work_order"))).join(named, on=["machine", "number"])


def with_one_off_work(records: pl.DataFrame, by_order: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """The records of planned parts, with the work of each one-off job as that job, whatever the order calls it."""
    if fleet.jobs.is_empty():
        return records
    preventive = pl.lit("preventive", records.schema["kind"])
    unnamed = by_order.filter(
        ~pl.col("component").cast(pl.String).eq_missing(pl.col("job")).any().over("machine", "job")
    )
    added = (
        unnamed.sort("date")
        .unique(["machine", "job"], keep="last")
        .with_columns(
            # What is booked to another part is not spent twice.
            pl.when("is_planned").then(0.0).otherwise(pl.col("cost", "labour_minutes")).name.keep(),
            component="job",
            kind=preventive,
            effect=None,
            position=None,
        )
    )
    records = pl.concat([records, added.select(records.columns).cast(records.schema)])
    own_parts = fleet.jobs.filter("is_one_off").select(pl.concat_str(COMPONENT, separator="\t")).to_series()
    is_own = pl.concat_str(COMPONENT, separator="\t").is_in(own_parts.implode())
    return records.with_columns(kind=pl.when(is_own).then(preventive).otherwise("kind"))


def with_closing_days(
    jobs: pl.DataFrame, events: pl.DataFrame, returned: pl.DataFrame, by_order: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """The jobs with their `closed_on`. It is found anew each run, so a record or mark that is taken back reopens its job."""
    renewals = events.join(jobs, on=COMPONENT, how="semi").filter(RENEWS)
    since = pl.concat(rows.select(*COMPONENT, "date") for rows in (renewals, returned)).join(jobs, on=COMPONENT)
    since = since.filter(pl.col("date") >= pl.col("entered_on"))
    work = pl.concat(rows.select(*COMPONENT, "date") for rows in (since, by_order)).filter(pl.col("date") <= as_of)
    return jobs.update(work.group_by(COMPONENT).agg(closed_on=pl.min("date")), on=COMPONENT)
