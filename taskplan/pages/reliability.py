"""The reliability page."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.reliability.distributions import failure_probability, quantile_days, until_replaced
from taskplan.models.reliability.policy import cost_per_day
from taskplan.models.reliability.risk import interval_failures
from taskplan.models.reliability.rows import Estimate, TaskRow, new_part_task
from taskplan.pages import charts
from taskplan.pages.blocks import Block, Card, Cards, Chart, Dropdown, Link, Notice, Notices, Page
from taskplan.pages.life_charts import mean_cumulative_chart, probability_figure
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
    if basis := chosen.get("on_failure_basis"):
        evidence += f"; repaired or replaced on failure: {basis}"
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
        Column("planned_shape", "Weibull shape", "precise"),
        Column("nominal_days", "f, days", "whole"),
        Column("t_failure_days", "T_failure, days", "whole"),
        Column("present_interval_days", "Today, days", "whole"),
        Column("best_interval_days", "Best interval, days", "whole"),
        Column("policy", "Policy"),
    ]
    note = "The figures are those that the plan uses. Model * covers every model without a row of its own."
    estimates = estimates.with_columns(planned_shape=pl.when(distribution="weibull", priced_by="fitted").then("shape"))
    return TableLayout("estimates", "All estimates", columns, note=note).fill(view, estimates)


def _link(view: View, estimate: Row) -> str | None:
    return view.link("/reliability", component=estimate["component"], model=estimate["model"])


def _name(estimate: Row) -> str:
    return f"{estimate['component']} on {'all models' if estimate['model'] == ANY_MODEL else estimate['model']}"


def _cards(estimate: Row) -> Cards:
    def interval(name: str, decimals: int = 0) -> str:
        low, high = estimate.get(f"{name}_low"), estimate.get(f"{name}_high")
        return "the vendor's figure" if low is None else f"interval {figure(low, decimals)} to {figure(high, decimals)}"

    def age(label: str, name: str, note: str) -> Card:
        unit, rate = estimate.get("age_unit"), estimate.get("usage_per_day")
        if rate and unit and unit != "days" and estimate[name]:
            note = f"{figure(estimate[name] * rate)} {unit}" + f"; in days, {note}" * bool(note)
        return Card(label, f"{figure(estimate[name])} days", note)

    best = estimate["best_interval_days"]
    shape = "Weibull shape" if estimate["distribution"] == "weibull" else "Lognormal sigma"
    today = estimate["present_interval_days"]
    saving = f"today: {figure(today)} days" if today else "today: run to failure" if estimate["present_basis"] else ""
    cards = [
        age("Best interval", "best_interval_days", saving)
        if best
        else Card("Best interval", estimate["policy"], saving),
        age("Mean life, f", "nominal_days", interval("nominal_days")),
        age("T_failure", "t_failure_days", interval("t_failure_days")),
        Card(shape, figure(estimate["shape"], 2), interval("shape", 2)),
    ]
    if estimate.get("b10_days") is not None:
        cards.insert(1, age("B10 life", "b10_days", interval("b10_days")))
    return Cards(cards=cards)


def _curves(view: View, estimate: Row) -> Iterator[Chart]:
    own = {"component": estimate["component"], "model": estimate["model"]}
    task = new_part_task(TaskRow.of(view.run.table("tasks").filter(**own).row(0, named=True)), Estimate.of(estimate))
    seen, life = view.run.table("survival").filter(**own), Estimate.of(estimate).life
    suffix, repaired = f": {_name(estimate)}" * (view.path is None), life.repaired_share
    oldest_days = min(task.t_failure_days, 3 * task.nominal_days)
    ages = np.linspace(0, min(oldest_days, 3 * float(quantile_days(life, 0.99))) if repaired else oldest_days, 120)
    fit_name = f"{life.distribution.capitalize()} fit" + ", first failure" * bool(repaired)
    traces = [charts.line(fit_name, ages, 1 - failure_probability(life, ages), charts.BLUE)]
    note = f"The plan uses the {'fit' if task.life else 'three-point curve'}."
    if repaired:
        note += f" {percent(repaired, 0)} of failures are repaired, so a part stays in service past its first."
        kept = 1 - failure_probability(until_replaced(life, repaired), ages) if repaired < 1 else np.ones_like(ages)
        traces.append(charts.line("Not yet replaced", ages, kept, charts.GREEN, "dot"))
    if not (repaired and task.life):
        three_point = 1 - interval_failures(task.model_copy(update={"life": None}), ages)
        traces.append(charts.line("Three-point curve", ages, three_point, charts.RED, "dash"))
    if seen.height:
        steps = charts.line("Kaplan–Meier", seen["age_days"], seen["survival"], "#1c2530", shape="hv")
        traces = [
            *charts.band("Its band", seen["age_days"], seen["survival_low"], seen["survival_high"], "hv"),
            steps,
            *traces,
        ]
    share_axis = charts.titled("share of parts" if repaired else "still working", tickformat=".0%", range=[0, 1.02])
    yield Chart(
        f"Survival{' to the first failure' * bool(repaired)}{suffix}",
        note,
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
    yield from _life_plots(view, estimate, seen, suffix)


def _life_plots(view: View, estimate: Row, seen: pl.DataFrame, suffix: str) -> Iterator[Chart]:
    """The probability plot, and for a repaired part its mean cumulative function."""
    life, cumulative = Estimate.of(estimate).life, []
    if life.repaired_share:
        with suppress(TaskplanError):  # Older runs have no such table.
            curve = view.run.table("mean_cumulative").filter(component=estimate["component"], model=estimate["model"])
            if curve.height:
                cumulative.append(mean_cumulative_chart(f"Mean cumulative failures{suffix}", curve, life, "age, days"))
    shared = estimate.get("location_log_spread_covariance") or 0
    covariance = np.array(
        [[estimate.get("location_variance") or 0, shared], [shared, estimate.get("log_spread_variance") or 0]]
    )
    has_bounds = covariance.any() and estimate["method"] != "vendor"
    points = seen["age_days"].to_numpy(), 1 - seen["survival"].to_numpy()
    yield Chart(
        f"Weibull probability plot{', first failure' * bool(life.repaired_share)}{suffix}",
        "The points are Kaplan–Meier's, from parts of known age. A bend away from the fit suggests mixed failure modes.",
        is_half=bool(cumulative),
        figure=probability_figure(
            life, covariance if has_bounds else None, view.run.settings.confidence, points, "age, days"
        ),
    )
    yield from cumulative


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
