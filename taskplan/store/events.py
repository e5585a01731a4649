"""The events in the store. They are derived from the records again at every ingest."""

import polars as pl

from taskplan.store.database import Store, insert


def save_events(store: Store, events: pl.DataFrame) -> None:
    """Only the machines whose events have changed are written again."""
    hashed = events.select("machine", hash=events.hash_rows() // 2**20)
    hashes = hashed.group_by("machine").agg(pl.col("hash").sum())
    unchanged = hashes.join(store.sql("SELECT * FROM event_hashes").pl(), on=hashes.columns, how="semi")
    store.execute("DELETE FROM event_hashes")
    insert(store, "event_hashes", unchanged)
    store.execute("DELETE FROM events WHERE machine NOT IN (SELECT machine FROM event_hashes)")
    is_changed = ~pl.col("machine").is_in(unchanged["machine"].implode())
    insert(store, "events", events.filter(is_changed) if unchanged.height else events)
    insert(store, "event_hashes", hashes.filter(is_changed))
