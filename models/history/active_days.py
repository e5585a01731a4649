"""The days on which each machine has records."""

from datetime import date

import numpy as np
import polars as pl

from taskplan.models.history.arrays import NEVER, Numbers, Runs, as_numbers, day_numbers


class ActiveDays:
    """The distinct days with records, in order, of each machine or site by its number."""

    def __init__(self, numbers: Numbers, days: Numbers) -> None:
        first, last = (int(days.min()), int(days.max())) if len(days) else (0, 0)
        span, count = last - first + 1, int(numbers.max(initial=0)) + 1
        keys: np.ndarray = numbers.astype(np.int32 if span * (count + 1) < 2**31 else np.int64)
        keys *= span
        keys += days - first
        if span * count <= 4 * len(keys):  # Ticking off a calendar is quicker than sorting.
            ticked = np.zeros(span * count, bool)
            ticked[keys] = True
            keys = np.flatnonzero(ticked).astype(keys.dtype)
        else:
            keys.sort()
            keys = keys[np.diff(keys, prepend=keys.dtype.type(-1)) > 0]
        bounds = np.searchsorted(keys, span * np.arange(count + 1, dtype=keys.dtype))
        self.numbers = np.flatnonzero(np.diff(bounds))
        self.starts, self.lengths = bounds[self.numbers], np.diff(bounds)[self.numbers]
        self.days = keys - np.repeat((self.numbers * span - first).astype(keys.dtype), self.lengths)
        self.gaps = np.diff(self.days, prepend=self.days[:1])
        """Days since the one before; 0 for a number's first."""
        self.gaps[self.starts] = 0

    def for_each_day(self, values: np.ndarray) -> np.ndarray:
        """From a value for each number."""
        return np.repeat(values[self.numbers], self.lengths)

    def grouped(self, groups: Numbers) -> "ActiveDays":
        return ActiveDays(self.for_each_day(groups), self.days)


def find_active_days(machines: pl.DataFrame, frames: list[pl.DataFrame], as_of: date) -> ActiveDays:
    """The days of these records on which their machines were in service."""
    service = machines.with_row_index("number").select(
        "machine", "number", since=pl.col("installed_on").fill_null(date.min), until=last_day(as_of)
    )
    numbers, days = [], []
    for records in frames:
        runs, day = Runs(records, ["machine"]), as_numbers(records["date"])
        own = runs.look_up(service)
        since, until = (runs.repeat(day_numbers(own[name], NEVER)) for name in ("since", "until"))
        is_kept = (since <= day) & (day <= until)
        numbers.append(runs.repeat(own["number"].fill_null(0).to_numpy())[is_kept])
        days.append(day[is_kept])
    return ActiveDays(np.concatenate(numbers), np.concatenate(days))


def last_day(as_of: date) -> pl.Expr:
    return pl.min_horizontal("retired_on", pl.lit(as_of))
