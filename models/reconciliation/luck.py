"""Poisson test of actual against forecast failures."""

import polars as pl

from taskplan.models.history.events.from_records import RENEWS
from taskplan.models.history.parts import PART
from taskplan.models.planning.reports.forecast import monthly_failures
from taskplan.models.reconciliation.variances import PLAN
from taskplan.models.reliability.diagnostics.uncertainty import count_interval, verdict
from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.outputs import MODEL_CHECK


def check_model(windows: pl.DataFrame, parts: pl.DataFrame, events: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """By component, then for all. Missed work is not the model's fault, so its forecast follows the renewals really made."""
    ruled = parts.join(windows, on=PLAN)
    events = events.select(*PART, "date", "role", "effect").filter(
        pl.col("date") > pl.lit(ruled["as_of"].min(), pl.Date)
    )
    events = ruled.select(*PLAN, *PART, "as_of", "after", "until", "repaired_share").join(events, on=PART)
    events = events.filter(pl.col("date").is_between("as_of", "until", "right"))
    is_taken_as_repair = (
        (pl.col("role") == "failure") & pl.col("effect").is_null() & (pl.col("repaired_share").fill_null(0) > 0.5)
    )
    renews = RENEWS & ~is_taken_as_repair
    forecast = monthly_failures(ruled, events.filter(renews), [*PLAN, *PART], every_renewal_known=True)
    failures = events.filter(pl.col("date") > pl.col("after"), role="failure").group_by("component").len()
    table = (
        forecast.group_by("component").agg(pl.col("expected_failures").sum()).join(failures, on="component", how="left")
    )
    counts = table.fill_null(0).sort("component").rows()
    total = [(None, sum(row[1] for row in counts), sum(row[2] for row in counts))] if counts else []
    rows = []
    for component, expected, actual in (*counts, *total):
        low, high = count_interval(expected, confidence)
        figures = {"forecast_failures": expected, "forecast_low": low, "forecast_high": high, "actual_failures": actual}
        rows.append({"component": component, "verdict": verdict(actual, low, high)} | figures)
    return conform(MODEL_CHECK, rows)
