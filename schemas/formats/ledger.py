"""One run's entry in the ledger."""

from datetime import date, datetime
from typing import Any, Literal

from taskplan.schemas.base import Frozen

Outcome = Literal["running", "done", "troubled", "refused", "failed", "interrupted"]
"""`troubled`: published, with a site short of capacity or failed. `refused`: bad input."""


class LedgerEntry(Frozen):
    run_number: int
    command: str
    as_of: date | None
    started_at: datetime
    """In UTC, as are all times in the store."""
    finished_at: datetime | None = None
    outcome: Outcome = "running"
    message: str | None = None
    published: str | None = None
    """The run's folder."""
    prefect_url: str | None = None
    inputs: dict[str, str]
    """SHA-256 of each file read."""
    settings: dict[str, Any]
    versions: dict[str, str]
    stage_seconds: dict[str, float]
