"""Findings on how the history was taken."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from taskplan.models.history.observation_windows import ObservationWindows
from taskplan.models.history.parts import ESTIMATE, PART
from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.reliability.life_model.figures import POOR_FIT
from taskplan.schemas.findings import Finding, Level, about
from taskplan.schemas.tables.assumed import is_assumed
from taskplan.schemas.tables.inputs import ANY_MODEL, Fleet
from taskplan.schemas.wording import counted, examples

SHORT_LOG = "The log is shorter than the preventive interval, so ages are inferred, and the ranges are too narrow."
SEVERAL_PARTS = (
    "Its failures look like those of several parts logged as one, which hides wear-out. "
    "If a machine has several, add a position column to the history, and positions to tasks."
)
_SILENCES: dict[str, tuple[Level, str, str, str, str]] = {
    "ended": (
        "check",
        "treated_as_retired",
        "since {after}",
        "No recent work orders on {machines}, so treated as retired",
        "In machines, enter its retired_on, or set active to yes.",
    ),
    "stale": (
        "check",
        "history_stops_early",
        "on {after}",
        "The history stops early, so later work is missing",
        "Add a newer export, or set --as-of to the end of the history.",
    ),
    "never": (
        "check",
        "no_work_orders",
        "",
        "No work orders at all on {machines}, where like machines have many",
        "Check how the exports name them, or enter installed_on or retired_on in machines.",
    ),
    "late start": (
        "note",
        "history_starts_late",
        "on {before}",
        "Work orders begin late, so the time before is not counted",
        "If a machine was new then, enter installed_on in machines.",
    ),
    "pause": (
        "note",
        "gap_in_history",
        "{after} to {before}",
        "A long gap without work orders is not counted",
        "Add any export that is missing.",
    ),
}
"""For each kind of silence: its level, code, dates, text and fix."""


def describe_estimate(model: str, component: str) -> str:
    return component if model == ANY_MODEL else f"{component} ({model})"


def warn_of_parts(fleet: Fleet, estimates: pl.DataFrame, parts: pl.DataFrame) -> Iterator[Finding]:
    """Components that get no plan, and parts whose age is assumed."""
    parts = parts.join(estimates.select("component", "policy", task_model="model"), on=ESTIMATE)
    names = _names(parts.filter(policy="unplanned").select("component", model="task_model").unique().sort(pl.all()))
    yield from about(
        names,
        "check",
        "unplanned",
        f"Too little history, or no life that fits it, so no jobs are planned, for {examples(names)}.",
        "Add more history, or nominal_days, t_failure_days and failure_probability to tasks.",
    )
    # Age does not matter to a part that runs to failure, as most do until the cost of a failure is entered.
    unpriced = fleet.tasks.filter(is_assumed("failure_cost"), pl.col("max_interval_days").is_null())
    parts = parts.join(unpriced.select("component", task_model="model"), on=ESTIMATE, how="anti")
    is_planned = pl.col("policy").is_in(["preventive", "limit only"])
    unknown = parts.filter(pl.col("renewed_on").is_null(), is_planned, ~pl.col("is_silent")).sort(PART)
    names = [f"{component} on {machine}" for machine, component, _ in unknown.select(PART).rows()]
    distinct = list(dict.fromkeys(names))
    yield from about(
        distinct,
        "check",
        "last_done_unknown",
        f"No record of when last done for {counted(len(names), 'part')}: {examples(distinct)}. "
        "Each is planned at its likely age, or as due if it has a hard limit.",
        "Add the last job to the history.",
        count=len(names),
    )


def warn_of_fits(estimates: pl.DataFrame, weak_shape: float) -> Iterator[Finding]:
    """Guesses that the estimates rest on."""

    def noted(words: str) -> pl.Expr:
        return pl.col("notes").str.contains(words, literal=True)

    basis = pl.col("on_failure_basis")
    names = _names(estimates.filter(basis.str.starts_with("the data"), on_failure="repair"))
    yield from about(
        names,
        "check",
        "taken_as_repaired",
        f"Taken to be repaired at a failure, not replaced, as failures come ever sooner: {examples(names)}.",
        "Set on_failure in tasks to repair or replace.",
    )
    names = _names(estimates.filter(noted(SHORT_LOG)))
    yield from about(
        names,
        "check",
        "short_history",
        f"The history is shorter than the interval between preventive jobs, so ages are inferred: {examples(names)}.",
        "Export more years.",
    )
    # Some repairs among the replacements flatten the shape, and pass for failures of new parts.
    is_odd = (pl.col("weibull_shape") < weak_shape) & (noted(POOR_FIT) | pl.col("wear_out_shape").is_not_null())
    names = _names(estimates.filter(is_odd, basis.str.starts_with("the data"), repaired_share=0))
    yield from about(
        names,
        "check",
        "hidden_repairs",
        f"Repairs logged as replacements may hide wear-out: {examples(names)}.",
        "Mark them in an effect column, or set on_failure in tasks to replace.",
    )
    names = _names(estimates.filter(noted(SEVERAL_PARTS)))
    yield from about(
        names,
        "check",
        "several_parts",
        f"Failures look like several parts logged as one, which hides wear-out: {examples(names)}.",
        "If so, add a position column to the history, and positions to tasks.",
    )


def tell_discoveries(estimates: pl.DataFrame) -> Iterator[Finding]:
    """What the lives show that is worth money by itself. The component with the most failures speaks for the rest."""
    for row in estimates.sort("failures", descending=True, maintain_order=True).to_dicts():
        name = describe_estimate(row["model"], row["component"])
        if (share := row["early_failure_share"]) and row["repaired_share"] < 0.5:
            text = f"{name}: {_one_in(share, 'new part')} fails within a month, at a higher rate than later."
            yield Finding("check", "early_failures", text, "Look at the fitting, the spares, or repeat visits.", name)
        if factor := row["life_change_factor"]:
            lasts = f"{factor:.1f} times" if factor > 1 else f"{round(factor * 20) * 5 or 1}%"
            text = f"{name}: those fitted since {row['life_changed_on']:%B %Y} last {lasts} as long."
            yield Finding(
                "check", "life_changed", text, "Look for a change of supplier, duty, season or logging.", name
            )
        # Where failures are taken as repairs, those that did replace the part look like lost records too.
        if (share := row["lost_record_share"]) and row["on_failure"] != "repair":
            text = f"{name}: {_one_in(share, 'record')} seems to be missing, and the life allows for that."
            yield Finding("check", "lost_records", text, "Check that all jobs are closed, and exported.", name)


def _one_in(share: float, thing: str) -> str:
    return f"about one {thing} in {round(1 / share)}" if share < 2 / 3 else f"nearly every {thing}"


def warn_of_silences(fleet: Fleet, watches: ObservationWindows) -> Iterator[Finding]:
    for kind, (level, code, dates, text, fix) in _SILENCES.items():
        own = [silence for silence in watches.silences if silence.kind == kind]
        dated = [one.name + f" ({dates.format(after=one.after, before=one.before)})" * bool(dates) for one in own]
        names = list(dict.fromkeys(silence.name for silence in own))
        lead = text.format(machines=counted(len(names), "machine"))
        yield from about(names, level, code, f"{lead}: {examples(dated)}.", fix)
    for silence in (silence for silence in watches.silences if silence.kind == "older than log"):
        older = fleet.machines.filter(pl.col("installed_on") < silence.before)["machine"].to_list()
        yield from about(
            older,
            "note",
            "older_than_history",
            f"{counted(len(older), 'machine')} installed long before the first record, of {silence.before}: "
            "the history is taken to start there, with parts of unknown age.",
            "Set failures_recorded_from to the day on which it really starts.",
        )


def warn_of_quiet_start(
    fleet: Fleet, watches: ObservationWindows, events: pl.DataFrame, as_of: date
) -> Iterator[Finding]:
    """Where records are too few to tell a late log from a quiet youth, the log is believed, and the user told."""
    if fleet.settings.failures_recorded_from or events.is_empty():
        return
    first, last = events.select(first=pl.col("date").min(), last=pl.col("date").max()).row(0)
    older = watches.periods.filter(
        "starts_new", pl.col("since") < first - max(timedelta(YEAR_DAYS), (last - first) / 2)
    )
    if first <= as_of:
        yield from about(
            older["machine"].to_list(),
            "check",
            "quiet_start",
            f"Lives may come out too long: {counted(older.height, 'machine')} installed long before the first record, of {first}.",
            "If the history just starts there, set failures_recorded_from.",
        )


def _names(estimates: pl.DataFrame) -> list[str]:
    return [describe_estimate(*key) for key in estimates.select("model", "component").rows()]
