"""Each component's failures by the code that the log gives them, with a Weibull shape for each code."""

from datetime import date
from typing import Any

import polars as pl

from taskplan.models.history.parts import COMPONENT, ESTIMATE, PART
from taskplan.models.reliability.fitting.plain import Sample, fit_weibull
from taskplan.models.reliability.lives.evidence import Traced
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.outputs import FAILURE_MODES

_NO_CODE, _RARER_CODES = "(no code)", "(rarer codes)"
_MOST_CODES = 12
"""For one estimate. A column of free text would otherwise give a row for each failure."""
_LEAST_FAILURES = 10
"""With fewer of known age, the shape's interval is too narrow."""
_RANDOM_SHAPES = (2 / 3, 1.5)
"""Failures are called random only where the whole interval lies within these."""


def failure_modes(
    events: pl.DataFrame, codes: pl.DataFrame | None, traced: Traced | None, as_of: date, confidence: float
) -> pl.DataFrame:
    """`codes` has one `failure_code` for each machine, component and date that has any."""
    if codes is None or traced is None:
        return empty(FAILURE_MODES)
    parts = traced.parts.with_row_index("part").select("part", *PART, "task_model")
    failures = events.filter(pl.col("date") <= as_of, role="failure").join(parts, PART)
    failures = failures.join(codes, [*COMPONENT, "date"], "left").filter(
        pl.col("failure_code").count().over(ESTIMATE) > 0
    )
    rows = []
    for (model, component), own in sorted(failures.partition_by(ESTIMATE, as_dict=True).items()):
        counts = own.drop_nulls("failure_code").group_by("failure_code").len()
        common = counts.sort("len", "failure_code", descending=[True, False])["failure_code"].head(_MOST_CODES)
        code = pl.col("failure_code")
        code = pl.when(code.is_in(common.implode())).then(code).when(code.is_null()).then(pl.lit(_NO_CODE))
        named = own.select("part", "cost", end="date", code=code.otherwise(pl.lit(_RARER_CODES)))
        spells = traced.evidence[str(model), str(component)].watched.filter("age_known")
        spells = spells.join(named.drop("cost"), ["part", "end"], "left")
        sums = named.group_by("code").agg(
            failures=pl.len(),
            share=pl.len() / own.height,
            cost=pl.when(pl.col("cost").count() > 0).then(pl.sum("cost")),
        )
        for row in sums.sort("failures", "code", descending=[True, False]).to_dicts():
            rows.append({"model": model, "component": component} | row | _ages(spells, row["code"], confidence))
    return conform(FAILURE_MODES, rows)


def _ages(spells: pl.DataFrame, code: str, confidence: float) -> dict[str, Any]:
    """The code's median age and shape. A failure with another code only ends the watch for this one."""
    is_own = pl.col("code").eq_missing(code) & pl.col("ended").is_in(["failure", "repair"])
    lives = spells.select("time", "entry", event=is_own, count=1)
    sample = Sample.of(lives)
    fit = fit_weibull(sample) if sample.failures >= _LEAST_FAILURES else None
    low, high = fit.interval(lambda life: life.shape, confidence) if fit else (None, None)
    return {
        "median_age_days": lives.filter("event")["time"].median(),
        "shape": fit and fit.life.shape,
        "shape_low": low,
        "shape_high": high,
        "pattern": _pattern(low, high),
    }


def _pattern(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return "cannot tell"
    if low > 1:
        return "wear-out"
    if high < 1:
        return "early"
    return "random" if _RANDOM_SHAPES[0] < low and high < _RANDOM_SHAPES[1] else "cannot tell"
