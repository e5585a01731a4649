"""Testing estimates on what happened after they were made."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.history.context import NO_CONTEXT, Context
from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.reliability.diagnostics.uncertainty import count_interval, verdict
from taskplan.models.reliability.distributions import Floats, as_fitted_age, log_survival
from taskplan.models.reliability.fleet.estimates import estimate_tasks
from taskplan.models.reliability.life_model.unknown_age import with_likely_ages
from taskplan.models.reliability.lives.evidence import Evidence
from taskplan.models.reliability.lives.fleet_lives import trace_fleet
from taskplan.models.reliability.policy.rows import Estimate
from taskplan.schemas.formats.instance import Life
from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.outputs import BACKTEST

_DRAWS = 400
_MOST_YEARS = 15
_WIDEST_TELLING_RATIO = 10
"""An interval whose ends are further apart than this factor would pass almost any outcome."""
TOO_LITTLE = "too little to tell"


@dataclass(frozen=True)
class _Test:
    """A forecast of failures, beside what happened before and after it was made."""

    forecast: float
    draws: Floats
    """The expected counts that the fitted history leaves plausible."""
    fitted: int
    as_last_year: float
    actual: int

    def __add__(self, other: "_Test") -> "_Test":
        return _Test(**{name: own + getattr(other, name) for name, own in vars(self).items()})

    def interval(self, confidence: float) -> tuple[int, int]:
        """The prediction interval, around the forecast: a sum of skewed draws would drift above it."""
        middle = float(np.median(self.draws))
        low, high = count_interval(self.draws * (self.forecast / middle if middle > self.forecast else 1), confidence)
        return min(low, math.floor(self.forecast)), max(high, math.ceil(self.forecast))

    def can_tell(self, confidence: float) -> bool:
        low, high = self.interval(confidence)
        return 0 < high <= _WIDEST_TELLING_RATIO * low

    def row(self, confidence: float) -> dict[str, Any]:
        low, high = self.interval(confidence)
        is_empty_pass = low <= self.actual <= high and not self.can_tell(confidence)
        return {
            "fitted_failures": self.fitted,
            "forecast_failures": self.forecast,
            "forecast_low": low,
            "forecast_high": high,
            "actual_failures": self.actual,
            "verdict": TOO_LITTLE if is_empty_pass else verdict(self.actual, low, high),
            "same_as_last_year": self.as_last_year,
        }


def backtest(
    fleet: Fleet,
    events: pl.DataFrame,
    fitted_until: date,
    tested_until: date,
    context: Context = NO_CONTEXT,
) -> pl.DataFrame:
    """The forecast is the fitted hazard summed over the ages through which parts really passed."""
    fitted_lives = trace_fleet(fleet, events, fitted_until, context)
    estimates, fits = estimate_tasks(fleet, fitted_lives)
    estimates = estimates.drop_nulls("distribution")
    traced, random = trace_fleet(fleet, events, tested_until, context, like=fitted_lives).worn, np.random.default_rng(0)
    machines = traced.parts.with_row_index("part").select("part", "machine")
    year_ago = fitted_until - timedelta(YEAR_DAYS)
    logged_from = fitted_lives.plain.watches.periods.select(pl.col("since").min()).item() or year_ago
    test_years = (tested_until - fitted_until).days / max((fitted_until - max(year_ago, logged_from)).days, 1)
    tests = []
    for estimate in estimates.to_dicts():
        key, life = (estimate["model"], estimate["component"]), Estimate.of(estimate).life
        evidence = fits[key].as_fitted(traced.evidence[key])
        spells = _aged_spells(evidence, life)
        later = _between(spells, fitted_until, tested_until)
        errors = np.vstack([[0, 0], Estimate.of(estimate).draw_errors(_DRAWS, random)])
        expected = evidence.recorded_share * _expected_failures(life, errors, later)
        draws = expected[1:] * _unevenness(spells.join(machines, on="part"), life, fitted_until, tested_until, random)
        as_last_year = test_years * int(_between(spells, year_ago, fitted_until)["event"].sum())
        tests.append(_Test(float(expected[0]), draws, estimate["failures"], as_last_year, int(later["event"].sum())))
    rows = _with_total(estimates, tests, fleet.settings.confidence)
    return conform(BACKTEST, [row | {"after": fitted_until, "until": tested_until} for row in rows])


def _with_total(estimates: pl.DataFrame, tests: list[_Test], confidence: float) -> list[dict[str, Any]]:
    """A row for each estimate, and the total of those that can tell; or of all, where none can on its own.

    The outcome has no say in which are counted, or the total would gather the misses.
    """
    telling = [test.can_tell(confidence) for test in tests]
    rows, total = [], _Test(0, np.zeros(_DRAWS), 0, 0, 0)
    for names, test, tells in zip(
        estimates.select("model", "component", "method").to_dicts(), tests, telling, strict=True
    ):
        if in_total := tells or not any(telling):
            total += test
        rows.append(names | test.row(confidence) | {"in_total": in_total})
    return [*rows, total.row(confidence)]


def _expected_failures(life: Life, errors: Floats, spells: pl.DataFrame) -> Floats:
    """The hazard summed over the spells, for each row of `errors`."""
    entry, time, count = spells.group_by("entry", "time").len().cast(pl.Float64).to_numpy().T
    ages = np.array([entry, time])
    return np.array([-np.diff(log_survival(life, as_fitted_age(life, own, ages)) @ count)[0] for own in errors])


def _aged_spells(evidence: Evidence, life: Life) -> pl.DataFrame:
    """All of an estimate's spells, those of unknown age at their likely ages, with the mean `pace` of their clocks."""
    spells = evidence.spells.with_columns(
        pace=pl.col("time") / (pl.col("end") - pl.col("origin")).dt.total_days().clip(1)
    )
    known, first = (
        spells.filter("age_known"),
        with_likely_ages(spells.filter(~pl.col("age_known")), life, evidence.habits),
    )
    return pl.concat([known, first.select(known.columns)], how="vertical_relaxed")


