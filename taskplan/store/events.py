"""The events in the store. They are derived from the records again at every ingest."""

import polars as pl

from taskplan.store.database import Store, in_batches, insert


def save_events(store: Store, events: pl.DataFrame) -> None:
    if not _holds(store, events):
        store.execute("DELETE FROM events")
        insert(store, "events", events)


def _holds(store: Store, events: pl.DataFrame) -> bool:
    rows = 0
    for batch in in_batches(store, "SELECT * FROM events"):
        if not batch.cast(events.schema).equals(events.slice(rows, batch.height)):
            return False
        rows += batch.height
    return rows == events.height
