"""Steps on millions of rows, done on whole numbers: joining, sorting and grouping by names is many times slower."""

import math
from functools import reduce
from operator import or_
from typing import Any, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

Numbers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
BLOCK_ROWS = 200_000
"""Several steps on so many rows stay in the processor's cache, and need no fresh memory."""
_FEW_ROWS = 1000
NEVER = 2**30
"""A day number past every date."""


class Runs:
    """The stretches of neighbouring rows that are alike in the `keys`, none of which is null.

    Sorted rows have few, and whatever depends only on the keys is worked out once for each.
    """

    def __init__(self, rows: pl.DataFrame, keys: list[str]) -> None:
        self.starts = starts_of(*(rows[name] for name in keys))
        self.lengths = np.diff(self.starts, append=rows.height)
        self.keys = rows.select(keys)[self.starts]
        self._rows = rows.height

    def look_up(self, table: pl.DataFrame) -> pl.DataFrame:
        """For each run, the row of `table` with its keys, or nulls. The table may have only some of the keys."""
        shared = [name for name in self.keys.columns if name in table.columns]
        return self.keys.join(table, on=shared, how="left", maintain_order="left")

    def are_in(self, table: pl.DataFrame) -> Flags:
        """Whether `table` has each run's keys."""
        found = table.select(self.keys.columns).unique().with_columns(is_found=True)
        return self.look_up(found)["is_found"].is_not_null().to_numpy()

    def rows_in(self, table: pl.DataFrame) -> Numbers:
        """The rows whose keys `table` has."""
        return np.flatnonzero(self.repeat(self.are_in(table)))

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


def starts_of(*columns: pl.Series) -> Numbers:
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


def gather(column: pl.Series, rows: pl.Series) -> pl.Series:
    """These rows of the column, sooner than by its own `gather` if it is empty or in several pieces."""
    return column.rechunk().gather(rows) if column.count() else column.clear(len(rows))


def places_in(names: pl.Series, column: pl.Series) -> NDArray[np.int32]:
    """Where each cell of a categorical column is among the distinct `names`; -1 if it is not."""
    codes, wanted = column.to_physical(), as_numbers(names.drop_nulls().cast(column.dtype))
    past_all = max(_largest(codes), int(wanted.max(initial=0))) + 1
    places = np.full(past_all + 1, -1, np.int32)
    places[wanted] = names.is_not_null().arg_true()
    return pl.Series(places).gather(codes.fill_null(past_all)).to_numpy()


def _largest(codes: pl.Series) -> int:
    return cast("int", codes.max() or 0)


def distinct(column: pl.Series) -> pl.Series:
    """The names in a column, sorted."""
    if column.dtype == pl.Categorical:
        codes = column.to_physical().drop_nulls()
        is_used = np.zeros(_largest(codes) + 1, bool)
        for piece in codes.get_chunks():
            is_used[piece.to_numpy()] = True
        return _from_numbers(np.flatnonzero(is_used), column.dtype).cast(pl.String).sort()
    return column.drop_nulls().unique().cast(pl.String).sort()


def sort_with_order(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], Numbers]:
    """The `keys` in order, and the row that each came from. None is negative, and the array itself may be changed."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return keys[order], order
    # Sorting numbers is far quicker than finding their order, so each carries its row in its low bits.
    keys <<= bits
    keys |= np.arange(len(keys), dtype=np.uint32)
    keys.sort()
    rows = keys.astype(np.uint32)
    rows &= (1 << bits) - 1
    keys >>= bits
    return keys, rows


def count_alike(rows: pl.DataFrame) -> pl.DataFrame:
    """Each distinct row with its `count`, in no order. No cell is null."""
    if rows.height > _FEW_ROWS and not any(dtype.is_float() for dtype in rows.dtypes):
        columns = [as_numbers(column) for column in rows]
        lows = [int(column.min()) for column in columns]
        sizes = [int(column.max()) - low + 1 for column, low in zip(columns, lows, strict=True)]
        if math.prod(sizes) < 2**63:
            keys: np.ndarray = np.zeros(rows.height, np.uint32 if math.prod(sizes) < 2**32 else np.uint64)
            for column, low, size in zip(columns, lows, sizes, strict=True):
                keys *= size
                np.add(keys, column - low if low else column, out=keys, dtype=keys.dtype, casting="unsafe")
            keys.sort()
            starts = starts_of(pl.Series(keys))
            cells = zip(rows.schema.items(), np.unravel_index(keys[starts].astype(np.intp), sizes), lows, strict=True)
            found = pl.DataFrame([_from_numbers(own + low, dtype).alias(name) for (name, dtype), own, low in cells])
            return found.with_columns(count=np.diff(starts, append=rows.height).astype(np.uint32))
    return rows.group_by(rows.columns).len("count")


def _from_numbers(numbers: np.ndarray, dtype: pl.DataType) -> pl.Series:
    column = pl.Series(numbers).cast(pl.Series(dtype=dtype).to_physical().dtype)
    return column.cat.to(dtype) if isinstance(dtype, pl.Categorical | pl.Enum) else column.cast(dtype)


def recurs(hashes: pl.Series) -> pl.Series:
    """As `is_duplicated`, in a fraction of the time and memory."""
    ordered = np.sort(hashes.to_numpy())
    again = ordered[1:][ordered[1:] == ordered[:-1]]
    return hashes.is_in(pl.Series(again).implode())


def may_recur(rows: pl.DataFrame) -> pl.Series:
    """True for each row that is like another, and by chance for a few more."""
    mixed, start = np.zeros(rows.height, np.uint32), 0
    for block in rows.iter_slices(BLOCK_ROWS):
        own, start = mixed[start : start + block.height], start + block.height
        for column in block:
            numbers = column.hash() if column.dtype == pl.String else column.to_physical().fill_null(0)
            np.add(own, numbers.to_numpy(), out=own, casting="unsafe", dtype=np.uint32)
            own *= 0x9E3779B1
            own ^= own >> 15
    return recurs(pl.Series(mixed))
