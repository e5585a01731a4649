"""Saying what was made of records that do not simply count as one event each."""

from collections.abc import Iterator

import polars as pl

from taskplan.models.history.arrays import Runs, may_recur, places_in
from taskplan.models.history.events import with_roles
from taskplan.models.history.follow_ups import USUAL_WINDOW_DAYS
from taskplan.models.history.parts import COMPONENT, EVERY_POSITION, PART, with_position_keys
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.wording import counted

_MOST_NAMED = 5
_RARE_SHARE = 0.25


def notes_on_records(fleet: Fleet, records: pl.DataFrame, parts: pl.DataFrame) -> Iterator[str]:
    """`records` are those that count, with their `file`, `sheet` and `row`."""
    is_failure = with_roles(records.select("kind", "effect"))["role"] == "failure"
    days = records.select(*COMPONENT, "date").filter(is_failure)
    failures = records[is_failure.arg_true().filter(may_recur(days))]
    day = failures.select(*PART, "date").hash_rows()
    is_new_order = failures["work_order"].is_null() | failures.select(day, "work_order").hash_rows().is_first_distinct()
    if (repeats := failures.filter(~day.is_first_distinct() & is_new_order)).height:
        yield (
            f"{counted(repeats.height, 'corrective record')} on the same part and day as another, "
            f"so one failure with the costs added: {_rows(repeats)}."
        )
    dated = fleet.machines.select("installed_on", "retired_on")
    if dated["installed_on"].count() or dated["retired_on"].count():
        own = dated[places_in(fleet.machines["machine"], days["machine"])]
        is_outside = (days["date"] <= own["installed_on"]) | (days["date"] > own["retired_on"])
        outside = records[is_failure.arg_true().filter(is_outside)]
        if outside.height:
            yield (
                f"{counted(outside.height, 'failure')} on or before the machine's installed_on, or after its retired_on, "
                f"so counted in the costs but in no life: {_rows(outside)}. Check the dates."
            )
    yield from _notes_on_positions(fleet, records, parts)


def _notes_on_positions(fleet: Fleet, records: pl.DataFrame, parts: pl.DataFrame) -> Iterator[str]:
    several = parts.filter(pl.col("position") != "")
    unstated = fleet.tasks.filter(pl.col("positions").is_null()).select("component", task_model="model")
    lists = several.join(unstated, on=["task_model", "component"]).group_by(COMPONENT).agg(pl.col("position").sort())
    longest = lists.sort(pl.col("position").list.len(), "machine").unique("component", keep="last").sort("component")
    for machine, component, names in longest.rows():
        yield (
            f"{component}: each position that the history names is a part of its own, such as {', '.join(names[:12])} on "
            f"{machine}. If two of these are one, or some are missing, list the right ones under positions in tasks."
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
    if strangers.height:
        yield (
            f"{counted(strangers.height, 'record')} with a position that tasks does not list, such as "
            f"{strangers['position'][0]!r}, so given to the oldest: {_rows(strangers)}. Fix the name, or add it to positions."
        )


def notes_on_events(fleet: Fleet, events: pl.DataFrame) -> Iterator[str]:
    """Follow-ups that were merged, and short gaps that were too few to judge."""
    merged = events.lazy().filter(role="follow_up").group_by("component").agg(pl.len(), pl.col("repeat_days").max())
    if rows := merged.sort("len", "component", descending=[True, False]).collect().rows():
        listed = ", ".join(
            f"{name} ({count:,} within {counted(days, 'day')})" for name, count, days in rows[:_MOST_NAMED]
        )
        more = f" and {len(rows) - _MOST_NAMED} more" * (len(rows) > _MOST_NAMED)
        yield (
            f"Corrective records soon after a failure are taken as its follow-ups, with their costs: {listed}{more}."
            + " Set repeat_within_days to change that." * (fleet.settings.repeat_within_days is None)
        )
    if fleet.settings.repeat_within_days is None and (doubtful := _rare_short_gaps(events)):
        yield (
            f"Some failures came within {USUAL_WINDOW_DAYS} days of the one before, too few to tell from chance, and count "
            f"as early failures: {doubtful}. If they are follow-ups they hide wear-out: set repeat_within_days = "
            f"{USUAL_WINDOW_DAYS}. If not, set it to 0."
        )


def _rare_short_gaps(events: pl.DataFrame) -> str:
    """Components with gaps under a week, yet none in the three weeks after: what a few follow-ups look like."""
    day, is_failure = pl.col("date").to_physical(), pl.col("role") == "failure"
    parts = Runs(events, PART)
    marks = events.select("date", "role", "repeat_days", part=parts.numbers()).filter(pl.col("role") != "service")
    follows_failure = (pl.col("part") == pl.col("part").shift()) & is_failure.shift() & (pl.col("repeat_days") == 0)
    is_close = marks.select(is_failure & follows_failure & (day.diff() <= 4 * USUAL_WINDOW_DAYS)).to_series()
    gaps = marks.select("part", is_short=day.diff() <= USUAL_WINDOW_DAYS).filter(is_close)
    by_part = gaps.group_by(pl.col("part").set_sorted()).agg(short=pl.col("is_short").sum(), all=pl.len())
    counts = (
        by_part.group_by(parts.keys["component"].gather(by_part["part"]))
        .agg(pl.col("short", "all").sum())
        .filter(pl.col("all") - pl.col("short") <= _RARE_SHARE * pl.col("all"))
        .sort("component")
    )
    return ", ".join(f"{component} ({short:,})" for component, short, _ in counts.head(_MOST_NAMED).rows())


def _rows(records: pl.DataFrame) -> str:
    places = records.head(_MOST_NAMED).select("file", "sheet", "row").rows()
    listed = "; ".join(f"{file}{f', sheet {sheet}' if sheet else ''}, row {row}" for file, sheet, row in places)
    return listed + f"; and {records.height - _MOST_NAMED:,} more" * (records.height > _MOST_NAMED)
