"""A second copy of each file's records, as Parquet within the store, which loads ten times as fast as the table.

It holds only what `records` holds, and goes in the transaction that changes a file's rows there. No setting bears on it.
"""

import io

import polars as pl

from taskplan.schemas.tables.columns import dtypes
from taskplan.schemas.tables.inputs import EVENTS
from taskplan.store.database import Store, in_batches
from taskplan.store.migrations import MIGRATIONS

RECURRING = ["machine", "component", "kind", "status", "file", "sheet", "effect", "position", "order_site", "job_id"]
_TYPES = dict.fromkeys(RECURRING, pl.Categorical) | {name: dtypes(EVENTS)[name] for name in ("kind", "effect")}
_SELECT = "SELECT * EXCLUDE (description, effect_basis) FROM records"
_FORMAT = len(MIGRATIONS)
"""A migration may change the records, so copies from an earlier format are made again."""


def load_records(store: Store) -> pl.DataFrame:
    """All records by file and row, without `description` and `effect_basis`. Names that recur are categorical."""
    _pack_missing_files(store)
    pieces = [store.sql(f"{_SELECT} LIMIT 0").pl().cast(_TYPES)]  # type: ignore[arg-type]
    places = store.execute("SELECT file, piece FROM packed_records ORDER BY file, piece").fetchall()
    store.execute("SELECT file, piece, content FROM packed_records")
    read = {(file, piece): pl.read_parquet(content) for file, piece, content in iter(store.fetchone, None)}
    return pl.concat(pieces + [read[place] for place in places])


def _pack_missing_files(store: Store) -> None:
    store.execute("DELETE FROM packed_records WHERE store_format <> ?", [_FORMAT])
    for (file,) in store.execute("SELECT file FROM source_files EXCEPT SELECT file FROM packed_records").fetchall():
        query = f"{_SELECT} WHERE file = ? ORDER BY sheet, row, component, position"
        # The first piece is empty, and marks the file as packed even if it has no records.
        for piece, content in enumerate([_packed(batch) for batch in in_batches(store, query, [file])]):
            store.execute("INSERT INTO packed_records VALUES (?, ?, ?, ?)", [file, piece, _FORMAT, content])


def _packed(records: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    records.cast(_TYPES).write_parquet(buffer, compression="lz4", statistics=False)  # type: ignore[arg-type]
    return buffer.getvalue()
