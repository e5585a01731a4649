"""Saying what was made of records that do not simply count as one event each."""

from collections.abc import Iterator

import polars as pl

from taskplan.models.history.arrays import Runs, may_recur
from taskplan.models.history.events.follow_ups import USUAL_WINDOW_DAYS, failure_steps
from taskplan.models.history.events.from_records import with_roles
from taskplan.models.history.parts import COMPONENT, EVERY_POSITION, PART, with_position_keys
from taskplan.schemas.findings import Finding, about
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.wording import counted, examples, place_of

_RARE_SHARE = 0.25
"""Chance would put three quarters of the gaps under four weeks past the first week."""


def notes_on_records(fleet: Fleet, records: pl.DataFrame, parts: pl.DataFrame) -> Iterator[Finding]:
    """`records` are those that count, with their `file`, `sheet` and `row`."""
    is_failure = with_roles(records.select("kind", "effect"))["role"] == "failure"
    days = records.select(*COMPONENT, "date").filter(is_failure)
    failures = records[is_failure.arg_true().filter(may_recur(days))]
    day = failures.select(*PART, "date").hash_rows()
    is_new_order = failures["work_order"].is_null() | failures.select(day, "work_order").hash_rows().is_first_distinct()
    rows = _rows(failures.filter(~day.is_first_distinct() & is_new_order))
    text = f"{counted(len(rows), 'corrective record')} on the same part and day as another, so one failure with the costs added"
    yield from about(rows, "note", "same_day_failures", f"{text}: {examples(rows, '; ')}.")
    dated = fleet.machines.select(pl.col("machine").cast(days.schema["machine"]), "installed_on", "retired_on")
    if dated["installed_on"].count() or dated["retired_on"].count():
        own = days.join(dated, on="machine", how="left", maintain_order="left")
        is_outside = (days["date"] <= own["installed_on"]) | (days["date"] > own["retired_on"])
        rows = _rows(records[is_failure.arg_true().filter(is_outside)])
        text = (
            f"{counted(len(rows), 'failure')} on or before the machine's installed_on, or after its retired_on, "
            f"so counted in the costs but in no life: {examples(rows, '; ')}."
        )
        yield from about(rows, "check", "failure_out_of_service", text, "Check the dates.")
    yield from _notes_on_positions(fleet, records, parts)


def _notes_on_positions(fleet: Fleet, records: pl.DataFrame, parts: pl.DataFrame) -> Iterator[Finding]:
    several = parts.filter(pl.col("position") != "")
    unstated = fleet.tasks.filter(pl.col("positions").is_null()).select("component", task_model="model")
    lists = several.join(unstated, on=["task_model", "component"]).group_by(COMPONENT).agg(pl.col("position").sort())
    longest = lists.sort(pl.col("position").list.len(), "machine").unique("component", keep="last").sort("component")
    found = [f"{component} ({examples(names, '|')})" for _, component, names in longest.rows()]
    yield from about(
        longest["component"].to_list(),
        "note",
        "positions_from_history",
        f"Each position that the history names is a part of its own: {examples(found)}.",
        "If two are one, or some are missing, list the right ones under positions in tasks.",
    )
    if several.is_empty():
        return
    named = records.drop_nulls("position").cast(dict.fromkeys(PART, pl.String))
    named = with_position_keys(named.with_columns(pl.col("position").str.split("|")).explode("position"))
    strangers = (
        named.filter(~pl.col("key").str.strip_chars().is_in(["", EVERY_POSITION]))
        .join(several, on=COMPONENT, how="semi")
        .join(with_position_keys(several), on=[*COMPONENT, "key"], how="anti", maintain_order="left")
    )
    if rows := _rows(strangers):
        text = (
            f"{counted(len(rows), 'record')} with a position that tasks does not list, such as "
            f"{strangers['position'][0]!r}, so given to the oldest: {examples(rows, '; ')}."
        )
        yield from about(rows, "check", "unknown_position", text, "Fix the name, or add it to positions.")


def notes_on_events(fleet: Fleet, events: pl.DataFrame) -> Iterator[Finding]:
    """Follow-ups that were merged, and short gaps that were too few to judge."""
    merged = events.lazy().filter(role="follow_up").group_by("component").agg(pl.len(), pl.col("repeat_days").max())
    merged_rows = merged.sort("len", "component", descending=[True, False]).collect().rows()
    found = [f"{name} ({count:,} within {counted(days, 'day')})" for name, count, days in merged_rows]
    is_unset = fleet.settings.repeat_within_days is None
    yield from about(
        [name for name, *_ in merged_rows],
        "note",
        "follow_ups",
        f"Corrective records soon after a failure are taken as its follow-ups, with their costs: {examples(found)}.",
        "Set repeat_within_days to change that." * is_unset,
    )
    doubtful = _rare_short_gaps(events) if is_unset else {}
    found = [f"{component} ({short:,})" for component, short in doubtful.items()]
    yield from about(
        list(doubtful),
        "check",
        "possible_follow_ups",
        f"Failures within {USUAL_WINDOW_DAYS} days of the last count as new ones, and may hide wear-out: {examples(found)}.",
        f"If they are follow-ups, set repeat_within_days = {USUAL_WINDOW_DAYS}. If not, set it to 0.",
    )


def _rare_short_gaps(events: pl.DataFrame) -> dict[str, int]:
    """Components with gaps under a week, yet none in the three weeks after: what a few follow-ups look like."""
    steps = failure_steps(events, Runs(events, PART))
    has_no_window = events["repeat_days"].gather(steps["event"]) == 0
    close = steps.filter(has_no_window, "fails_next", ~pl.col("is_job"), pl.col("gap_days") <= 4 * USUAL_WINDOW_DAYS)
    counts = (
        close.group_by(pl.col("component").cast(pl.String))
        .agg(short=(pl.col("gap_days") <= USUAL_WINDOW_DAYS).sum(), all=pl.len())
        .filter(pl.col("all") - pl.col("short") <= _RARE_SHARE * pl.col("all"))
        .sort("component")
    )
    return dict(counts.select("component", "short").rows())


def _rows(records: pl.DataFrame) -> list[str]:
    return [place_of(*place) for place in records.select("file", "sheet", "row").rows()]
