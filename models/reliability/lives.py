"""From events to spells: the stretches of age through which each part was watched."""

from datetime import date

import polars as pl

from taskplan.models.history.events import RENEWS
from taskplan.models.history.parts import ESTIMATE, PART

ENDINGS = pl.Enum(["running", "failure", "repair", "replacement"])
"""A failure replaced the part; a repair is a failure that left it as old as it was."""
_MOST_EXACT_SPELLS = 100_000
_MARKS = pl.Enum(["watch", "failure", "repair", "replacement", "pause"])


def trace_spells(
    parts: pl.DataFrame, events: pl.DataFrame, watches: pl.DataFrame, recorded_from: date | None
) -> pl.DataFrame:
    """Every spell within the `watches`: the `part`'s row number, its `start` and `end`, and how it `ended`.

    `entry` and `time` are its first and last watched ages, in days since `origin`. Where `age_known` is false,
    `origin` is only the start of a watch, and the part was then of some unknown age, up to the machine's: `oldest`.
    """
    numbered = parts.lazy().with_row_index("part")
    periods = numbered.select("part", "machine", "installed_on").join(watches.lazy(), on="machine")
    bounds = periods.group_by("part").agg(
        pl.col("installed_on").first(), first_day=pl.col("since").min(), last_day=pl.col("until").max()
    )
    marks = pl.concat([_watch_marks(periods), _event_marks(numbered, events)], how="diagonal")
    is_early = pl.col("date") < pl.col("first_day")
    follows_own = (pl.col("part") == pl.col("part").shift()).fill_null(False)
    marks = (
        marks.join(bounds, on="part")
        .filter(pl.col("date").is_between(pl.col("installed_on").fill_null(date.min), "last_day"))
        .filter(~is_early | pl.col("is_new"))
        .sort("part", "date", "mark")
        # A renewal on record from before the watch gives the age at its start.
        .filter(~((pl.col("mark") == "watch") & (pl.col("date") == pl.col("first_day")) & follows_own))
    )
    return _spells_between(marks, recorded_from).collect()


def _watch_marks(periods: pl.LazyFrame) -> pl.LazyFrame:
    starts = periods.select("part", date="since", mark=pl.lit("watch", _MARKS), is_new="starts_new")
    pauses = periods.filter(pl.col("until") < pl.col("until").max().over("part"))
    return pl.concat([starts, pauses.select("part", date="until", mark=pl.lit("pause", _MARKS), is_new=False)])


def _event_marks(numbered: pl.LazyFrame, events: pl.DataFrame) -> pl.LazyFrame:
    mark = (
        pl.when(role="job")
        .then(pl.lit("replacement", _MARKS))
        .when(RENEWS)
        .then(pl.lit("failure", _MARKS))
        .otherwise(pl.lit("repair", _MARKS))
    )
    return (
        events.lazy()
        .filter(pl.col("role").is_in(["failure", "job"]))
        .join(numbered.select("part", *PART), on=PART)
        .select("part", "date", mark=mark, is_new=RENEWS, blind_days=pl.when(role="failure").then("repeat_days"))
    )


def _spells_between(marks: pl.LazyFrame, recorded_from: date | None) -> pl.LazyFrame:
    has_next = (pl.col("part") == pl.col("part").shift(-1)).fill_null(False)
    next_mark, restarts = pl.col("mark").shift(-1), pl.col("mark") != "repair"
    ended = pl.when(has_next & next_mark.is_in(["failure", "repair", "replacement"])).then(next_mark)
    # No failure can show within the window for follow-ups, nor before failures were recorded.
    watched_from = pl.max_horizontal(
        pl.col("start") + pl.duration(days=pl.col("blind_days").fill_null(0)),
        pl.when("age_known").then(pl.lit(recorded_from, pl.Date)),
    )
    time = (pl.col("end") - pl.col("origin")).dt.total_days()
    return (
        marks.select(
            "part",
            "mark",
            "blind_days",
            start="date",
            end=pl.when(has_next).then(pl.col("date").shift(-1)).otherwise("last_day"),
            origin=pl.when(restarts).then("date").forward_fill(),
            age_known=pl.when(restarts).then("is_new").forward_fill(),
            installed_on="installed_on",
            ended=ended.cast(ENDINGS).fill_null(pl.lit("running", ENDINGS)),
        )
        .filter(pl.col("mark") != "pause")
        .with_columns(
            time=time.cast(pl.Int32),
            oldest=pl.when(~pl.col("age_known"))
            .then(pl.col("origin") - pl.col("installed_on"))
            .dt.total_days()
            .cast(pl.Int32),
            entry=pl.min_horizontal((watched_from - pl.col("origin")).dt.total_days(), time).cast(pl.Int32),
        )
        .drop("mark", "blind_days", "installed_on")
    )


def count_lives(parts: pl.DataFrame, spells: pl.DataFrame) -> pl.DataFrame:
    """The spells of known age, equal ones counted together, by estimate. One with no watched day is left out."""
    time = pl.col("time")
    if spells.schema["time"].is_float():  # Few are equal unless rounded.
        time = (
            pl.when(entry=0).then(time.round_sig_figs(3 if spells.height > _MOST_EXACT_SPELLS else 6)).otherwise(time)
        )
    estimates = parts.lazy().select(ESTIMATE).unique(maintain_order=True).with_row_index("estimate")
    estimate_of = parts.lazy().with_row_index("part").join(estimates, on=ESTIMATE).select("part", "estimate")
    return (
        spells.lazy()
        .filter("age_known", pl.col("time") > pl.col("entry"))
        .with_columns(time=time)
        .join(estimate_of, on="part")
        .group_by("estimate", "time", "entry", "ended")
        .agg(count=pl.len())
        .join(estimates, on="estimate")
        .sort("estimate", "time", "entry", "ended")
        .select(*ESTIMATE, "time", "entry", "ended", "count", event=pl.col("ended").is_in(["failure", "repair"]))
        .collect()
    )


def first_spells(parts: pl.DataFrame, spells: pl.DataFrame) -> pl.DataFrame:
    """The spells of unknown age, with their estimate."""
    owners = parts.with_row_index("part").select("part", *ESTIMATE)
    return spells.filter(~pl.col("age_known")).join(owners, on="part", maintain_order="left")


def parts_in_service(parts: pl.DataFrame, spells: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The parts of machines installed and not retired, by `part`, with `renewed_on`: null where none is known."""
    renewals = spells.lazy().filter("age_known").group_by("part").agg(renewed_on=pl.col("origin").max()).collect()
    is_installed = pl.col("installed_on").fill_null(date.min) <= as_of
    numbered = parts.with_row_index("part").join(renewals, on="part", how="left", maintain_order="left")
    return numbered.filter(is_installed, pl.col("retired_on").fill_null(date.max) > as_of)
