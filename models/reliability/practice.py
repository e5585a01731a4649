"""Present practice: the interval at which a component is replaced today, which is the baseline of the saving."""

from typing import Any

import numpy as np
import polars as pl

from taskplan.models.reliability.evidence import Evidence, Traced
from taskplan.models.reliability.kaplan_meier import kaplan_meier
from taskplan.models.reliability.likelihood import Sample

_LEAST_JOBS = 3


def present_practice(stated_days: float | None, limit_days: float | None, evidence: Evidence) -> dict[str, Any]:
    """The estimate's `present_interval_days`, `present_basis` and `kept_interval_days`. The `evidence` is in days."""
    lives = evidence.lives
    shown_days = evidence.implied_interval_days or interval_shown(lives)
    days, basis = (stated_days, "stated") if stated_days else (shown_days, "history") if shown_days else (None, "none")
    if limit_days and (days is None or limit_days < days):
        days, basis = limit_days, "limit"
    return {"present_interval_days": days, "present_basis": basis, "kept_interval_days": _median_age(lives)}


def is_kept_by_meter(traced: Traced, model: str, component: str) -> bool:
    """Whether its preventive jobs come at more even use than days, as with a service every 10,000 km."""
    in_use = traced.spells_of(model, component)
    in_days = traced.calendar_spells.filter(pl.col("part").is_in(in_use["part"].implode()))
    return _job_spread(in_use) < _job_spread(in_days)


def _job_spread(spells: pl.DataFrame) -> float:
    """The ratio of the upper to the lower quartile of the ages at a preventive job."""
    ages = spells.filter("age_known", pl.col("time") > 0, ended="replacement")["time"].to_numpy()
    if len(ages) < _LEAST_JOBS:
        return np.inf
    low, high = np.quantile(ages, [0.25, 0.75])
    return float(high / low)


def _median_age(lives: pl.DataFrame) -> float | None:
    jobs = lives.filter(ended="replacement").sort("time")
    return next(iter(jobs.filter(pl.col("count").cum_sum() >= pl.col("count").sum() / 2)["time"]), None)


def interval_shown(lives: pl.DataFrame) -> float | None:
    """The median age at a preventive replacement, by Kaplan–Meier: a failure only hides when that would have come."""
    curve = kaplan_meier(Sample.of(lives.with_columns(event=pl.col("ended") == "replacement")))
    past_half = np.flatnonzero(curve.survival <= 0.5 + 1e-9)
    if not len(past_half) or curve.failures.sum() < _LEAST_JOBS:
        return None
    # A few chance jobs on the last survivors of a fleet that runs to failure are no practice.
    is_habit = curve.at_risk[past_half[0]] >= min(_LEAST_JOBS, curve.failures.sum() / 2)
    return float(curve.age[past_half[0]]) if is_habit else None
