"""Present practice: the interval at which a component is replaced today, which is the baseline of the saving."""

from typing import Any

import numpy as np
import polars as pl

from taskplan.models.reliability.kaplan_meier import kaplan_meier
from taskplan.models.reliability.likelihood import Sample

_LEAST_JOBS = 3


def present_practice(stated_days: float | None, limit_days: float | None, lives: pl.DataFrame) -> dict[str, Any]:
    """The estimate's `present_interval_days`, `present_basis` and `kept_interval_days`. `lives` are its counted spells, in days."""
    shown_days = interval_shown(lives)
    days, basis = (stated_days, "stated") if stated_days else (shown_days, "history") if shown_days else (None, "none")
    if limit_days and (days is None or limit_days < days):
        days, basis = limit_days, "limit"
    return {"present_interval_days": days, "present_basis": basis, "kept_interval_days": _median_age(lives)}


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
