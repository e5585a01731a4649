"""The jobs stage as a Prefect task."""

from datetime import date
from pathlib import Path

from taskplan.schemas.tables.inputs import Fleet
from taskplan.store.database.connection import open_store
from taskplan.tasks.ingest.intake import History
from taskplan.tasks.jobs.following import Followed, follow
from taskplan.tasks.stage import stage


@stage("jobs")
def follow_jobs(workspace: Path, fleet: Fleet, history: History, as_of: date) -> Followed:
    """Read the plans in force, and draw up the ledger of all jobs published so far."""
    with open_store(workspace) as store:
        return follow(store, workspace, fleet, history, as_of)
