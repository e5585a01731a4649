"""The outlook page: budget ranges, spare parts, and where crew time is worth most."""

import polars as pl

from taskplan.pages import charts
from taskplan.pages.blocks import Block, Chart, Page
from taskplan.pages.tables import Column, table
from taskplan.pages.view import View

_SITES_CHARTED = 15


def outlook_page(view: View) -> Page:
    budget, settings = view.run.table("budget").sort("budget_p50", descending=True), view.run.settings
    site = Column("site", "Site")
    columns = [site, Column("work_cost", "Planned work", "money"), Column("budget_p10", "Low, 10th", "money")]
    columns += [Column("budget_p50", "Middle, 50th", "money"), Column("budget_p90", "High, 90th", "money")]
    note = (
        "Spares, labour and failures to the plan's end, allowing for chance and for doubt about the fits. "
        "Eight times in ten it falls between low and high."
    )
    if budget["reserve_cost"].count():
        columns.append(Column("reserve_cost", "Cost of the reserve", "money"))
        note += f" {1 - settings.max_booked_share:.0%} of each visit is kept in reserve for breakdowns."
    hours = (
        view.run.table("load")
        .filter(pl.col("saving_per_extra_hour") >= 0.5)
        .sort("saving_per_extra_hour", descending=True, maintain_order=True)
    )
    hour_columns = [
        site,
        Column("date", "Visit", "date"),
        Column("crew", "Crew"),
        Column("minutes", "Minutes now", "whole"),
    ]
    spare_columns = [
        site,
        Column("month", "Month", "month"),
        Column("component", "Component"),
        Column("planned", "Planned", "whole"),
    ]
    spare_columns += [
        Column("expected_failures", "Expected failures", "precise"),
        Column("stock", "Stock to hold", "whole"),
    ]
    blocks: list[Block] = [
        *[_ranges(view, view.search(budget).head(_SITES_CHARTED))] * bool(budget.height),
        table(view, "budget", "Budget by site", budget, columns, note=note, empty="No site is planned.", size=10),
        table(
            view,
            "hours",
            "Where one more crew hour is worth most",
            hours,
            [*hour_columns, Column("saving_per_extra_hour", "Saving, about", "money")],
            note="Estimates from the capacity prices, each taken alone. Before buying, test with taskplan what-if.",
            empty="Nowhere: the crews have time for all the work that pays.",
            size=8,
        ),
        table(
            view,
            "spares",
            "Spare parts",
            view.run.table("spares").sort("month", "site", "component"),
            spare_columns,
            note=(
                "The stock covers the month's planned jobs, and its failures with "
                f"a chance of at least {settings.service_level:.0%}."
            ),
        ),
    ]
    return Page("Outlook", "Outlook", "What the plan will need", blocks)


def _ranges(view: View, budget: pl.DataFrame) -> Chart:
    sites, low, middle, high = (budget[name] for name in ("site", "budget_p10", "budget_p50", "budget_p90"))
    sideways = {"orientation": "h", "hoverinfo": "skip", "hovertemplate": "", "width": 0.5}
    traces = [
        charts.bars("planned work", budget["work_cost"], sites, "#d5dbe4", **sideways),
        charts.bars(
            "with failures, 10th to 90th percentile", high - low, sites, charts.SKY, base=charts.values(low), **sideways
        ),
        charts.marks("50th", middle, sites, "#1c2530", "diamond", hovertemplate="%{y}: %{x:,.0f}"),
    ]
    rows = {"type": "category", "autorange": "reversed"}
    figure = charts.figure(
        traces,
        charts.titled(view.currency or "cost", rangemode="tozero"),
        rows,
        barmode="overlay",
        height=130 + 28 * budget.height,
    )
    return Chart("Budget range", "The largest sites." * (view.run.sites.height > _SITES_CHARTED), figure=figure)
