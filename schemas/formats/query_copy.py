"""What the store keeps of a query between runs."""

from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True)
class QueryCopy:
    """A query's rows as the database gave them, before any mapping. Times are in UTC."""

    query_hash: str
    fetch_hash: str
    """Of the database's address without its password, and of `key` and `changed_on`."""
    newest_change_seconds: float | None
    """The latest `changed_on` seen, since 1970 by the database's own clock."""
    fetched_at: datetime
    fully_fetched_at: datetime
    sha256: str
    parquet: bytes = field(repr=False)
    failure: str | None = None
    """Why the last fetch failed, if it did. The rows are then stale."""
