"""The costs page."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from taskplan.models.reconciliation.variances import compliance, roll_up
from taskplan.pages.headlines.doubts import assumed_costs
from taskplan.pages.headlines.year import year_by_work
from taskplan.pages.kit import charts
from taskplan.pages.kit.blocks import Block, Card, Cards, Chart, Link, Notice, Notices, Page
from taskplan.pages.kit.tables import Column, Table, TableLayout
from taskplan.pages.kit.view import View
from taskplan.schemas.formats.summary import ReconciliationSummary
from taskplan.schemas.tables.outputs import AMOUNTS
from taskplan.schemas.wording import counted, figure, percent, variances_shown

_FILTERS = ("site", "machine", "component", "month")
_OUTCOMES = {
    "on_time": charts.GREEN,
    "early": charts.SKY,
    "late": charts.ORANGE,
    "missed": charts.RED,
    "overtaken": charts.PURPLE,
    "unplanned": charts.GREY,
}
_COMPONENT = Column("component", "Component")
_MODEL = Column("model", "Model")


def costs_page(view: View) -> Page:
    """What was spent in the period, against what was planned."""
    summary = view.run.summary.reconciliation
    assert summary is not None
    filters = {name: view.query[name] for name in _FILTERS if view.query.get(name)}
    lines = view.run.table("reconciliation_lines").with_columns(month=pl.col("date").dt.month_start())
    for name, value in filters.items():
        lines = lines.filter(pl.col(name).cast(pl.String) == value)
    blocks: list[Block] = []
    if notices := list(_notices(view, summary, filters)):
        blocks.append(Notices(notices=notices))
    blocks += [
        *_overview(view, lines, summary.has_plan),
        *_rankings(view, lines, summary.has_plan),
        _work_orders(view, lines, summary.has_plan),
    ]
    if not filters:
        if summary.has_plan:
            blocks.append(_model_check(view))
        blocks += [_catalogue_check(view), _whole_history(view), *year_by_work(view)]
    subtitle = f"{'Planned against spent, ' * summary.has_plan}{summary.first_day} to {summary.last_day}"
    return Page("Costs", "Costs", subtitle, blocks)


def _notices(view: View, summary: ReconciliationSummary, filters: dict[str, str]) -> Iterator[Notice]:
    yield from assumed_costs(view.run)
    if filters:
        yield Notice("fine", f"Showing only {', '.join(filters.values())}.", Link("Show all", view.link("/costs")))
    if not summary.has_plan:
        yield Notice(
            "fine",
            "No earlier plan covers this period, so this is the history alone. The next run compares it with this plan.",
        )
    elif not filters and summary.verdict:
        yield Notice("fine" if summary.verdict == "as forecast" else "warning", summary.describe_failures())


def _overview(view: View, lines: pl.DataFrame, has_plan: bool) -> list[Block]:
    """The cards and charts at the top of the page."""
    totals = lines.select(pl.col(list(AMOUNTS)).sum()).row(0, named=True)
    if not has_plan:
        return [Cards(cards=_spending_cards(view, totals)), _trend(view, lines, has_plan)]
    outcomes = dict(lines["outcome"].value_counts().rows())
    expected = f"with {figure(totals['expected_failures'], 1)} failures expected"
    on_time = f"{counted(outcomes.get('on_time', 0), 'job')} done on time"
    cards = [
        Card("Planned", view.money(totals["planned_cost"]), expected),
        *_spending_cards(view, totals),
        Card("Schedule compliance", percent(compliance(outcomes), 0), on_time),
    ]
    return [Cards(cards=cards), _waterfall(view, totals), _trend(view, lines, has_plan), _outcomes(outcomes)]


def _spending_cards(view: View, totals: dict[str, float]) -> list[Card]:
    imputed = totals["imputed_cost"] / totals["actual_cost"] if totals["actual_cost"] else None
    return [
        Card("Spent", view.money(totals["actual_cost"]), f"{percent(imputed, 0)} of it imputed at standard cost"),
        Card("Failures", figure(totals["failures"]), f"costing {view.money(totals['actual_failure_cost'])}"),
    ]


def _waterfall(view: View, totals: dict[str, float]) -> Chart:
    steps = {"Planned": totals["planned_cost"]} | variances_shown(totals) | {"Spent": totals["actual_cost"]}
    measures = ["absolute", *["relative"] * (len(steps) - 2), "total"]
    trace = {
        "type": "waterfall",
        "x": [name.replace(" ", "<br>", 1) for name in steps],
        "y": charts.values(steps.values()),
        "measure": measures,
        "text": [
            figure(value, signed=measure == "relative") for value, measure in zip(steps.values(), measures, strict=True)
        ],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "connector": {"line": {"color": charts.GREY, "width": 1}},
    } | {
        name: {"marker": {"color": colour}}
        for name, colour in (("increasing", charts.RED), ("decreasing", charts.GREEN), ("totals", charts.BLUE))
    }
    layout = charts.figure(
        [trace], y=charts.titled(view.currency or "cost"), margin={"l": 10, "r": 10, "t": 24, "b": 10}, height=280
    )
    note = "Each failure counts at its own component's cost, so the number of failures can cost more even where it is as expected."
    return Chart("From planned to spent", note, figure=layout)


def _trend(view: View, lines: pl.DataFrame, has_plan: bool) -> Chart:
    months = roll_up(lines, "month")
    names = months["month"].dt.strftime("%b %Y")
    traces = [
        charts.bars("spent on prevention", names, months["actual_cost"] - months["actual_failure_cost"], charts.BLUE),
        charts.bars(
            "spent on failures",
            names,
            months["actual_failure_cost"],
            charts.ORANGE,
            marker={"color": charts.ORANGE, "pattern": {"shape": "/", "solidity": 0.7}},
        ),
        *[charts.line("planned", names, months["planned_cost"], "#1c2530", "dot", mode="lines+markers")] * has_plan,
    ]
    layout = charts.figure(
        traces,
        {"type": "category", "nticks": 12},
        charts.titled(view.currency or "cost"),
        barmode="relative",
        height=250,
    )
    return Chart("By month", "The first and last months may be partial.", has_plan, layout)


def _outcomes(outcomes: dict[str, int]) -> Chart:
    counts = [outcomes.get(name, 0) for name in _OUTCOMES]
    names = [name.replace("_", " ") for name in _OUTCOMES]
    trace = charts.bars(
        "",
        names,
        counts,
        "",
        marker={"color": list(_OUTCOMES.values())},
        text=counts,
        textposition="outside",
        cliponaxis=False,
    )
    layout = charts.figure([trace], y=charts.titled("jobs"), height=250, margin={"l": 10, "r": 10, "t": 24, "b": 10})
    return Chart(
        "What became of the jobs",
        "Overtaken: the part failed at about that time, or a larger job did the work.",
        True,
        layout,
    )


def _rankings(view: View, lines: pl.DataFrame, has_plan: bool) -> Iterator[Block]:
    def narrow_to(name: str, row: dict[str, str]) -> str | None:
        return view.again("work", **{name: row[name], "work_page": None})

    for name, title in (
        ("component", "Most critical components"),
        ("machine", "Most critical machines"),
        ("site", "By site"),
    ):
        ranked = roll_up(lines, name).sort("actual_failure_cost", "actual_cost", descending=True, maintain_order=True)
        ranked = ranked.with_columns(difference=pl.col("actual_cost") - pl.col("planned_cost"))
        columns = [
            Column(name, name.capitalize(), link=partial(narrow_to, name)),
            Column("failures", "Failures", "whole"),
            Column("actual_failure_cost", "On failures", "money"),
            Column("actual_cost", "In all", "money", partial(narrow_to, name)),
            *[Column("difference", "Against plan", "change")] * has_plan,
        ]
        yield TableLayout(f"{name}s", title, columns, size=8, is_half=name != "site").fill(view, ranked)


def _work_orders(view: View, lines: pl.DataFrame, has_plan: bool) -> Table:
    columns = [
        Column("date", "Date", "date"),
        Column("work_order", "Work order"),
        Column("machine", "Machine"),
        _COMPONENT,
        Column("outcome", "Outcome", "badge"),
        *[Column("planned_date", "Planned for", "date"), Column("planned_cost", "Planned", "cents")] * has_plan,
        Column("actual_cost", "Spent", "cents"),
        Column("imputed_cost", "Of it imputed", "cents"),
    ]
    work = lines.filter(pl.col("outcome") != "expected").sort("date", descending=True, maintain_order=True)
    if not has_plan:
        work = work.with_columns(pl.col("outcome").replace("unplanned", "preventive"))
    empty = "No work or failure is recorded in this period."
    return TableLayout("work", "Work orders", columns, empty=empty, size=10).fill(view, work)


def _model_check(view: View) -> Table:
    columns = [
        _COMPONENT,
        Column("actual_failures", "Failures", "whole"),
        Column("forecast_failures", "Forecast", "decimal"),
        Column("forecast_low", "From", "whole"),
        Column("forecast_high", "To", "whole"),
        Column("verdict", "Verdict", "badge"),
    ]
    check = view.run.table("model_check").drop_nulls("component")
    surprises_first = check.sort(pl.col("verdict") == "as forecast", maintain_order=True)
    note = (
        "The forecast follows the work really done. Among many components, a few fall outside their interval by chance."
    )
    return TableLayout("luck", "Bad luck, or a wrong model?", columns, note=note, size=8).fill(view, surprises_first)


def _catalogue_check(view: View) -> Table:
    columns = [
        _COMPONENT,
        _MODEL,
        Column("figure", "Figure"),
        Column("catalogue", "Catalogue", "whole"),
        Column("recorded", "Recorded mean", "whole"),
        Column("records", "Records", "whole"),
    ]
    layout = TableLayout("catalogue", "Catalogue figures that the records contradict", columns)
    return layout.fill(view, view.run.table("catalogue_check"))


def _whole_history(view: View) -> Table:
    columns = [
        _COMPONENT,
        _MODEL,
        Column("preventive_jobs", "Preventive jobs", "whole"),
        Column("failures", "Failures", "whole"),
        Column("actual_cost", "Spent", "money"),
        Column("kept_interval_days", "Interval kept, days", "whole"),
        Column("best_interval_days", "Best interval, days", "whole"),
    ]
    note = "The interval kept is the median age at a preventive job."
    return TableLayout("history", "The whole history", columns, note=note).fill(view, view.run.table("history_review"))
