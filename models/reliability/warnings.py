"""What a user must know about how the history was taken, in words."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta

import polars as pl

from taskplan.models.history.parts import ESTIMATE, PART
from taskplan.models.history.watches import Silence, Watches
from taskplan.models.reliability.figures import POOR_FIT
from taskplan.schemas.tables.inputs import ANY_MODEL, Fleet
from taskplan.schemas.wording import counted

_MOST_NAMED = 12
SHORT_LOG = "The log is shorter than the preventive interval, so ages are inferred, and the ranges are too narrow."


def describe_estimate(model: str, component: str) -> str:
    return f"{component} on {'all models' if model == ANY_MODEL else model}"


def warn_of_parts(estimates: pl.DataFrame, parts: pl.DataFrame) -> Iterator[str]:
    """Components that get no plan, and parts whose age is assumed."""
    parts = parts.join(estimates.select("component", "policy", "notes", task_model="model"), on=ESTIMATE)
    unplanned = parts.filter(policy="unplanned").select(*ESTIMATE, "notes").unique().sort(ESTIMATE)
    for model, component, notes in unplanned.rows():
        yield f"{describe_estimate(model, component)} is unplanned. {notes}"
    # Age does not matter to a part that runs to failure.
    is_planned = pl.col("policy").is_in(["preventive", "limit only"])
    unknown = parts.filter(pl.col("renewed_on").is_null(), is_planned, ~pl.col("is_silent")).sort(PART)
    if unknown.height:
        machine, component, _ = unknown.select(PART).row(0)
        yield (
            f"{counted(unknown.height, 'part')} with no known renewal, such as {component} on {machine}: "
            "each is planned at its likely age, or as due if it has a legal limit. Add its last replacement to the history."
        )


def warn_of_judged_repairs(estimates: pl.DataFrame) -> Iterator[str]:
    judged = estimates.filter(pl.col("on_failure_basis").str.starts_with("the data"), on_failure="repair")
    if names := _names(judged):
        yield (
            f"Judged from the data to be repaired at a failure, not replaced: {_listed(names)}. Their failures come ever "
            "sooner until a preventive job. Set on_failure in tasks to repair to confirm that, or to replace."
        )


def warn_of_short_logs(estimates: pl.DataFrame) -> Iterator[str]:
    inferred = estimates.filter(pl.col("notes").str.contains(SHORT_LOG, literal=True))
    if names := _names(inferred):
        yield (
            f"The history is shorter than the interval between preventive jobs: {_listed(names)}. Their ages are inferred "
            "from how often jobs were done, as if that had long been the practice. Export more years to be sure."
        )


def warn_of_hidden_repairs(estimates: pl.DataFrame, weak_shape: float) -> Iterator[str]:
    """Some repairs among the replacements flatten the shape and spoil the fit, and no likelihood can sort them out."""
    is_poor = pl.col("notes").str.contains(POOR_FIT, literal=True)
    doubted = estimates.filter(is_poor, pl.col("weibull_shape") < weak_shape, repaired_share=0)
    doubted = doubted.filter(~pl.col("on_failure_basis").str.contains("tasks"))
    if names := _names(doubted):
        yield (
            f"A poor fit with little wear-out: {_listed(names)}. If some failures were only repaired, prevention "
            "is worth more than it seems: say which in an effect column, or else set on_failure in tasks to replace."
        )


def warn_of_silences(fleet: Fleet, watches: Watches) -> Iterator[str]:
    def listed(kind: str, describe: Callable[[Silence], str]) -> str:
        return _listed([describe(silence) for silence in watches.silences if silence.kind == kind])

    if names := listed("ended", lambda silence: f"{silence.name} (since {silence.after})"):
        yield (
            f"Silent for too long to be chance, so taken as retired: {names}. The silence is left out of the fits, and only "
            "legal limits and pins are planned. Enter retired_on in machines; for one still in use, add the missing records, "
            "or give it a retired_on in the future."
        )
    if names := listed("stale", lambda silence: f"{silence.name} (on {silence.after})"):
        yield (
            f"The history stops early at {names}. The days since are left out of the fits, and parts are planned as if "
            "nothing had been replaced in them. Add a newer export, or set --as-of to the end of the history."
        )
    if names := listed("never", lambda silence: silence.name):
        yield (
            f"No record at all, where like machines have many: {names}. Left out of the fits, and planned at assumed ages. "
            "Check how the exports name them, or enter installed_on or retired_on in machines."
        )
    if names := listed("late start", lambda silence: f"{silence.name} (on {silence.before})"):
        yield (
            f"Records begin too late to be chance for {names}. The time before is left out of the fits. "
            "If a machine was new then, enter that as installed_on in machines."
        )
    if names := listed("pause", lambda silence: f"{silence.name} ({silence.after} to {silence.before})"):
        yield f"Left out of the fits, as too long without a record to be chance: {names}. Add any export that is missing."
    for silence in (silence for silence in watches.silences if silence.kind == "older than log"):
        older = fleet.machines.filter(pl.col("installed_on") < silence.before).height
        yield (
            f"{counted(older, 'machine')} installed long before the first record, of {silence.before}, so the history is taken "
            "to start there, with parts of unknown age. Set failures_recorded_from to the day on which it really starts."
        )


def warn_of_quiet_start(fleet: Fleet, watches: Watches, events: pl.DataFrame, as_of: date) -> Iterator[str]:
    """Where records are too few to tell a late log from a quiet youth, the log is believed, and the user told."""
    if fleet.settings.failures_recorded_from or events.is_empty():
        return
    first, last = events.select(first=pl.col("date").min(), last=pl.col("date").max()).row(0)
    older = watches.periods.filter("starts_new", pl.col("since") < first - max(timedelta(365), (last - first) / 2))
    if older.height and first <= as_of:
        yield (
            f"{counted(older.height, 'machine')} installed long before the first record, of {first}, so parts seem to have "
            "lasted all that time. If the history just starts there, set failures_recorded_from."
        )


def _names(estimates: pl.DataFrame) -> list[str]:
    return [describe_estimate(*key) for key in estimates.select("model", "component").rows()]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
