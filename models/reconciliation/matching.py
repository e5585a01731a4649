"""Matching work done to work planned, one to one."""

import polars as pl

from taskplan.models.history.parts import COMPONENT, PART

_PAIR = ["job", "event", "days_late", "is_superseded"]
_DAYS_LATE = (pl.col("date") - pl.col("planned_date")).dt.total_days()


def match_jobs(
    jobs: pl.DataFrame, events: pl.DataFrame, returned: pl.DataFrame | None, tolerance_days: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The jobs that are to be judged, and their matches: by id where one has `returned`, and else by nearness."""
    if returned is None or returned.is_empty():
        return jobs, match_nearest(candidates(jobs, events, tolerance_days))
    # A job done before its plan or period began is in the books already.
    done_on = returned.group_by("job_id").agg(done_on=pl.col("date").min())
    jobs = jobs.join(done_on, on="job_id", how="left", maintain_order="left")
    jobs = jobs.filter((pl.col("done_on") > pl.col("after")).fill_null(True)).drop("done_on")
    pairs = _pairs_by_id(jobs, events, returned)
    exact = match_nearest(pairs.unique("job_id", keep="first", maintain_order=True))
    # Nor is it missed under a later plan, which booked it again for want of its record.
    again = jobs.join(exact.select("job_id", matched_after="after"), on="job_id")
    jobs = jobs.join(again.filter(pl.col("after") > pl.col("matched_after")), on="job", how="anti")
    rest = candidates(
        jobs.join(exact, on="job_id", how="anti"), events.join(pairs, on="event", how="anti"), tolerance_days
    )
    return jobs, pl.concat([exact.select(_PAIR), match_nearest(rest)])


def _pairs_by_id(jobs: pl.DataFrame, events: pl.DataFrame, returned: pl.DataFrame) -> pl.DataFrame:
    """Each event with the bookings of the job that it names, the nearest first. One that a replan moved is left out."""
    named = events.select("event", *PART, "date").join(returned, on=[*COMPONENT, "date"])
    pairs = jobs.select("job", "job_id", *PART, "planned_date", "after", "is_superseded").join(
        named, on=["job_id", *PART]
    )
    is_last = pl.col("after") == pl.col("after").max().over("job_id")
    pairs = pairs.filter(is_last | ~pl.col("is_superseded")).with_columns(days_late=_DAYS_LATE)
    return pairs.sort(pl.col("days_late").abs(), "job", "event")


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
        pairs.with_columns(days_late=_DAYS_LATE)
        .filter(pl.col("days_late").abs() <= tolerance_days)
        .filter(~pl.col("is_superseded") | pl.col("date").is_between("after", "until", "right"))
        .select(_PAIR)
    )
