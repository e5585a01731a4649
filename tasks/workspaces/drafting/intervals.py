"""How often the history shows a job to be done."""

from datetime import date, timedelta

import polars as pl

from taskplan.tasks.workspaces.drafting.figures import IS_JOB, RENEWS

RECENT_DAYS = 3 * 365
"""Practice changes, so only the end of the history shows today's."""
_PART = pl.concat_str("machine", "position", separator="|", ignore_nulls=True).alias("machine")
"""Each position counts as a machine of its own."""
_BURST_DAYS = 2
_LEAST_GAPS = 3
_USUAL_DAYS = (7, 14, 28, 31, 62, 92, 183, 366, 731)
_NEAR_SHARE = 0.1
_LEAST_HABIT_SHARE = 0.25


def interval_kept(jobs: pl.DataFrame, last_day: date, *, only_if_regular: bool = False) -> int | None:
    """The days between a machine's jobs: the median if they are regular, else what keeps a typical machine's number of them."""
    days = jobs.filter(pl.col("date") > last_day - timedelta(RECENT_DAYS)).select(_PART, "date").unique().sort("date")
    gaps = days.select(pl.col("date").diff().over("machine").dt.total_days()).to_series().drop_nulls()
    apart = gaps.filter(gaps > _BURST_DAYS)
    gaps = apart if 3 * apart.len() >= gaps.len() else gaps
    if gaps.len() < _LEAST_GAPS:
        return None
    low, median, high = (float(gaps.quantile(share, "linear") or 0) for share in (0.25, 0.5, 0.75))
    # A job that a larger one sometimes stands in for has gaps of twice its interval too.
    on_beat = gaps.is_between(0.8 * low, 1.25 * low) | gaps.is_between(1.8 * low, 2.25 * low)
    is_regular = high - low <= 0.5 * median
    if not is_regular and on_beat.sum() >= 0.9 * gaps.len():
        is_regular, median = True, gaps.filter(gaps <= 1.25 * low).quantile(0.5, "linear") or low
    if only_if_regular and not is_regular:
        return None
    kept = median
    if not is_regular:
        span_days = (last_day - days["date"][0]).days
        usual_jobs = days["machine"].unique_counts().quantile(0.5, "linear") or 1
        kept = max(span_days / usual_jobs, float(gaps.sum()) / gaps.len())
        # Visits are weekly, so any other limit would bring each job forward.
        return 7 * round(kept / 7) or round(kept)
    usual = min(_USUAL_DAYS, key=lambda days: abs(days - kept))
    return usual if abs(kept - usual) <= _NEAR_SHARE * usual else round(kept)


def present_interval(jobs: pl.DataFrame, records: pl.DataFrame, last_day: date) -> int | None:
    """How often a part is replaced by plan, or None to leave that to the run.

    A few jobs among many failures are no habit. They count by their number: their ages would show a saving that is not there.
    """
    renewals = records.filter(RENEWS).unique(["machine", "position", "date"], maintain_order=True).sort("date")
    ages = (
        renewals.with_columns(age=pl.col("date").diff().over("machine", "position").dt.total_days())
        .filter(IS_JOB)["age"]
        .drop_nulls()
    )
    low, median, high = (ages.quantile(share, "linear") or 0 for share in (0.25, 0.5, 0.75))
    if ages.len() >= _LEAST_GAPS and high - low < 2 * _NEAR_SHARE * median:
        return round(median)
    if jobs.height < _LEAST_GAPS or jobs.height > _LEAST_HABIT_SHARE * records.height:
        return interval_kept(jobs, last_day, only_if_regular=True)
    return interval_by_count(jobs, records)


def interval_by_count(jobs: pl.DataFrame, records: pl.DataFrame) -> int | None:
    """The days over which the machines have records, for each job on one position."""
    spans = records.group_by("machine").agg(days=(pl.col("date").max() - pl.col("date").min()).dt.total_days())
    positions = records["position"].drop_nulls().cast(pl.String).str.split("|").explode().n_unique() or 1
    return round(positions * float(spans["days"].sum()) / jobs.select(_PART, "date").n_unique()) or None


def stands_in_for(larger: pl.DataFrame, smaller: pl.DataFrame, smaller_days: int) -> bool:
    """Whether a regular job is mostly skipped when a larger one is done, as a monthly service is for a quarterly."""
    jobs = smaller.select("machine", "date").sort("date")
    around = larger.select("machine", "date").sort("date")
    for name, strategy in (("before", "backward"), ("after", "forward")):
        near = jobs.with_columns(pl.col("date").alias(name))
        around = around.join_asof(near, on="date", by="machine", strategy=strategy, check_sortedness=False)  # type: ignore[arg-type]
    gaps = around.select((pl.col("after") - pl.col("before")).dt.total_days()).to_series().drop_nulls()
    skips = gaps.is_between(1.6 * smaller_days, 2.4 * smaller_days).sum()
    return gaps.len() >= _LEAST_GAPS and skips >= 0.7 * gaps.len()
