"""The reliability page."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.reliability.distributions import failure_probability
from taskplan.models.reliability.policy import cost_per_day
from taskplan.models.reliability.risk import interval_failures
from taskplan.models.reliability.rows import Estimate, TaskRow, new_part_task
from taskplan.pages import charts
from taskplan.pages.blocks import Block, Card, Cards, Chart, Dropdown, Link, Notice, Notices, Page
from taskplan.pages.tables import Column, Table, TableLayout
from taskplan.pages.view import NotFoundError, View
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.inputs import ANY_MODEL
from taskplan.schemas.wording import counted, figure, percent

_RUNS_COMPARED = 52
Row = dict[str, Any]


def reliability_page(view: View) -> Page:
    """The estimate that the address names, and a table of all. A report charts those with the most failures."""
    estimates = view.run.table("estimates")
    overview = _all_estimates(view, estimates)
    if view.path is None:
        most_failed = estimates.filter(pl.col("failures") > 0).sort("failures", descending=True, maintain_order=True)
        curves = [chart for row in most_failed.head(6).to_dicts() for chart in _curves(view, row)]
        return Page("Reliability", "Reliability", "", [overview, *curves])
    chosen = _chosen_estimate(view, estimates)
    blocks: list[Block] = [Notices(notices=[Notice("warning", chosen["notes"])])] if chosen["notes"] else []
    if chosen["distribution"]:
        blocks += [_cards(chosen), *_curves(view, chosen), _across_runs(view, chosen)]
    links = [Link(_name(row), _link(view, row)) for row in estimates.select("component", "model").to_dicts()]
    evidence = (
        f"{counted(chosen['failures'], 'failure')} and {counted(chosen['suspensions'], 'suspension')}; "
        f"method: {chosen['method']}"
    )
    return Page(
        "Reliability", _name(chosen), evidence, [*blocks, overview], Dropdown("Component", links, _name(chosen))
    )


def _chosen_estimate(view: View, estimates: pl.DataFrame) -> Row:
    """Of the estimates that match the address, the one with the most failures."""
    asked = estimates.filter(
        True, *(pl.col(name) == view.query[name] for name in ("component", "model") if name in view.query)
    )
    if asked.is_empty():
        raise NotFoundError("This run has no such estimate.")
    return asked.sort("failures", descending=True, maintain_order=True).row(0, named=True)


def _all_estimates(view: View, estimates: pl.DataFrame) -> Table:
    columns = [
        Column("component", "Component", link=lambda row: _link(view, row)),
        Column("model", "Model"),
        Column("failures", "Failures", "whole"),
        Column("method", "Method"),
        Column("weibull_shape", "Weibull shape", "precise"),
        Column("nominal_days", "f, days", "whole"),
        Column("t_failure_days", "T_failure, days", "whole"),
        Column("best_interval_days", "Best interval, days", "whole"),
        Column("policy", "Policy"),
        Column("saving_against_nominal", "Saving on f", "percent"),
    ]
    note = "Model * covers every model without a row of its own."
    return TableLayout("estimates", "All estimates", columns, note=note).fill(view, estimates)


def _link(view: View, estimate: Row) -> str | None:
    return view.link("/reliability", component=estimate["component"], model=estimate["model"])


def _name(estimate: Row) -> str:
    return f"{estimate['component']} on {'all models' if estimate['model'] == ANY_MODEL else estimate['model']}"


def _cards(estimate: Row) -> Cards:
    def interval(name: str, decimals: int = 0) -> str:
        low, high = estimate[f"{name}_low"], estimate[f"{name}_high"]
        return "the vendor's figure" if low is None else f"interval {figure(low, decimals)} to {figure(high, decimals)}"

    best = f"{figure(estimate['best_interval_days'])} days" if estimate["best_interval_days"] else estimate["policy"]
    shape = "Weibull shape" if estimate["distribution"] == "weibull" else "Lognormal sigma"
    saving = f"saves {percent(estimate['saving_against_nominal'], 0)} on replacing every f days"
    cards = [
        Card("Best interval", best, saving),
        Card("Mean life, f", f"{figure(estimate['nominal_days'])} days", interval("nominal_days")),
        Card("T_failure", f"{figure(estimate['t_failure_days'])} days", interval("t_failure_days")),
        Card(shape, figure(estimate["shape"], 2), interval("shape", 2)),
    ]
    return Cards(cards=cards)


def _curves(view: View, estimate: Row) -> Iterator[Chart]:
    own = {"component": estimate["component"], "model": estimate["model"]}
    task, seen = (
        new_part_task(TaskRow.of(view.run.table("tasks").filter(**own).row(0, named=True)), Estimate.of(estimate)),
        view.run.table("survival").filter(**own),
    )
    ages, suffix = (
        np.linspace(0, min(task.t_failure_days, 3 * task.nominal_days), 120),
        f": {_name(estimate)}" * (view.path is None),
    )
    traces = [
        charts.line(
            f"{estimate['distribution'].capitalize()} fit",
            ages,
            1 - failure_probability(Estimate.of(estimate).life, ages),
            charts.BLUE,
        ),
        charts.line(
            "Three-point curve",
            ages,
            1 - interval_failures(task.model_copy(update={"life": None}), ages),
            charts.RED,
            "dash",
        ),
    ]
    if seen.height:
        steps = charts.line("Kaplan–Meier", seen["age_days"], seen["survival"], "#1c2530", shape="hv")
        traces = [
            *charts.band("Its band", seen["age_days"], seen["survival_low"], seen["survival_high"], "hv"),
            steps,
            *traces,
        ]
    share_axis = charts.titled("still working", tickformat=".0%", range=[0, 1.02])
    yield Chart(
        f"Survival{suffix}",
        is_half=True,
        figure=charts.figure(traces, charts.titled("age, days", range=[0, ages[-1]]), share_axis),
    )

    def yearly(days: Any) -> np.ndarray:
        return 365 * cost_per_day(task, estimate["job_cost"], days)

    best, intervals = (
        estimate["best_interval_days"],
        np.linspace(0.03 * task.nominal_days, min(2 * task.nominal_days, task.limit_days), 120),
    )
    traces = [charts.line("Cost", intervals, yearly(intervals), charts.BLUE, showlegend=False)]
    if best:
        traces.append(charts.marks("Best interval", [best], yearly([best]), charts.GREEN, "diamond"))
    else:
        traces.append(
            charts.line(
                "Run to failure", intervals, [365 * estimate["best_cost_per_day"]] * len(intervals), charts.GREEN, "dot"
            )
        )
    if task.nominal_days <= task.limit_days:
        traces.append(
            charts.marks("Every f days", [task.nominal_days], yearly([task.nominal_days]), charts.RED, "square")
        )
    top = float(max(2.5 * 365 * estimate["best_cost_per_day"], 1.15 * yearly(intervals[-1]), 1))
    cost_axis = charts.titled(f"{view.currency or 'cost'} a year, one part", range=[0, top], tickformat=",.0f")
    yield Chart(
        f"Cost against interval{suffix}",
        is_half=True,
        figure=charts.figure(traces, charts.titled("interval, days", rangemode="tozero"), cost_axis, showlegend=True),
    )


def _across_runs(view: View, estimate: Row) -> Chart:
    by_day = {}
    for run in (*view.earlier_runs[-_RUNS_COMPARED:], view.run):
        with suppress(TaskplanError):  # An earlier run may be deleted while this page is built.
            for row in (
                run.table("estimates").filter(component=estimate["component"], model=estimate["model"]).to_dicts()
            ):
                by_day[str(run.as_of)] = row
    days = sorted(by_day)
    f, low, high, best = (
        [by_day[day][name] for day in days]
        for name in ("nominal_days", "nominal_days_low", "nominal_days_high", "best_interval_days")
    )
    traces = [
        *charts.band("Interval for f", days, low, high),
        charts.line("Mean life, f", days, f, charts.BLUE, mode="lines+markers"),
        charts.line("Best interval", days, best, charts.GREEN, "dot", mode="lines+markers"),
    ]
    note = "Each later run adds a point." if len(days) == 1 else ""
    return Chart(
        "Across runs",
        note,
        figure=charts.figure(
            traces, charts.titled("as of", type="category", nticks=8), charts.titled("days"), height=230
        ),
    )
