"""The copies of queries' rows in the store. They are saved with the records read from them, in one transaction."""

from dataclasses import fields
from datetime import datetime

from taskplan.schemas.formats.query_copy import QueryCopy
from taskplan.store.database.connection import Store

_FACTS = [field.name for field in fields(QueryCopy) if field.name != "parquet"]
_PIECE_BYTES = 4_000_000
"""The store has little memory for one value."""


def load_copies(store: Store) -> dict[str, QueryCopy]:
    copies = {}
    for file, *facts in store.execute(f"SELECT file, {', '.join(_FACTS)} FROM queries").fetchall():
        pieces = store.execute("SELECT piece, content FROM query_rows WHERE file = ?", [file]).fetchall()
        parquet = b"".join(content for _, content in sorted(pieces))
        copies[file] = QueryCopy(**dict(zip(_FACTS, facts, strict=True)), parquet=parquet)
    return copies


def load_fetches(store: Store) -> dict[str, tuple[datetime, bool]]:
    """For each query, when it was last fetched, and whether a fetch has failed since."""
    rows = store.execute("SELECT file, fetched_at, failure IS NOT NULL FROM queries").fetchall()
    return {file: (fetched_at, is_stale) for file, fetched_at, is_stale in rows}


def save_copy(store: Store, file: str, copy: QueryCopy) -> None:
    held = store.execute("DELETE FROM queries WHERE file = ? RETURNING sha256", [file]).fetchall()
    store.execute(
        f"INSERT INTO queries (file, {', '.join(_FACTS)}) VALUES (?{', ?' * len(_FACTS)})",
        [file, *(getattr(copy, name) for name in _FACTS)],
    )
    if held != [(copy.sha256,)]:
        store.execute("DELETE FROM query_rows WHERE file = ?", [file])
        for piece, start in enumerate(range(0, len(copy.parquet), _PIECE_BYTES)):
            content = copy.parquet[start : start + _PIECE_BYTES]
            store.execute("INSERT INTO query_rows VALUES (?, ?, ?)", [file, piece, content])


def forget_copy(store: Store, file: str) -> None:
    for table in ("queries", "query_rows"):
        store.execute(f"DELETE FROM {table} WHERE file = ?", [file])
