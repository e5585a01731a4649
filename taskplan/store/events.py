"""The events in the store, for people to query. They are derived from the records again at every ingest."""

import numpy as np
import polars as pl

from taskplan.models.history.arrays import Runs, as_numbers
from taskplan.models.history.parts import PART
from taskplan.store.database import Store, insert

_PERIOD_BITS = 4
"""A period is 16 days."""


def save_events(store: Store, events: pl.DataFrame) -> None:
    """Only the periods whose events have changed are written again: a new export touches many machines, but few days."""
    periods = as_numbers(events["date"]) >> _PERIOD_BITS
    hashes = _hashes(events, periods)
    unchanged = hashes.join(store.sql("SELECT * FROM period_hashes").pl(), on=hashes.columns, how="semi")
    store.execute("DELETE FROM period_hashes")
    insert(store, "period_hashes", unchanged)
    period = f"floor((date - DATE '1970-01-01') / {2**_PERIOD_BITS})::INTEGER"
    store.execute(f"DELETE FROM events WHERE {period} NOT IN (SELECT period FROM period_hashes)")
    changed = hashes.join(unchanged, on="period", how="anti")
    insert(store, "events", events.filter(np.isin(periods, changed["period"])) if unchanged.height else events)
    insert(store, "period_hashes", changed)


def _hashes(events: pl.DataFrame, periods: np.ndarray) -> pl.DataFrame:
    """The `hash` of each `period` that has events."""
    parts = Runs(events, PART)
    rows = events.drop(PART).select(pl.all().to_physical(), part=parts.repeat(parts.keys.hash_rows().to_numpy()))
    first = periods.min(initial=0)
    sums = np.zeros(periods.max(initial=0) - first + 1, np.uint64)
    np.add.at(sums, periods - first, rows.hash_rows().to_numpy())
    held = np.flatnonzero(sums)
    return pl.DataFrame({"period": (held + first).astype(np.int32), "hash": sums[held]})
