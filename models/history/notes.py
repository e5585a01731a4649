"""Saying what was made of records that do not simply count as one event each."""

from collections.abc import Iterator

import polars as pl

from taskplan.models.history.events import with_roles
from taskplan.models.history.follow_ups import USUAL_WINDOW_DAYS
from taskplan.models.history.parts import COMPONENT, EVERY_POSITION, PART, with_position_keys
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.wording import counted

_MOST_NAMED = 5
_RARE_SHARE = 0.25


def notes_on_records(fleet: Fleet, records: pl.DataFrame, parts: pl.DataFrame) -> Iterator[str]:
    """`records` are those that count, with their `file`, `sheet` and `row`."""
    failures = with_roles(records).filter(role="failure")
    day = failures.select(*PART, "date").hash_rows()
    is_new_order = failures["work_order"].is_null() | failures.select(day, "work_order").hash_rows().is_first_distinct()
    if (repeats := failures.filter(~day.is_first_distinct() & is_new_order)).height:
        yield (
            f"{counted(repeats.height, 'corrective record')} on the same part and day as another, "
            f"so one failure with the costs added: {_rows(repeats)}."
        )
    dated = fleet.machines.select(pl.col("machine").cast(records.schema["machine"]), "installed_on", "retired_on")
    if dated["installed_on"].count() or dated["retired_on"].count():
        is_outside = (pl.col("date") <= pl.col("installed_on")) | (pl.col("date") > pl.col("retired_on"))
        outside = failures.lazy().join(dated.lazy(), on="machine", maintain_order="left").filter(is_outside).collect()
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
    steps = events.select("component", "date", "role", "repeat_days", part=pl.struct(PART).rle_id())
    gap_days = pl.when(pl.col("part").diff() == 0, pl.col("role").shift() == "failure").then(pl.col("date").diff())
    gaps = steps.filter(pl.col("role") != "service").with_columns(days=gap_days.dt.total_days())
    counts = (
        gaps.filter(pl.col("days") <= 4 * USUAL_WINDOW_DAYS, role="failure", repeat_days=0)
        .group_by("component")
        .agg(short=(pl.col("days") <= USUAL_WINDOW_DAYS).sum(), all=pl.len())
        .filter(pl.col("all") - pl.col("short") <= _RARE_SHARE * pl.col("all"))
        .sort("component")
    )
    return ", ".join(f"{component} ({short:,})" for component, short, _ in counts.head(_MOST_NAMED).rows())


def _rows(records: pl.DataFrame) -> str:
    places = records.head(_MOST_NAMED).select("file", "sheet", "row").rows()
    listed = "; ".join(f"{file}{f', sheet {sheet}' if sheet else ''}, row {row}" for file, sheet, row in places)
    return listed + f"; and {records.height - _MOST_NAMED:,} more" * (records.height > _MOST_NAMED)
