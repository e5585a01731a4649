"""The outlook page: budget ranges, spare parts, and where crew time is worth most."""

import polars as pl

from taskplan.pages.headlines.doubts import assumed_costs
from taskplan.pages.kit import charts
from taskplan.pages.kit.blocks import Block, Chart, Notices, Page
from taskplan.pages.kit.tables import Column, Table, TableLayout
from taskplan.pages.kit.view import View

_SITES_CHARTED = 15
_SITE = Column("site", "Site")


def outlook_page(view: View) -> Page:
    """What the plan will need in money, crew time and spare parts."""
    budget = view.run.table("budget").sort("budget_p50", descending=True)
    blocks: list[Block] = [Notices(notices=notices)] if (notices := assumed_costs(view.run)) else []
    blocks += [_ranges(view, view.search(budget).head(_SITES_CHARTED))] if budget.height else []
    blocks += [_budget(view, budget), _extra_hours(view), _spares(view)]
    return Page("Outlook", "Outlook", "What the plan will need", blocks)


def _budget(view: View, budget: pl.DataFrame) -> Table:
    columns = [
        _SITE,
        Column("work_cost", "Planned work", "money"),
        *[Column("other_work_cost", "Other work", "money")] * bool(budget["other_work_cost"].sum()),
        Column("budget_p10", "Low, 10th", "money"),
        Column("budget_p50", "Middle, 50th", "money"),
        Column("budget_p90", "High, 90th", "money"),
    ]
    note = (
        "Spares, labour, stops, failures and other work to the plan's end, allowing for chance and for doubt about the fits. "
        "Eight times in ten it falls between low and high."
    )
    if budget["reserve_cost"].count():
        columns.append(Column("reserve_cost", "Cost of the reserve", "money"))
        note += f" {1 - view.run.settings.max_booked_share:.0%} of each visit is kept in reserve for breakdowns."
    layout = TableLayout("budget", "Budget by site", columns, note=note, empty="No site is planned.", size=10)
    return layout.fill(view, budget)


def _extra_hours(view: View) -> Table:
    columns = [
        _SITE,
        Column("date", "Visit", "date"),
        Column("crew", "Crew"),
        Column("minutes", "Minutes now", "whole"),
        Column("saving_per_extra_hour", "Saving, about", "money"),
    ]
    layout = TableLayout(
        "hours",
        "Where one more crew hour is worth most",
        columns,
        note="Each saving is an estimate for that one hour alone. Before buying, test with taskplan what-if.",
        empty="Nowhere: the crews have time for all the work that pays.",
        size=8,
    )
    hours = view.run.table("load").filter(pl.col("saving_per_extra_hour") >= 0.5)
    return layout.fill(view, hours.sort("saving_per_extra_hour", descending=True, maintain_order=True))


def _spares(view: View) -> Table:
    columns = [
        _SITE,
        Column("month", "Month", "month"),
        Column("component", "Component"),
        Column("planned", "Planned", "whole"),
        Column("expected_failures", "Expected failures", "precise"),
        Column("stock", "Stock to hold", "whole"),
    ]
    note = (
        "The stock covers the month's planned jobs, and its failures with "
        f"a chance of at least {view.run.settings.service_level:.0%}."
    )
    spares = view.run.table("spares").sort("month", "site", "component")
    return TableLayout("spares", "Spare parts", columns, note=note).fill(view, spares)


def _ranges(view: View, budget: pl.DataFrame) -> Chart:
    sites, low, middle, high = (budget[name] for name in ("site", "budget_p10", "budget_p50", "budget_p90"))
    sideways = {"orientation": "h", "hoverinfo": "skip", "hovertemplate": "", "width": 0.5}
    traces = [
        charts.bars("planned work", budget["work_cost"], sites, "#d5dbe4", **sideways),
        charts.bars(
            "with failures and other work, 10th to 90th percentile",
            high - low,
            sites,
            charts.SKY,
            base=charts.values(low),
            **sideways,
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