def _between(spells: pl.DataFrame, after: date, until: date) -> pl.DataFrame:
    """What was watched of these spells in a period, with whether each ended in a failure `event` within it."""

    def age_on(day: date) -> pl.Expr:
        return pl.col("time") - pl.col("pace") * (pl.col("end") - pl.lit(day)).dt.total_days()

    return spells.with_columns(
        entry=pl.max_horizontal("entry", age_on(after)),
        time=pl.min_horizontal("time", age_on(until)),
        event=pl.col("ended").is_in(["failure", "repair"]) & (pl.col("end") <= until),
    ).filter(pl.col("time") > pl.col("entry"))


def _unevenness(
    spells: pl.DataFrame, life: Life, fitted_until: date, tested_until: date, random: np.random.Generator
) -> Floats:
    """Factors on the forecast for how much machines and years differed in the fitted history, beyond chance.

    This is the negative binomial's extra variance, by the method of moments on each machine's years.
    """

    def counts(after: date, until: date) -> Floats:
        own = _between(spells, after, until)
        expected = log_survival(life, own["entry"].to_numpy()) - log_survival(life, own["time"].to_numpy())
        totals = own.with_columns(expected=expected).group_by("machine").agg(pl.col("event", "expected").sum())
        return totals.drop("machine").cast(pl.Float64).to_numpy()

    ends = [fitted_until - timedelta(YEAR_DAYS * years) for years in range(_MOST_YEARS)]
    actual, expected = np.vstack([counts(end - timedelta(YEAR_DAYS), end) for end in ends]).T
    excess, weight = ((actual - expected) ** 2 - expected).sum(), (expected**2).sum()
    if excess <= 2 * np.sqrt(2 * weight + expected.sum()):
        return np.ones(_DRAWS)
    periods = (counts(ends[-1], fitted_until)[:, 1], counts(fitted_until, tested_until)[:, 1])
    variance = excess / weight * sum((own**2).sum() / max(own.sum() ** 2, 1e-300) for own in periods)
    return random.gamma(1 / variance, variance, _DRAWS)
