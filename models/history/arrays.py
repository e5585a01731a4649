"""Steps on millions of rows that are in order already, and so need no joining or grouping by name."""

from functools import reduce
from operator import or_
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Numbers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
BLOCK_ROWS = 200_000
"""Several steps on so many rows stay in the processor's cache, and need no fresh memory."""
NEVER = 2**30
"""A day number past every date."""


class Runs:
    """The stretches of neighbouring rows that are alike in the `keys`, none of which is null.

    Sorted rows have few, and whatever depends only on the keys is worked out once for each.
    """

    def __init__(self, rows: pl.DataFrame, keys: list[str]) -> None:
        self.starts = _starts_of(*(rows[name] for name in keys))
        self.lengths = np.diff(self.starts, append=rows.height)
        self.keys = rows.select(keys)[self.starts]
        self._rows = rows.height

    def look_up(self, table: pl.DataFrame) -> pl.DataFrame:
        """For each run, the row of `table` with its keys, or nulls. The table may have only some of the keys."""
        shared = [name for name in self.keys.columns if name in table.columns]
        return self.keys.join(table, on=shared, how="left", maintain_order="left")

    def last_rows(self, most: int) -> Numbers:
        """The last few rows of each run."""
        counts = np.minimum(self.lengths, most)
        return np.arange(counts.sum()) + np.repeat(self.starts + self.lengths - counts.cumsum(), counts)

    def repeat(self, values: np.ndarray) -> np.ndarray:
        """From a value for each run, one for each row."""
        return np.repeat(values, self.lengths)

    def numbers(self) -> Numbers:
        """For each row, the number of its run."""
        return self.repeat(np.arange(len(self.starts), dtype=np.uint32))

    def sum(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts, dtype=np.uint32 if values.dtype == bool else None)

    def goes_on(self) -> Flags:
        """Whether each row is followed by another of its run."""
        flags = np.ones(self._rows, bool)
        flags[self.starts + self.lengths - 1] = False
        return flags


def _starts_of(*columns: pl.Series) -> Numbers:
    """The rows that differ from the one before in any of the columns."""
    if not len(columns[0]):
        return np.zeros(0, np.intp)
    changes = [own[1:].ne_missing(own[:-1]) for own in (column.to_physical() for column in columns)]
    return np.append(0, reduce(or_, changes).arg_true().to_numpy() + 1).astype(np.intp)


def as_numbers(column: pl.Series) -> np.ndarray:
    """Dates as days since 1970, and categories as their codes. None may be null."""
    return column.to_physical().to_numpy()


def day_numbers(dates: pl.Series, missing: int) -> Numbers:
    return dates.to_physical().fill_null(missing).to_numpy()


def as_dates(days: np.ndarray) -> pl.Series:
    return pl.Series(days, dtype=pl.Int32).cast(pl.Date)


def distinct(column: pl.Series) -> pl.Series:
    """The names in a column, sorted."""
    return column.unique().drop_nulls().cast(pl.String).sort()


def recurs(hashes: pl.Series) -> pl.Series:
    """As `is_duplicated`, in a fraction of the time and memory."""
    ordered = np.sort(hashes.to_numpy())
    again = ordered[1:][ordered[1:] == ordered[:-1]]
    return hashes.is_in(pl.Series(again).implode())


def may_recur(rows: pl.DataFrame) -> pl.Series:
    """True for each row that is like another, and for any whose hash is like another's."""
    return recurs(rows.hash_rows())
