"""Matching work done to work planned, one to one."""

import polars as pl

from taskplan.models.history.parts import PART


def match_nearest(pairs: pl.DataFrame) -> pl.DataFrame:
    """Of candidate pairs of a `job` and a `event`, `days_late` apart, keep the nearest for each."""
    jobs, events, kept = set(), set(), []
    pairs = pairs.sort(pl.col("days_late").abs(), "is_superseded", "job", "event")
    for job, event in pairs.select("job", "event").iter_rows():
        kept.append(job not in jobs and event not in events)
        if kept[-1]:
            jobs.add(job)
            events.add(event)
    return pairs.filter(pl.Series(kept, dtype=pl.Boolean))


def candidates(jobs: pl.DataFrame, events: pl.DataFrame, tolerance_days: int) -> pl.DataFrame:
    """Pairs of one part within the tolerance.

    A job that a replan superseded before its day counts only if it was done early, while its plan still ruled.
    """
    pairs = jobs.select("job", *PART, "planned_date", "after", "until", "is_superseded").join(
        events.select("event", *PART, "date"), on=PART
    )
    return (
        pairs.with_columns(days_late=(pl.col("date") - pl.col("planned_date")).dt.total_days())
        .filter(pl.col("days_late").abs() <= tolerance_days)
        .filter(~pl.col("is_superseded") | pl.col("date").is_between("after", "until", "right"))
        .select("job", "event", "days_late", "is_superseded")
    )
