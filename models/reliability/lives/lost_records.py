"""The log as it would be if the jobs that it lacks were done, and only their records were lost.

A lost record joins two lives into one long one, which hides wear-out. It shows where a part that keeps an interval
outlives it. Whether that job was skipped or lost, the failures that follow decide.
"""

import numpy as np
import polars as pl

from taskplan.models.reliability.distributions import Floats

_NEIGHBOURS = 2
"""A part's interval is the median of its job and so many on each side, which follows a change of practice."""
_LATE = 0.15
"""A job may be this share of its interval late."""
_DOUBLE = 1.6
"""Most gaps that hold a lost record are two intervals long. Shorter ones are jobs done late."""
_LEAST_LOST, _MOST_LOST_SHARE = 5, 0.4
"""With more lost than this, the jobs keep no interval."""


def with_lost_jobs(spells: pl.DataFrame) -> tuple[pl.DataFrame, float] | None:
    """The spells, cut where a job is missing, and the share of renewals that are on record. None if hardly any is missing."""
    intervals = _own_intervals(spells)
    lives = np.nan_to_num(np.ceil(spells["time"].to_numpy() / intervals - _LATE)).clip(1).astype(int)
    lives[~spells["age_known"].to_numpy()] = 1
    lost = (lives - 1) @ (spells["ended"] != "repair").to_numpy()
    # A lost failure shows only if its two lives together outlast the interval, which is about half the time.
    recorded = spells.filter(ended="replacement").height + spells.filter(ended="failure").height / 2
    late_jobs = (spells["time"].to_numpy() / intervals)[(lives > 1) & (spells["ended"] == "replacement").to_numpy()]
    if len(late_jobs) < _LEAST_LOST or np.median(late_jobs) < _DOUBLE or lost > _MOST_LOST_SHARE * (lost + recorded):
        return None
    rows = np.repeat(np.arange(len(lives)), lives)
    number = np.arange(len(rows)) - np.repeat(lives.cumsum() - lives, lives)
    pieces = spells[rows].with_columns(
        renewed_at=np.nan_to_num(number * intervals[rows]), interval=intervals[rows], is_last=number == lives[rows] - 1
    )

    def day_of(age: pl.Expr) -> pl.Expr:
        days = age * (pl.col("end") - pl.col("origin")).dt.total_days() / pl.col("time").cast(pl.Float64).clip(1e-9)
        return pl.col("origin") + pl.duration(days=days.round().cast(pl.Int32))

    renewed_at, is_last = pl.col("renewed_at"), pl.col("is_last")
    time = pl.when(is_last).then(pl.col("time") - renewed_at).otherwise("interval")
    pieces = pieces.with_columns(
        origin=day_of(renewed_at),
        start=pl.max_horizontal("start", day_of(renewed_at)),
        end=pl.when(is_last).then("end").otherwise(day_of(renewed_at + time)),
        entry=(pl.col("entry") - renewed_at).clip(0, time),
        time=time,
        ended=pl.when(is_last).then("ended").otherwise(pl.lit("running", spells.schema["ended"])),
    )
    return pieces.select(spells.columns), recorded / (lost + recorded)


def _own_intervals(spells: pl.DataFrame) -> Floats:
    """For each spell, the age at which its part was being replaced at that time. NaN where it has no habit."""
    part, time = spells["part"].to_numpy(), spells["time"].to_numpy()
    jobs = np.flatnonzero((spells["ended"] == "replacement").to_numpy() & spells["age_known"].to_numpy() & (time > 0))
    if len(jobs) < _LEAST_LOST or time[jobs].max() < _DOUBLE * time[jobs].min():  # No gap can be a double.
        return np.full(len(part), np.nan)
    near = np.arange(len(jobs))[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    rows = jobs[near.clip(0, len(jobs) - 1)]
    is_own = (near >= 0) & (near < len(jobs)) & (part[rows] == part[jobs, None])
    # The lower median, for a lost record can only lengthen a gap.
    ages, count = np.sort(np.where(is_own, time[rows], np.inf)), is_own.sum(axis=1)
    usual = np.where(count > 1, ages[np.arange(len(jobs)), (count - 1) // 2], np.nan)
    jobs_before = np.searchsorted(jobs, np.arange(len(part)))
    last_and_next = (np.searchsorted(jobs, np.arange(len(part)), "right") - 1, jobs_before)
    sides = [side.clip(0, len(jobs) - 1) for side in last_and_next]
    own = np.fmax(*(np.where(part[jobs[side]] == part, usual[side], np.nan) for side in sides))
    # Where half of a part's few gaps hold a lost record, its own median is a double, and its sisters' is nearer.
    sisters = np.median(time[jobs])
    has_jobs = np.isin(part, part[jobs])
    return np.where(own < _DOUBLE * sisters, own, np.where(has_jobs, sisters, np.nan))
