"""One run's entry in the ledger."""

from datetime import date, datetime
from typing import Any, Literal

from taskplan.schemas.base import Frozen

Outcome = Literal["running", "done", "troubled", "refused", "failed", "interrupted"]
"""`troubled`: published, with a site short of capacity or failed. `refused`: bad input."""
SCHEDULED_COMMANDS = ("run", "plan", "ingest", "reconcile")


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

    @property
    def has_failed(self) -> bool:
        return self.outcome in ("refused", "failed", "interrupted")


def standing_failures(ledger: list[LedgerEntry]) -> list[LedgerEntry]:
    """The failures that nothing has made good, from a ledger that is newest first.

    That of a scheduled command stands until the same command succeeds, or a `run`, which does the work of them all.
    """
    newest: dict[str, LedgerEntry] = {}
    for entry in ledger:
        if entry.command == "run" and not entry.has_failed:
            break
        if entry.command in SCHEDULED_COMMANDS or entry is ledger[0]:
            newest.setdefault(entry.command, entry)
    return [entry for entry in newest.values() if entry.has_failed]
