"""The saving on present practice, as a card and as a table by component."""

import polars as pl

from taskplan.pages.headlines.year import YearAccount
from taskplan.pages.kit.blocks import Card
from taskplan.pages.kit.tables import Column, Table, TableLayout
from taskplan.pages.kit.view import View


def saving_card(view: View, site: str | None = None) -> Card:
    """Of one site, or of the fleet."""
    return Card("Saving a year", YearAccount.of(view.run, site).amount(), "against carrying on as today")


def saving_table(view: View, site: str | None = None) -> Table:
    rows = view.run.table("savings")
    rows = rows if site is None else rows.filter(site=site)
    by_component = rows.group_by("component", "model").agg(
        pl.col("parts", "^.*_per_year(_low|_high)?$").sum(),
        pl.col("decision", "confirmation", "evidence").sort_by("parts").last(),
        pl.col("present_interval_days", "proposed_interval_days").median(),
    )
    columns = [
        Column("component", "Component"),
        Column("model", "Model"),
        Column("parts", "Parts", "whole"),
        Column("decision", "Decision"),
        Column("confirmation", "By the lives"),
        Column("present_interval_days", "Today, days", "whole"),
        Column("proposed_interval_days", "Proposed, days", "whole"),
        Column("saving_per_year", "Saving a year", "money"),
        Column("saving_per_year_low", "From", "money"),
        Column("saving_per_year_high", "To", "money"),
        Column("present_failures_per_year", "Failures today", "decimal"),
        Column("planned_failures_per_year", "Planned", "decimal"),
        Column("evidence", "Evidence", "prose"),
    ]
    note = "An interval counts from the last replacement, planned or not. None means run to failure. Failures are for a year."
    if view.run.table("estimates")["usage_per_day"].count():
        note += " Days are the median machine's: for a metered part, take the interval on its meter from Reliability."
    layout = TableLayout(
        "savings", "Where the saving comes from", columns, note=note, empty="Nothing is planned.", size=10
    )
    return layout.fill(
        view, by_component.sort("saving_per_year", "component", "model", descending=[True, False, False])
    )
