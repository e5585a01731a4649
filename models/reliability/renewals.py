"""From the records of all exports to renewals: each thing that happened, once."""

import polars as pl

from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import RENEWALS

_DAY = ["machine", "component", "date"]
_PROGRESS = {"open": 0, "ignored": 1, "done": 1, "cancelled": 2}


def judge_records(records: pl.DataFrame) -> pl.DataFrame:
    """Add `repeated`: whether another record supersedes or repeats this one.

    Records are the later for a higher `delivery`. Within one delivery an order only moves on, from
    open to done to cancelled, and after that the higher `export` is the later.
    """
    records = records.with_row_index("record")
    order, credit = pl.col("work_order"), pl.col("cost").fill_null(0).clip(upper_bound=0)
    progress = pl.col("status").replace_strict(_PROGRESS, return_dtype=pl.Int8)
    lines = (
        records.filter(order.is_not_null())
        .sort("delivery", progress, "export", "record")
        .filter(pl.col("file") == pl.col("file").last().over(order))
        .sort("record")
    )
    # Within that file, a line withdrawn ends the lines before it: all of the order's, if it is cancelled with no component.
    record, line = pl.col("record"), ["work_order", "machine", "component"]
    whole_order = record.filter(pl.col("component").is_null(), status="cancelled").max().over(order)
    withdrawn = record.filter(pl.col("status").is_in(["cancelled", "open"])).max().over(line)
    # The date is part of a line, for a standing order may be booked again and again.
    standing = lines.filter(record >= pl.max_horizontal(whole_order, withdrawn, 0)).filter(
        pl.struct(*line, "date", credit).is_last_distinct()
    )
    # With no order number to tell them apart, equal rows are one event exported twice.
    event = [*_DAY, "kind", "cost"]
    numberless = records.lazy().filter(order.is_null(), status="done").select("record", *event)
    known = standing.lazy().filter(status="done").select(event)
    distinct = numberless.unique(event, keep="first").join(known, on=event, how="anti", nulls_equal=True)
    not_done = records.filter(order.is_null(), pl.col("status") != "done")["record"]
    kept = pl.concat([standing["record"], distinct.select("record").collect().to_series(), not_done])
    return records.with_columns(repeated=pl.repeat(True, records.height, eager=True).scatter(kept, False)).drop(
        "record"
    )


def merge_renewals(records: pl.DataFrame) -> pl.DataFrame:
    """The judged records of one machine, component and day are one renewal, with their costs added."""
    done = records.lazy().filter(~pl.col("repeated"), status="done").select(*RENEWALS.columns).sort(_DAY).collect()
    day = done.select(pl.struct(_DAY).rle_id()).to_series()
    is_shared = (day == day.shift(1)).fill_null(False) | (day == day.shift(-1)).fill_null(False)
    merged = (
        done.filter(is_shared)
        .group_by(_DAY)
        .agg(
            pl.col("kind").min(),  # "corrective" sorts first
            pl.when(pl.col("work_order").count() > 0).then(
                pl.col("work_order").drop_nulls().unique().sort().str.join(" | ")
            ),
            *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in ("cost", "labour_minutes")),
        )
    )
    renewals = pl.concat([done.filter(~is_shared), merged.select(done.columns)])
    return conform(RENEWALS, renewals.sort(_DAY) if merged.height else renewals)
