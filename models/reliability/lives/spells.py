"""From events to spells: the stretches of age through which each part was watched."""

from collections.abc import Callable
from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import polars as pl

from taskplan.models.history.arrays import NEVER, Runs, as_dates, as_numbers, day_numbers
from taskplan.models.history.events.from_records import RENEWS
from taskplan.models.history.parts import PART

ENDINGS = pl.Enum(["running", "failure", "repair", "replacement"])
"""A failure replaced the part; a repair is a failure that left it as old as it was."""
_MOST_EXACT_SPELLS = 5000


class _Mark(IntEnum):
    """What marks a part's day, in the order in which they count. A spell ends as the next mark's place in `ENDINGS` says."""

    WATCH = 0
    FAILURE = 1
    REPAIR = 2
    REPLACEMENT = 3
    PAUSE = 4


class _Marks(NamedTuple):
    part: np.ndarray
    day: np.ndarray
    mark: np.ndarray
    is_new: np.ndarray
    blind_days: np.ndarray

    def at(self, rows: np.ndarray) -> "_Marks":
        return _Marks(*(column[rows] for column in self))


def trace_spells(
    parts: pl.DataFrame, events: pl.DataFrame, watches: pl.DataFrame, recorded_from: date | None
) -> pl.DataFrame:
    """Every spell within the `watches`: the `part`'s row number, its `start` and `end`, and how it `ended`.

    `entry` and `time` are its first and last watched ages, in days since `origin`. Where `age_known` is false,
    `origin` is only the start of a watch, and the part was then of some unknown age, up to the machine's: `oldest`.
    """
    numbered = parts.lazy().with_row_index("part")
    periods = numbered.select("part", "machine", "installed_on").join(watches.lazy(), on="machine")
    spans = periods.group_by("part").agg(
        pl.col("installed_on").first(), first_day=pl.col("since").min(), last_day=pl.col("until").max()
    )
    bounds = numbered.select("part").join(spans, on="part", how="left", maintain_order="left").collect()
    marks = _in_order(_event_marks(parts, events, bounds), _watch_marks(periods.collect(), bounds), bounds)
    return _spells_between(marks, bounds, recorded_from)


def _watch_marks(periods: pl.DataFrame, bounds: pl.DataFrame) -> _Marks:
    starts = periods.select("part", date="since", mark=pl.lit(_Mark.WATCH.value, pl.UInt8), is_new="starts_new")
    pauses = periods.filter(pl.col("until") < pl.col("until").max().over("part"))
    pauses = pauses.select("part", date="until", mark=pl.lit(_Mark.PAUSE.value, pl.UInt8), is_new=False)
    rows = pl.concat([starts, pauses]).with_columns(blind_days=pl.lit(0, pl.Int16)).sort("part", "date", "mark")
    marks = _Marks(*map(as_numbers, rows))
    return marks.at(_are_within(marks, bounds[marks.part], lambda days: days))


def _event_marks(parts: pl.DataFrame, events: pl.DataFrame, bounds: pl.DataFrame) -> _Marks:
    runs = Runs(events, PART)
    own = runs.look_up(parts.select(PART).hstack(bounds))
    is_failure, is_job = ((events["role"] == role).to_numpy() for role in ("failure", "job"))
    is_new = events.select(RENEWS).to_series().to_numpy()
    mark = np.full(events.height, _Mark.REPAIR, np.uint8)
    mark[is_failure & is_new] = _Mark.FAILURE
    mark[is_job] = _Mark.REPLACEMENT
    part = runs.repeat(own["part"].fill_null(0).to_numpy())
    marks = _Marks(part, as_numbers(events["date"]), mark, is_new, events["repeat_days"].to_numpy() * is_failure)
    is_kept = (is_failure | is_job) & _are_within(marks, own, runs.repeat)
    return marks if is_kept.all() else marks.at(is_kept)


