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
    # Most records share neither their order nor their day with another, and need no closer look.
    orders, days = records["work_order"], records.select(_DAY).hash_rows()
    has_rival = (orders.is_not_null() & _recurs(orders.hash())) | _recurs(days)
    standing = _standing(records.with_row_index("record").filter(has_rival))
    return records.with_columns(repeated=has_rival.scatter(standing, False))


def _recurs(hashes: pl.Series) -> pl.Series:
    """As `is_duplicated`, in a fraction of the memory."""
    ordered = hashes.sort()
    return hashes.is_in(ordered.filter(ordered == ordered.shift()).unique().implode())


def _standing(records: pl.DataFrame) -> pl.Series:
    """The `record` numbers of those that no other supersedes or repeats."""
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
    return pl.concat([standing["record"], distinct.select("record").collect().to_series(), not_done])


def merge_renewals(records: pl.DataFrame) -> pl.DataFrame:
    """The judged records of one machine, component and day are one renewal, with their costs added."""
    counts = ~records["repeated"] & (records["status"] == "done")
    keys = pl.DataFrame([_as_ranks(records["machine"]), _as_ranks(records["component"]), records["date"]])
    done = records.select(*RENEWALS.columns)[keys.with_row_index("record").filter(counts).sort(_DAY)["record"]]
    day = done.select(pl.struct(_DAY).rle_id()).to_series()
    is_shared = (day == day.shift(1)).fill_null(False) | (day == day.shift(-1)).fill_null(False)
    merged = (
        done.filter(is_shared)
        .group_by(_DAY)
        .agg(
            pl.col("kind").sort().first(),  # "corrective" sorts first
            pl.when(pl.col("work_order").count() > 0).then(
                pl.col("work_order").drop_nulls().unique().sort().str.join(" | ")
            ),
            *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in ("cost", "labour_minutes")),
        )
    )
    if merged.height:
        done = pl.concat([done.filter(~is_shared), merged.select(done.columns)]).sort(_DAY)
    return conform(RENEWALS, done)


def _as_ranks(names: pl.Series) -> pl.Series:
    """Numbers that sort as the names do, only faster."""
    return names.cast(pl.Enum(names.unique().drop_nulls().cast(pl.String).sort())).to_physical()
