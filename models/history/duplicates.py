"""Finding the records that a later export replaces, or that repeat another."""

import polars as pl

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
