"""Present practice: the interval at which parts are replaced today, of a component and of each machine's own."""

from typing import Any

import numpy as np
import polars as pl

from taskplan.models.history.arrays import Runs
from taskplan.models.history.parts import ESTIMATE
from taskplan.models.reliability.fitting.kaplan_meier import kaplan_meier
from taskplan.models.reliability.lives.evidence import Evidence, Traced

_LEAST_JOBS, _LEAST_OWN_JOBS = 3, 2
_RECENT_LIVES = 8
_NEAR = 1.4
"""A job within this factor of an interval keeps that interval. A part that outlives it by more was not replaced on it."""
_SAME = 1.15
"""Within this factor, the log's interval is the stated one as the visits round it."""


def present_practice(stated_days: float | None, limit_days: float | None, evidence: Evidence) -> dict[str, Any]:
    """The estimate's `present_interval_days`, `present_basis` and `kept_interval_days`. The `evidence` is in days."""
    lives = evidence.lives
    shown_days = evidence.implied_interval_days or interval_shown(evidence)
    days, basis = (stated_days, "stated") if stated_days else (shown_days, "history") if shown_days else (None, "none")
    if limit_days and (days is None or limit_days < days):
        days, basis = limit_days, "limit"
    return {"present_interval_days": days, "present_basis": basis, "kept_interval_days": _median_age(lives)}


def is_kept_by_meter(traced: Traced, model: str, component: str) -> bool:
    """Whether its preventive jobs come at more even use than days, as with a service every 10,000 km."""
    in_use = traced.evidence[model, component].spells
    in_days = traced.calendar_spells.filter(pl.col("part").is_in(in_use["part"].implode()))
    return _job_spread(in_use) < _job_spread(in_days)


def _job_spread(spells: pl.DataFrame) -> float:
    """The ratio of the upper to the lower quartile of the ages at a preventive job."""
    ages = spells.filter("age_known", pl.col("time") > 0, ended="replacement")["time"].to_numpy()
    if len(ages) < _LEAST_JOBS:
        return np.inf
    low, high = np.quantile(ages, [0.25, 0.75])
    return float(high / low)


def is_even(evidence: Evidence) -> bool:
    """Whether most of a component's jobs come at about one age, so that a part with few may be taken to keep it too."""
    jobs, usual = evidence.lives.filter(ended="replacement"), _median_age(evidence.lives)
    near = jobs.filter((pl.col("time") / usual).is_between(1 / _SAME, _SAME)) if usual else jobs
    return bool(evidence.implied_interval_days) or near["count"].sum() > jobs["count"].sum() / 2


def _median_age(lives: pl.DataFrame) -> float | None:
    jobs = lives.filter(ended="replacement").sort("time")
    return next(iter(jobs.filter(pl.col("count").cum_sum() >= pl.col("count").sum() / 2)["time"]), None)


def interval_shown(evidence: Evidence) -> float | None:
    """The median age at a preventive replacement, by Kaplan–Meier."""
    curve = kaplan_meier(evidence.job_ages)
    past_half = np.flatnonzero(curve.survival <= 0.5 + 1e-9)
    if not len(past_half) or curve.failures.sum() < _LEAST_JOBS:
        return None
    # A few chance jobs on the last survivors of a fleet that runs to failure are no practice.
    is_habit = curve.at_risk[past_half[0]] >= min(_LEAST_JOBS, curve.failures.sum() / 2)
    return float(curve.age[past_half[0]]) if is_habit else None


def own_habits(spells: pl.DataFrame) -> pl.DataFrame:
    """For each `part`, the `longest_days` of its recent lives, and its `own_interval_days` if its jobs keep one.

    They do if more come near their median age than come sooner or fail to come. A life that still runs counts too, so
    a few quick repeats make no habit. However uneven, several jobs give its `days_per_job`.
    """
    lives = spells.select("part", "time", "ended", "age_known").filter(pl.col("ended") != "repair")
    age, is_job = pl.col("time"), pl.col("age_known") & (pl.col("time") > 0) & (pl.col("ended") == "replacement")
    recent = lives[Runs(lives, ["part"]).last_rows(_RECENT_LIVES)]
    recent = recent.with_columns(usual=age.filter(is_job).median().over("part"))
    share = age / pl.col("usual")
    kept = (is_job & share.is_between(1 / _NEAR, _NEAR)).sum()
    broken = (is_job & (share < 1 / _NEAR)).sum() + (share - _NEAR).ceil().clip(0).sum()
    jobs = (pl.col("ended") == "replacement").sum()
    return recent.group_by("part").agg(
        own_interval_days=pl.when(kept >= _LEAST_OWN_JOBS, kept > broken)
        .then(pl.col("usual").first())
        .cast(pl.Float64),
        days_per_job=pl.when(jobs >= _LEAST_OWN_JOBS).then(age.sum() / jobs).cast(pl.Float64).round().clip(1),
        longest_days=age.max().cast(pl.Float64),
    )


def with_present_practice(parts: pl.DataFrame) -> pl.DataFrame:
    """Each part with its own `present_interval_days` and `present_basis`.

    Its own habit comes first. Without one it takes the stated interval, its sisters' or its legal limit, unless it has
    outlived that, or most of the parts without a habit have. Jobs that keep no interval are `uneven`, and go on at their
    rate. Otherwise it runs to failure.
    """
    own, stated, longest = pl.col("own_interval_days"), pl.col("current_interval_days"), pl.col("longest_days")

    def unless_outlived(days: pl.Expr) -> pl.Expr:
        is_outlived = (own.is_null() & (longest > _NEAR * days)).fill_null(False)
        is_custom = (is_outlived.sum() <= own.is_null().sum() / 2).over(ESTIMATE)
        return pl.when(is_custom & ~is_outlived).then(days)

    def choice(days: pl.Expr, basis: str) -> pl.Expr:
        named = pl.struct(present_interval_days=days.cast(pl.Float64), present_basis=pl.lit(basis))
        return pl.when(days.is_not_null()).then(named)

    limit = unless_outlived(pl.col("max_interval_days"))
    is_within_limit = (pl.coalesce(stated, "shown_interval_days") <= limit).fill_null(True)
    chosen = pl.coalesce(
        choice(pl.when((own / stated).is_between(1 / _SAME, _SAME)).then(stated), "stated"),
        choice(own, "history"),
        choice(pl.when(is_within_limit).then(unless_outlived(stated)), "stated"),
        choice(pl.when(is_within_limit).then(unless_outlived(pl.col("shown_interval_days"))), "history"),
        choice(pl.col("days_per_job"), "uneven"),
        choice(limit, "limit"),
    )
    return parts.with_columns(chosen.struct.unnest()).with_columns(pl.col("present_basis").fill_null("none"))
