"""The reliability page."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.reliability.distributions import failure_probability, mean_days, quantile_days, until_replaced
from taskplan.models.reliability.policy.best_interval import cost_per_day
from taskplan.models.reliability.policy.risk import interval_failures
from taskplan.models.reliability.policy.rows import Estimate, TaskRow, new_part_task
from taskplan.pages.kit import charts
from taskplan.pages.kit.blocks import Block, Chart, Dropdown, Link, Notice, Notices, Page
from taskplan.pages.kit.tables import Column, Table, TableLayout
from taskplan.pages.kit.view import NotFoundError, View
from taskplan.pages.lives.advice import modes_table, routine_chart, routine_table
from taskplan.pages.lives.estimate_cards import ALWAYS_REPAIRED, Clock, estimate_cards, is_always_repaired
from taskplan.pages.lives.life_charts import fit_name, mean_cumulative_chart, probability_figure
from taskplan.pages.lives.wear import wear_blocks
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.inputs import ANY_MODEL
from taskplan.schemas.wording import counted, figure, percent, significant

_RUNS_COMPARED = 52
Row = dict[str, Any]


def reliability_page(view: View) -> Page:
    """The estimate that the address names, and a table of all. A report charts those with the most failures."""
    estimates = view.run.table("estimates")
    overview = _all_estimates(view, estimates)
    if view.path is None:
        fitted = estimates.filter(pl.col("failures") > 0).drop_nulls("distribution")
        most_failed = fitted.sort("failures", descending=True, maintain_order=True)
        curves = [
            chart for row in most_failed.head(6).to_dicts() for chart in (*_curves(view, row), *modes_table(view, row))
        ]
        return Page("Reliability", "Reliability", "", [overview, *wear_blocks(view), *curves, *routine_table(view)])
    chosen = _chosen_estimate(view, estimates)
    task = view.run.table("tasks").filter(component=chosen["component"], model=chosen["model"])
    is_assumed = bool(chosen["distribution"] and any(task["assumed"]))
    warnings = filter(None, [chosen["notes"], "Its costs and best interval rest on assumed figures." * is_assumed])
    notices = [Notice("warning", text) for text in warnings]
    blocks: list[Block] = [Notices(notices=notices)] if notices else []
    if chosen["distribution"]:
        blocks += [
            estimate_cards(chosen, view.run.settings.confidence),
            *_curves(view, chosen),
            _across_runs(view, chosen),
        ]
    blocks += [*modes_table(view, chosen), *routine_chart(view, chosen)]
    links = [Link(_name(row), _link(view, row)) for row in estimates.select("component", "model").to_dicts()]
    evidence = (
        f"{counted(chosen['failures'], 'failure')} and {counted(chosen['suspensions'], 'suspension')}; "
        f"method: {chosen['method']}"
    )
    if (clock := Clock.of(chosen)).is_meter:
        evidence += f"; aged in {clock.unit}, with days at the fleet's usual {significant(clock.per_day, 3)} a day"
    return Page(
        "Reliability",
        _name(chosen),
        evidence,
        [*blocks, *wear_blocks(view), overview, *routine_table(view)],
        Dropdown("Component", links, _name(chosen)),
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
        Column("nominal_days", "Mean life f, days", "whole"),
        Column("b10_days", "B10, days", "whole"),
        Column("repaired_share", "Repaired", "percent"),
        Column("present_interval_days", "Today, days", "whole"),
        Column("best_interval_days", "Best interval, days", "whole"),
        Column("best_usage", "On its meter"),
        Column("policy", "Policy"),
    ]
    note = (
        "The figures are those that the plan uses, for a typical machine at the fleet's usual rate of use. "
        "A part that is always repaired has no f. Model * covers every model without a row of its own."
    )
    usages = [
        usage and f"{figure(usage)} {unit}" for usage, unit in estimates["best_interval_usage", "age_unit"].rows()
    ]
    estimates = estimates.with_columns(best_usage=pl.Series(usages, dtype=pl.String, strict=False))
    columns = [column for column in columns if column.name != "best_usage" or any(usages)]
    estimates = estimates.with_columns(
        planned_shape=pl.coalesce("wear_out_shape", pl.when(distribution="weibull", priced_by="fitted").then("shape")),
        b10_days=pl.when((pl.col("method") != "vendor") | (pl.col("priced_by") == "fitted")).then("b10_days"),
        nominal_days=pl.when(pl.col("repaired_share").fill_null(0) < ALWAYS_REPAIRED).then("nominal_days"),
    )
    return TableLayout("estimates", "All estimates", columns, note=note).fill(view, estimates)


def _link(view: View, estimate: Row) -> str | None:
    return view.link("/reliability", component=estimate["component"], model=estimate["model"])


def _name(estimate: Row) -> str:
    return f"{estimate['component']} on {'all models' if estimate['model'] == ANY_MODEL else estimate['model']}"


def _curves(view: View, estimate: Row) -> Iterator[Chart]:
    own = {"component": estimate["component"], "model": estimate["model"]}
    task = new_part_task(TaskRow.of(view.run.table("tasks").filter(**own).row(0, named=True)), Estimate.of(estimate))
    seen, life = view.run.table("survival").filter(**own), Estimate.of(estimate).life
    clock = Clock.of(estimate)
    suffix, repaired = f": {_name(estimate)}" * (view.path is None), life.repaired_share
    oldest_days = min(task.t_failure_days, 3 * task.nominal_days)
    ages = np.linspace(0, min(oldest_days, 1.5 * float(quantile_days(life, 0.99))) if repaired else oldest_days, 120)
    name = fit_name(life) + ", first failure" * bool(repaired)
    traces = [charts.line(name, ages, 1 - failure_probability(life, ages), charts.BLUE)]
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
        figure=charts.figure(
            clock.along_x(traces), charts.titled(f"age, {clock.unit}", range=[0, ages[-1] * clock.per_day]), share_axis
        ),
    )

    def yearly(days: Any) -> np.ndarray:
        return YEAR_DAYS * cost_per_day(task, estimate["job_cost"] + (estimate["stop_share"] or 0), days)

    best, today = estimate["best_interval_days"], estimate["present_interval_days"]
    life_days = mean_days(life) if is_always_repaired(estimate) else task.nominal_days
    longest_days = min(max(2 * life_days, 1.2 * (best or 0), 1.2 * (today or 0)), task.limit_days)
    intervals = np.linspace(0.015 * longest_days, longest_days, 120)
    traces = [charts.line("Cost", intervals, yearly(intervals), charts.BLUE, showlegend=False)]
    if best:
        traces.append(charts.marks("Best interval", [best], yearly([best]), charts.GREEN, "diamond"))
    else:
        traces.append(
            charts.line(
                "Run to failure",
                intervals,
                [YEAR_DAYS * estimate["best_cost_per_day"]] * len(intervals),
                charts.GREEN,
                "dot",
            )
        )
    if today and today <= task.limit_days:
        traces.append(charts.marks("Today", [today], yearly([today]), charts.RED, "square"))
    top = float(max(2.5 * YEAR_DAYS * estimate["best_cost_per_day"], 1.15 * yearly(intervals[-1]), 1))
    cost_axis = charts.titled(f"{view.currency or 'cost'} a year, one part", range=[0, top], tickformat=",.0f")
    yield Chart(
        f"Cost against interval{suffix}",
        is_half=True,
        figure=charts.figure(
            clock.along_x(traces),
            charts.titled(f"interval, {clock.unit}", rangemode="tozero"),
            cost_axis,
            showlegend=True,
        ),
    )
    yield from _life_plots(view, estimate, seen, suffix)


def _life_plots(view: View, estimate: Row, seen: pl.DataFrame, suffix: str) -> Iterator[Chart]:
    """The probability plot, and for a repaired part its mean cumulative function."""
    clock, life, cumulative = Clock.of(estimate), Estimate.of(estimate).life, []
    life, age_title = life.model_copy(update={"scale_days": life.scale_days * clock.per_day}), f"age, {clock.unit}"
    if life.repaired_share:
        with suppress(TaskplanError):  # Older runs have no such table.
            curve = view.run.table("mean_cumulative").filter(component=estimate["component"], model=estimate["model"])
            if curve.height:
                curve = curve.with_columns(pl.col("age_days") * clock.per_day)
                cumulative.append(mean_cumulative_chart(f"Mean cumulative failures{suffix}", curve, life, age_title))
    shared = estimate.get("location_log_spread_covariance") or 0
    covariance = np.array(
        [[estimate.get("location_variance") or 0, shared], [shared, estimate.get("log_spread_variance") or 0]]
    )
    has_bounds = covariance.any() and estimate["method"] != "vendor"
    points = seen["age_days"].to_numpy() * clock.per_day, 1 - seen["survival"].to_numpy()
    yield Chart(
        f"Weibull probability plot{', first failure' * bool(life.repaired_share)}{suffix}",
        "The points are Kaplan–Meier's, from parts of known age. A bend away from the fit suggests mixed failure modes."
        * bool(seen.height),
        is_half=bool(cumulative),
        figure=probability_figure(
            life, covariance if has_bounds else None, view.run.settings.confidence, points, age_title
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
    # The usual rate moves from run to run, so each is given at its own. A run in another unit cannot be compared.
    unit = Clock.of(estimate).unit
    days = [day for day in days if Clock.of(by_day[day]).unit == unit]
    life, label = ("b10_days", "B10 life") if is_always_repaired(estimate) else ("nominal_days", "Mean life, f")
    middle, low, high, best = (
        [by_day[day][name] and by_day[day][name] * Clock.of(by_day[day]).per_day for day in days]
        for name in (life, f"{life}_low", f"{life}_high", "best_interval_days")
    )
    traces = [
        *charts.band("Its interval", days, low, high),
        charts.line(label, days, middle, charts.BLUE, mode="lines+markers"),
        charts.line("Best interval", days, best, charts.GREEN, "dot", mode="lines+markers"),
    ]
    note = "Each later run adds a point." if len(days) == 1 else ""
    return Chart(
        "Across runs",
        note,
        figure=charts.figure(
            traces, charts.titled("as of", type="category", nticks=8), charts.titled(unit), height=230
        ),
    )
