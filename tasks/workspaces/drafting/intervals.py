"""How often the history shows a job to be done."""

from datetime import date, timedelta

import polars as pl

RECENT_DAYS = 3 * 365
"""Practice changes, so only the end of the history shows today's."""
_BURST_DAYS = 2
_LEAST_GAPS = 3
_USUAL_DAYS = (7, 14, 31, 62, 92, 183, 366, 731)
_NEAR_SHARE = 0.1


def interval_kept(jobs: pl.DataFrame, last_day: date, *, only_if_regular: bool = False) -> int | None:
    """The days between a machine's jobs: the median if they are regular, else the mean, which keeps their number."""
    days = (
        jobs.filter(pl.col("date") > last_day - timedelta(RECENT_DAYS)).select("machine", "date").unique().sort("date")
    )
    gaps = days.select(pl.col("date").diff().over("machine").dt.total_days()).to_series().drop_nulls()
    apart = gaps.filter(gaps > _BURST_DAYS)
    gaps = apart if 3 * apart.len() >= gaps.len() else gaps
    if gaps.len() < _LEAST_GAPS:
        return None
    low, median, high = (float(gaps.quantile(share, "linear") or 0) for share in (0.25, 0.5, 0.75))
    is_regular = high - low <= 0.5 * median
    if only_if_regular and not is_regular:
        return None
    kept = median if is_regular else float(gaps.sum()) / gaps.len()
    return next((usual for usual in _USUAL_DAYS if abs(kept - usual) <= _NEAR_SHARE * usual), round(kept))
