"""Each component in the log's last year: what happened to it, and what its fitted life expects of that year."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.history.arrays import Runs
from taskplan.models.history.parts import ESTIMATE, PART
from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.reliability.fleet.fitted_lives import FittedLife, Key
from taskplan.models.reliability.lives.evidence import Evidence
from taskplan.models.reliability.lives.fleet_lives import FleetLives
from taskplan.models.reliability.lives.spells import have_failed
from taskplan.models.reliability.policy.risk import published_risk

_PRICED_YEARS = 3
_CHECKED_DAYS = (YEAR_DAYS, 120)
"""The worse of these is reported. A bad spell that has ended fits its year as a change of life, but not its last months."""


def review_last_year(
    lives: FleetLives, estimates: pl.DataFrame, fits: dict[Key, FittedLife], as_of: date
) -> pl.DataFrame:
    """A row for each estimate with parts.

    `logged_jobs` and `logged_failures` are those of `logged_years` of parts. Of parts whose ages are known, `aged_failures`
    happened in the last `aged_days`, where the life gives `aged_expected`. `logged_job_cost` and
    `logged_failure_cost` are the means of `costed_jobs` and `costed_failures` in recent years,
    and a failure takes `orders_per_failure`.
    """
    parts = lives.plain.parts.with_row_index("part")
    last_day = lives.plain.last_day or as_of
    laws = {(row["model"], row["component"]): row for row in estimates.drop_nulls("priced_by").to_dicts()}
    rows = []
    for key, evidence in lives.worn.evidence.items():
        own, law = _since(evidence.spells, last_day - timedelta(YEAR_DAYS)), laws.get(key)
        counts = (own["ended"] == "replacement").sum(), have_failed(own).sum(), own["days"].sum() / YEAR_DAYS
        checks = [_check(fits[key].seen, law, last_day, days) for days in _CHECKED_DAYS] if law else [(0, 0, YEAR_DAYS)]
        rows.append(
            (*key, *map(float, (*counts, *max(checks, key=lambda check: abs(check[0] ** 0.5 - check[1] ** 0.5)))))
        )
    names = ("logged_jobs", "logged_failures", "logged_years", "aged_failures", "aged_expected", "aged_days")
    year = pl.DataFrame(rows, dict.fromkeys(ESTIMATE, pl.String) | dict.fromkeys(names, pl.Float64), orient="row")
    recent = lives.events.filter(pl.col("date").is_between(last_day - timedelta(_PRICED_YEARS * YEAR_DAYS), last_day))
    return (
        parts.select(ESTIMATE)
        .unique()
        .join(year, ESTIMATE, "left")
        .fill_null(0)
        .join(_prices(recent, parts), ESTIMATE, "left")
    )


def _check(seen: Evidence, law: dict[str, Any], last_day: date, days: int) -> tuple[float, float, float]:
    """The failures of parts of known age in the last so many days, those that their life gives, and the days."""
    aged = _since(seen.spells, last_day - timedelta(days)).filter("age_known", pl.col("time") > pl.col("entry"))
    risk = published_risk(law if law["priced_by"] == "fitted" else law | {"distribution": None})
    entry, time = aged["entry"].to_numpy(), aged["time"].to_numpy()
    return have_failed(aged).sum(), seen.recorded_share * float(np.sum(risk.hazard(time - entry, entry))), days


def _since(spells: pl.DataFrame, first_day: date) -> pl.DataFrame:
    """What lies after that day of each spell, with its `days`."""
    days = (pl.col("end") - pl.max_horizontal("start", pl.lit(first_day))).dt.total_days()
    whole_days = (pl.col("end") - pl.col("origin")).dt.total_days().clip(1)
    entry = pl.max_horizontal("entry", pl.col("time") * (1 - days / whole_days))
    return spells.filter(pl.col("end") > first_day).select("part", "age_known", "ended", "time", entry=entry, days=days)


def _prices(events: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    is_job, is_failure = pl.col("role") == "job", pl.col("role") == "failure"
    is_corrective, cost = is_failure | (pl.col("role") == "follow_up"), pl.col("cost").fill_null(0)
    amounts = events.select(
        job_cost=cost * is_job,
        costed_jobs=is_job & (cost != 0),
        failure_cost=cost * is_corrective,
        costed_failures=is_failure & (cost != 0),
        failures=is_failure,
        corrective=is_corrective,
    )
    runs = Runs(events, PART)
    sums = runs.keys.with_columns(**{column.name: runs.sum(column.cast(pl.Float64).to_numpy()) for column in amounts})
    sums = sums.join(parts, on=PART).group_by(ESTIMATE).agg(pl.col(amounts.columns).sum())

    def ratio(amount: str, count: str) -> pl.Expr:
        return pl.when(pl.col(count) > 0).then(pl.col(amount) / pl.col(count)).round_sig_figs(4)

    return sums.select(
        *ESTIMATE,
        "costed_jobs",
        "costed_failures",
        logged_job_cost=ratio("job_cost", "costed_jobs"),
        logged_failure_cost=ratio("failure_cost", "costed_failures"),
        orders_per_failure=ratio("corrective", "failures"),
    )
