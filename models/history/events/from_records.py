"""From the records of all exports to events: what happened to each part on each day."""

import polars as pl

from taskplan.models.history.arrays import distinct, may_recur
from taskplan.models.history.events.follow_ups import mark_follow_ups
from taskplan.models.history.events.positions import place_on_oldest, several_positions, split_by_position
from taskplan.models.history.parts import PART
from taskplan.schemas.tables.columns import conform, dtypes
from taskplan.schemas.tables.inputs import EVENTS

RECORD_COLUMNS = ["date", *PART, "kind", "effect", "work_order", "cost", "labour_minutes"]
RENEWS = (pl.col("role") == "job") | ((pl.col("role") == "failure") & pl.col("effect").ne_missing("repaired"))
"""Whether an event leaves its part new. Work that does not say is taken to have replaced it."""

_DAY = [*PART, "date"]
_TYPES = dtypes(EVENTS)


def derive_events(records: pl.DataFrame, parts: pl.DataFrame, repeat_within_days: int | None) -> pl.DataFrame:
    """The events of these `parts`, sorted by part and day. `records` are those done, and not repeated."""
    several = several_positions(parts)
    records = with_roles(split_by_position(records.select(RECORD_COLUMNS), several))
    events = mark_follow_ups(_merge_days(records), repeat_within_days)
    return conform(EVENTS, place_on_oldest(events, several, RENEWS))


def as_events(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows that are one event each already, as a simulation's are. They need a date, machine, component and kind."""
    defaults = {"position": "", "effect": None, "repeat_days": 0, "position_assumed": False}
    absent = {name: pl.lit(value, _TYPES[name]) for name, value in defaults.items() if name not in rows.columns}
    return conform(EVENTS, with_roles(rows.with_columns(**absent))).sort(*_DAY, "role")


def with_roles(records: pl.DataFrame) -> pl.DataFrame:
    """Add the `role` that each record's kind and effect give it."""
    records = records.cast({name: _TYPES[name] for name in ("kind", "effect")})
    is_corrective, effect = pl.col("kind") == "corrective", pl.col("effect")
    role = (
        pl.when(is_corrective & effect.ne_missing("inspected"))
        .then(pl.lit("failure", _TYPES["role"]))
        .when(effect.is_null() | (effect == "replaced"))
        .then(pl.lit("job", _TYPES["role"]))
        .otherwise(pl.lit("service", _TYPES["role"]))
    )
    return records.with_columns(role=role)


def _merge_days(records: pl.DataFrame) -> pl.DataFrame:
    """One event for each part, day and role, in that order, with costs added."""
    # Polars sorts enums several times as fast as other names.
    records = records.cast({name: pl.Enum(distinct(records[name])) for name in PART})
    # Few records share their day, and grouping is slow, so only those are grouped.
    may_share = may_recur(records.select(_DAY))
    merged = _merged(records.filter(may_share)).select(records.columns)
    records = pl.concat([records.filter(~may_share), merged]).sort(*_DAY, "role")
    return records.cast(dict.fromkeys(PART, pl.String))


def _merged(records: pl.DataFrame) -> pl.DataFrame:
    """One event for the records of each part, day and role."""
    orders = pl.col("work_order").drop_nulls()
    return (
        _join_jobs_to_failures(records)
        .group_by(*_DAY, "role")
        .agg(
            pl.col("kind").max(),
            pl.col("effect").min(),  # Replaced outweighs repaired, which outweighs inspected.
            pl.when(orders.len() > 0).then(orders.unique().sort().str.join(" | ")),
            *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in ("cost", "labour_minutes")),
        )
    )


def _join_jobs_to_failures(records: pl.DataFrame) -> pl.DataFrame:
    """A job on a failure's day is that failure's own replacement, unless it has a cost or a work order of its own."""
    is_failure = pl.col("role") == "failure"
    is_bare = pl.col("cost").is_null() & pl.col("work_order").is_null() & is_failure.any().over(_DAY)
    shares_order = pl.col("work_order").is_not_null() & is_failure.any().over(*_DAY, "work_order")
    joins = (pl.col("role") == "job") & (is_bare | shares_order)
    return records.with_columns(
        role=pl.when(joins).then(pl.lit("failure", _TYPES["role"])).otherwise("role"),
        effect=pl.when(joins).then(pl.lit("replaced", _TYPES["effect"])).otherwise("effect"),
    )
