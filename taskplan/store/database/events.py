"""The events in the store, for people to query. They are derived from the records again at every ingest."""

import numpy as np
import polars as pl

from taskplan.models.history.arrays import BLOCK_ROWS, Runs, as_dates, as_numbers
from taskplan.models.history.parts import PART
from taskplan.store.database.connection import Store, insert

_PERIOD_BITS = 4
"""A period is 16 days."""


def save_events(store: Store, events: pl.DataFrame) -> None:
    """Only the periods whose events have changed are written again: a new export touches many machines, but few days."""
    periods = as_numbers(events["date"]) >> _PERIOD_BITS
    hashes = _hashes(events, periods)
    stored = store.sql("SELECT * FROM period_hashes").pl()
    outdated, changed = (
        own.join(other, on=own.columns, how="anti") for own, other in ((stored, hashes), (hashes, stored))
    )
    if outdated.height == stored.height:
        store.execute("DELETE FROM events")
    elif outdated.height:
        first_days = outdated["period"] * 2**_PERIOD_BITS
        days = as_dates(np.add.outer(first_days.to_numpy(), np.arange(2**_PERIOD_BITS)).ravel())
        store.execute("DELETE FROM events WHERE date IN (SELECT unnest(?))", [days.to_list()])
    is_changed = np.isin(periods, changed["period"], kind="table")
    insert(store, "events", events if is_changed.all() else events.filter(is_changed))
    store.execute("DELETE FROM period_hashes")
    insert(store, "period_hashes", hashes)


def _hashes(events: pl.DataFrame, periods: np.ndarray) -> pl.DataFrame:
    """The `hash` of each `period` that has events."""
    parts = Runs(events, PART)
    rows = events.drop(PART).select(pl.all().to_physical(), part=parts.repeat(parts.keys.hash_rows().to_numpy()))
    first = periods.min(initial=0)
    sums = np.zeros(periods.max(initial=0) - first + 1, np.uint64)
    for start in range(0, rows.height, BLOCK_ROWS):
        block = slice(start, start + BLOCK_ROWS)
        np.add.at(sums, (periods[block] - first).astype(np.intp), rows[block].hash_rows().to_numpy())
    held = np.flatnonzero(sums)
    return pl.DataFrame({"period": (held + first).astype(np.int32), "hash": sums[held]})
