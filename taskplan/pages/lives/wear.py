"""Which machines wear their parts faster than the rest, for the pages and the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from taskplan.models.reliability.lives.wear import LEAST_FAILURES
from taskplan.pages.kit import charts
from taskplan.pages.kit.blocks import Block, Card, Chart, Notice, Notices
from taskplan.pages.kit.tables import Column, TableLayout
from taskplan.pages.kit.view import View
from taskplan.schemas.wording import NOTHING, examples, percent
from taskplan.store.published.runs import PublishedRun

_CLEAR_FACTOR = 1.1
"""A bad actor's whole interval lies above this. Above 1 would name a few sound machines of any fleet by chance."""
_RANKED_TO_A_PAGE, _LEAST_MACHINES = 8, 3
IS_BAD_ACTOR = pl.col("wear_factor_low") > _CLEAR_FACTOR


def bad_actors(run: PublishedRun) -> pl.DataFrame:
    """The fastest wearing first."""
    return run.table("machine_effects").filter(IS_BAD_ACTOR)


def describe_bad_actors(effects: pl.DataFrame) -> str | None:
    named = [f"{row['machine']} ({row['wear_factor']:.1f}×)" for row in effects.filter(IS_BAD_ACTOR).to_dicts()]
    return f"Wearing parts faster than a typical machine: {examples(named)}." if named else None


def why_no_factors(run: PublishedRun) -> str | None:
    """None where machines differ, and so have factors of their own."""
    effects = run.table("machine_effects")
    if effects.is_empty():
        return "This run was published without wear factors."
    if (effects["wear_factor_low"] < effects["wear_factor_high"]).any():
        return None
    if effects.height < _LEAST_MACHINES or not (run.table("estimates")["failures"] >= LEAST_FAILURES).any():
        return "There are too few machines or failures to tell machines apart."
    return "No machine differs from the others beyond chance."


def wear_card(run: PublishedRun, machine: str) -> Card:
    rows, reason = run.table("machine_effects").filter(machine=machine).to_dicts(), why_no_factors(run)
    if reason or not rows:
        return Card("Wear factor", NOTHING, reason or "")
    interval = f"{percent(run.settings.confidence, 0)} interval {_interval(rows[0])}"
    return Card("Wear factor", f"{rows[0]['wear_factor']:.2f}", f"{interval}; a typical machine is 1")


def wear_blocks(view: View) -> Iterator[Block]:
    """The machines ranked by wear, or why they are not."""
    if reason := why_no_factors(view.run):
        yield Notices("Bad actors", notices=[Notice("fine", reason)])
        return
    ranked = view.run.table("machine_effects").with_columns(verdict=pl.when(IS_BAD_ACTOR).then(pl.lit("bad actor")))
    columns = [
        Column("machine", "Machine"),
        Column("wear_factor", "Wear factor", "precise"),
        Column("wear_factor_low", "From", "precise"),
        Column("wear_factor_high", "To", "precise"),
        *[Column("site_wear_factor", "Its site's", "precise")] * bool((ranked["site_wear_factor"] != 1).any()),
        Column("failures", "Failures", "whole"),
        Column("verdict", "Verdict", "badge"),
    ]
    note = (
        "Over all components. At 2, parts last half as long as on a typical machine, metered use allowed for. "
        f"A bad actor's whole interval is above {_CLEAR_FACTOR}."
    ) + " No machine's is." * (not ranked["verdict"].count())
    yield TableLayout("wear", "Bad actors", columns, note, size=_RANKED_TO_A_PAGE, is_half=True).fill(view, ranked)
    yield _wear_chart(ranked.head(2 * _RANKED_TO_A_PAGE), view.run.settings.confidence)


def _interval(row: Mapping[str, Any]) -> str:
    return f"{row['wear_factor_low']:.2f} to {row['wear_factor_high']:.2f}"


def _wear_chart(ranked: pl.DataFrame, confidence: float) -> Chart:
    def marks(rows: pl.DataFrame, colour: str, symbol: str) -> charts.Trace:
        factor = rows["wear_factor"]
        reach = {
            "array": charts.values(rows["wear_factor_high"] - factor),
            "arrayminus": charts.values(factor - rows["wear_factor_low"]),
            "color": colour,
        }
        return charts.marks("", factor, rows["machine"], colour, symbol, 8, error_x=reach, hoverinfo="x+y")

    traces = [
        marks(ranked.filter(IS_BAD_ACTOR), charts.RED, "diamond"),
        marks(ranked.filter(~IS_BAD_ACTOR), charts.BLUE, "circle"),
    ]
    names = {"type": "category", "categoryarray": charts.values(ranked["machine"]), "dtick": 1}
    typical = {"type": "line", "x0": 1, "x1": 1, "yref": "paper", "y0": 0, "y1": 1, "line": {"dash": "dot", "width": 1}}
    figure = charts.figure(
        traces,
        charts.titled("wear factor"),
        names | {"range": [ranked.height - 0.4, -0.6]},
        height=350,
        showlegend=False,
        shapes=[typical],
    )
    note = f"With {percent(confidence, 0)} intervals. Factors are shrunk toward 1, so an outlier's may be understated."
    return Chart("The fastest wearing", note, is_half=True, figure=figure)
