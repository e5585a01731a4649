"""What the year's account has to say: where practice is held, and which stated intervals the log contradicts."""

from collections.abc import Iterator

import polars as pl

from taskplan.models.reliability.diagnostics.findings import describe_estimate
from taskplan.schemas.findings import SEPARATOR, Finding, Level
from taskplan.schemas.wording import examples

_CONTRADICTS = 1.25
"""Visits round an interval, so the log contradicts a stated one only beyond this factor."""


def account_findings(savings: pl.DataFrame, tasks: pl.DataFrame) -> Iterator[Finding]:
    """Each names the components, the costliest first, and what they cost a year is at stake."""
    rows = (
        savings.sort("parts", descending=True, maintain_order=True)
        .group_by("model", "component")
        .agg(
            pl.col("standing", "evidence", "ask_for", "present_interval_days").first(),
            pl.col("present_cost_per_year", "present_failures_per_year").sum(),
        )
        .join(tasks.select("model", "component", "current_interval_days"), on=["model", "component"])
        .sort(
            "present_cost_per_year",
            "present_failures_per_year",
            "component",
            "model",
            descending=[True, True, False, False],
        )
    )
    if (asked := rows.drop_nulls("ask_for")).height:
        figures = " and ".join(asked["ask_for"].str.split(", ").explode().unique(maintain_order=True))
        yield _about(
            asked,
            "act",
            "figure_needed",
            f"Today's practice is kept for {examples(_names(asked))}: whether a change pays depends on assumed figures.",
            f"Enter the real {figures} in tasks, and clear it from `assumed`.".replace(
                "in tasks", "in tasks and crews" if "cost_per_hour" in figures else "in tasks"
            ),
        )
    if (untied := rows.filter(standing="not tied")).height:
        yield _about(
            untied,
            "check",
            "not_tied",
            f"Today's practice is kept for {examples(_names(untied))}, as the log cannot support a change. "
            f"For {untied['component'][0]}, {untied['evidence'][0]}.",
            "Check those records and prices; savings.csv has each reason.",
        )
    if (unconfirmed := rows.filter(standing="unconfirmed")).height:
        yield _about(
            unconfirmed,
            "note",
            "saving_unconfirmed",
            f"No saving is claimed for {examples(_names(unconfirmed))}: the log shows no steady year to compare with.",
        )
    stated, shown = pl.col("current_interval_days"), pl.col("present_interval_days")
    is_near = (shown / stated).is_between(1 / _CONTRADICTS, _CONTRADICTS).fill_null(False)
    if (contradicted := rows.filter(stated.is_not_null(), ~is_near)).height:
        first = contradicted.row(0, named=True)
        log = f"every {days:,.0f}" if (days := first["present_interval_days"]) else "no such rhythm"
        log = (first["standing"] is None and first["evidence"]) or f"the log shows {log}"
        yield _about(
            contradicted,
            "check",
            "interval_contradicted",
            f"The log contradicts the stated interval of {examples(_names(contradicted))}. For {first['component']}, "
            f"tasks says every {first['current_interval_days']:,.0f} days, and {log}.",
            "Correct current_interval_days, or export the missing jobs.",
        )


def _names(rows: pl.DataFrame) -> list[str]:
    return [describe_estimate(*names) for names in rows.select("model", "component").rows()]


def _about(rows: pl.DataFrame, level: Level, code: str, text: str, fix: str = "") -> Finding:
    cost = float(rows["present_cost_per_year"].sum())
    return Finding(level, code, text, fix, SEPARATOR.join(_names(rows)), rows.height, cost or None)
