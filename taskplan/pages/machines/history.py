"""A machine's history, as a chart and as a table."""

from collections.abc import Iterator

import polars as pl

from taskplan.pages.changes.forms import failing_components
from taskplan.pages.kit import charts
from taskplan.pages.kit.blocks import Block, Chart, Notice, Notices
from taskplan.pages.kit.tables import Column, TableLayout, with_positions
from taskplan.pages.kit.view import View
from taskplan.schemas.wording import counted

_MOST_PARTS_CHARTED = 25
_MARKS = {
    "preventive replacement": (charts.BLUE, "circle"),
    "failure, replaced": (charts.RED, "x"),
    "failure, repaired": (charts.ORANGE, "triangle-up"),
    "routine done": (charts.GREEN, "circle-open"),
    "follow-up to a failure": (charts.PURPLE, "diamond-open"),
    "service: the age runs on": (charts.GREY, "square-open"),
}
_OUTCOME = (
    pl.when(role="failure")
    .then(pl.format("failure, {}", "effect"))
    .otherwise(
        pl.col("role").replace(
            {
                "job": "preventive replacement",
                "follow_up": "follow-up to a failure",
                "service": "service: the age runs on",
            }
        )
    )
)


def history_blocks(view: View, machine: str) -> Iterator[Block]:
    if (events := view.run.machine_history(machine)) is None:
        yield Notices("History", notices=[Notice("fine", "This run was published without machines' histories.")])
        return
    is_routine = ~pl.col("component").is_in(failing_components(view)) & (pl.col("role") == "job")
    outcome = pl.when(is_routine).then(pl.lit("routine done")).otherwise(_OUTCOME)
    events = events.with_columns(pl.col("effect_assumed") & ~is_routine, outcome=outcome)
    events = with_positions(events).sort("number", descending=True)
    total = max(events["number"], default=0)
    shown = f"The latest {events.height:,} of " * (events.height < total) + counted(total, "event")
    if events["date"].n_unique() > 1:
        yield _chart(events, f"{shown}.")
    columns = [
        Column("date", "Date", "date"),
        Column("component", "Component"),
        Column("taken_as", "Taken as"),
        Column("days_since_renewal", "Days since renewal", "whole"),
        Column("work_order", "Work order"),
        Column("cost", "Recorded cost", "money"),
    ]
    note = (
        "A part's records of one day make one event. “Assumed” means that they do not say what was done. "
        "The command “taskplan history” traces each row of a component, duplicates and ignored ones too."
    )
    taken_as = pl.when("effect_assumed").then(pl.col("outcome") + " (assumed)").otherwise("outcome")
    layout = TableLayout("records", "Records", columns, note, empty="No work on its parts is recorded.", size=10)
    yield layout.fill(view, events.with_columns(taken_as=taken_as))


def _chart(events: pl.DataFrame, note: str) -> Chart:
    parts = events["component"].unique(maintain_order=True)
    if parts.len() > _MOST_PARTS_CHARTED:
        note += f" The chart has the {_MOST_PARTS_CHARTED} parts last worked on."
    parts = parts.head(_MOST_PARTS_CHARTED).sort()
    events = events.filter(pl.col("component").is_in(parts.implode()))
    traces = [
        charts.marks(outcome, rows["date"], rows["component"], *style, 8, hovertemplate="%{y}<br>%{x|%a %Y-%m-%d}")
        for outcome, style in _MARKS.items()
        if (rows := events.filter(outcome=outcome)).height
    ]
    names = {"type": "category", "categoryarray": charts.values(parts), "range": [parts.len() - 0.4, -0.6], "dtick": 1}
    figure = charts.figure(traces, {"type": "date"}, names, height=120 + 26 * parts.len(), showlegend=True)
    return Chart("History", note, figure=figure)
