"""Whether the routines help, and an estimate's failures by code."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from taskplan.pages.kit import charts
from taskplan.pages.kit.blocks import Block, Chart
from taskplan.pages.kit.tables import Column, TableLayout
from taskplan.pages.kit.view import View

_MOST_CHARTS_IN_REPORT = 2


def routine_table(view: View) -> Iterator[Block]:
    """Every routine's verdict, those with a ratio first. A report adds charts of the first few."""
    rows = view.run.table("routine_effects")
    if rows.is_empty():
        return
    is_routine = ("model", "component")
    routines = rows.with_columns(pl.col("orders").sum().over(is_routine).replace(0, None)).unique(is_routine)
    is_untold = pl.col("verdict").str.contains("tell|told")
    routines = routines.sort(is_untold, -pl.col("orders"), *is_routine, nulls_last=True)

    def link(row: dict[str, Any]) -> str | None:
        return view.link("/reliability", component=row["component"], model=row["model"])

    columns = [
        Column("component", "Routine", "wrapped", link),
        Column("model", "Model"),
        Column("orders", "Corrective orders", "whole"),
        *_with_interval("ratio", "Late ÷ early"),
        Column("verdict", "Verdict", "wrapped"),
    ]
    note = (
        "Corrective orders late in a routine's interval over those early in it, with a 95% interval. Above 1, it helps. "
        "This is advice and changes no routine: one may guard against what the log does not show. "
        "Of twenty that do nothing, up to one is called helpful by chance."
    )
    yield TableLayout("routine_effects", "Do the routines help?", columns, note=note).fill(view, routines)
    if view.path is None:
        for routine in routines.drop_nulls("rate").head(_MOST_CHARTS_IN_REPORT).to_dicts():
            yield from routine_chart(view, routine)


def routine_chart(view: View, estimate: dict[str, Any]) -> Iterator[Block]:
    rows = _own(view, "routine_effects", estimate).drop_nulls("rate")
    if rows.is_empty():
        return
    days = (rows["from_days"] + rows["to_days"]) / 2
    traces = [
        *charts.band("Its 95% interval", days, rows["rate_low"], rows["rate_high"]),
        charts.line("Corrective orders", days, rows["rate"], charts.BLUE, mode="lines+markers"),
    ]
    axis = charts.titled("days since the routine", range=[0, rows["to_days"].max()])
    yield Chart(
        f"Corrective work since {estimate['component']}",
        f"Verdict: {rows['verdict'][0]}. The first two weeks, in which its own findings are mended, are left out. "
        "The verdict allows for the season; this curve does not.",
        figure=charts.figure(traces, axis, charts.titled("orders a year, one machine")),
    )


def modes_table(view: View, estimate: dict[str, Any]) -> Iterator[Block]:
    if (rows := _own(view, "failure_modes", estimate)).is_empty():
        return
    columns = [
        Column("code", "Code", "wrapped"),
        Column("failures", "Failures", "whole"),
        Column("share", "Share", "percent"),
        Column("cost", "Cost", "money"),
        Column("median_age_days", "Median age, days", "whole"),
        *_with_interval("shape", "Weibull shape"),
        Column("pattern", "Pattern"),
    ]
    note = "Replacing on time prevents only wear-out. Early failures point to the fitting or the supply."
    title = "Failures by code" + f": {estimate['component']}" * (view.path is None)
    yield TableLayout("failure_modes", title, columns, note=note).fill(view, rows)


def _own(view: View, table: str, estimate: dict[str, Any]) -> pl.DataFrame:
    return view.run.table(table).filter(model=estimate["model"], component=estimate["component"])


def _with_interval(name: str, label: str) -> list[Column]:
    return [Column(name + end, text, "precise") for end, text in (("", label), ("_low", "From"), ("_high", "To"))]