def _are_within(marks: _Marks, bounds: pl.DataFrame, for_each: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Whether each mark is in its part's watch, or is a renewal between its installation and that."""
    is_within = marks.day >= for_each(day_numbers(bounds["installed_on"], -NEVER))
    is_within &= marks.day <= for_each(day_numbers(bounds["last_day"], -NEVER))
    return is_within & (marks.is_new | (marks.day >= for_each(day_numbers(bounds["first_day"], NEVER))))


def _in_order(events: _Marks, watches: _Marks, bounds: pl.DataFrame) -> _Marks:
    """By part, day and mark. Events usually come in that order, and the few others are slipped in."""
    keys = _sort_keys(events)
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        events, keys = events.at(order), keys[order]
    places = np.searchsorted(keys, _sort_keys(watches))
    # A renewal on record from before the watch gives the age at its start.
    follows_own = places > np.searchsorted(keys, watches.part.astype(np.int64) << 32)
    follows_own[1:] |= watches.part[1:] == watches.part[:-1]
    is_first = (watches.mark == _Mark.WATCH) & (watches.day == day_numbers(bounds["first_day"], NEVER)[watches.part])
    is_needed = ~(is_first & follows_own)
    pairs = zip(events, watches.at(is_needed), strict=True)
    return _Marks(*(np.insert(column, places[is_needed], more) for column, more in pairs))


def _sort_keys(marks: _Marks) -> np.ndarray:
    keys = marks.part.astype(np.int64)
    keys <<= 29
    keys += marks.day
    keys += 2**28  # Days before 1970 are negative.
    keys <<= 3
    keys += marks.mark
    return keys


def _spells_between(marks: _Marks, bounds: pl.DataFrame, recorded_from: date | None) -> pl.DataFrame:
    part, start, mark = marks.part, marks.day, marks.mark
    lasts = np.flatnonzero(np.append(part[1:] != part[:-1], True)[: len(part)])
    end, ended = np.roll(start, -1), np.roll(mark, -1)
    end[lasts], ended[lasts] = day_numbers(bounds["last_day"], NEVER)[part[lasts]], 0
    ended[ended == _Mark.PAUSE] = 0
    origin, age_known = start, marks.is_new
    if (is_repair := mark == _Mark.REPAIR).any():
        restart = np.maximum.accumulate(np.arange(len(mark), dtype=np.int32) * ~is_repair)
        origin, age_known = start[restart], age_known[restart]
    time, entry = end - origin, start - origin
    # No failure can show within the window for follow-ups, nor before failures were recorded.
    entry += marks.blind_days
    if recorded_from:
        np.maximum(entry, as_numbers(pl.Series([recorded_from])) - origin, out=entry, where=age_known)
    unknown = np.flatnonzero(~age_known)
    machine_ages = pl.Series(origin[unknown]) - bounds["installed_on"].to_physical().gather(part[unknown])
    spells = {
        "part": pl.Series(part).set_sorted(),
        "start": as_dates(start),
        "end": as_dates(end),
        "origin": as_dates(origin),
        "age_known": age_known,
        "ended": pl.Series(ended).cat.to(ENDINGS),
        "time": time,
        "oldest": pl.repeat(None, len(part), dtype=pl.Int32, eager=True).scatter(unknown, machine_ages),
        "entry": np.minimum(entry, time, out=entry),
    }
    is_pause = mark == _Mark.PAUSE
    return pl.DataFrame(spells).filter(~is_pause) if is_pause.any() else pl.DataFrame(spells)


def count_lives(spells: pl.DataFrame) -> pl.DataFrame:
    """The spells of known age, equal ones counted together."""
    time = pl.col("time")
    if spells.schema["time"].is_float():  # Few are equal unless rounded.
        digits = 3 if spells.height > _MOST_EXACT_SPELLS else 6
        time = pl.when(entry=0).then(time.round_sig_figs(digits)).otherwise(time)
    counted = spells.lazy().filter("age_known").group_by(time, "entry", "ended").len("count")
    return (
        counted.sort("time", "entry", "ended")
        .with_columns(event=pl.col("ended").is_in(["failure", "repair"]))
        .collect()
    )


def have_failed(spells: pl.DataFrame) -> np.ndarray:
    """Whether each ended in a failure, repaired or not."""
    return ((spells["ended"] == "failure") | (spells["ended"] == "repair")).to_numpy()


def parts_in_service(parts: pl.DataFrame, spells: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The parts of machines installed and not retired, by `part`, with `renewed_on`: null where none is known."""
    runs = Runs(spells, ["part"])
    latest = np.maximum.reduceat(np.where(spells["age_known"], as_numbers(spells["origin"]), -NEVER), runs.starts)
    renewals = runs.keys.with_columns(renewed_on=as_dates(latest)).filter(latest > -NEVER)
    is_installed = pl.col("installed_on").fill_null(date.min) <= as_of
    numbered = parts.with_row_index("part").join(renewals, on="part", how="left", maintain_order="left")
    return numbered.filter(is_installed, pl.col("retired_on").fill_null(date.max) > as_of)
