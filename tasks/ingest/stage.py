"""The ingest stage as a Prefect task."""

from pathlib import Path

from taskplan.schemas.tables.inputs import Fleet, HistoryFile
from taskplan.tasks.artifacts import attach_data_quality
from taskplan.tasks.ingest.intake import History, load_history
from taskplan.tasks.progress import progress
from taskplan.tasks.stage import stage


@stage("ingest")
def ingest_history(workspace: Path, fleet: Fleet, files: list[HistoryFile]) -> History:
    """Store the history files that this run has read, and derive the events from all that the store holds."""
    history = load_history(workspace, fleet, files)
    progress.info(history.intake.describe())
    attach_data_quality(history.intake)
    return history
