"""Estimating a workspace's lives and reporting them. It needs no Prefect, which is slow to start."""

from datetime import date
from pathlib import Path

import polars as pl

from taskplan.models.reliability.fleet.estimates import Estimation, estimate_fleet
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.wording import counted
from taskplan.store.published.folder import replace_file
from taskplan.store.published.runs import REPORTS_FOLDER
from taskplan.store.text import csv_bytes
from taskplan.tasks.ingest.intake import History, load_history
from taskplan.tasks.progress import progress, timed
from taskplan.tasks.run import start_run


def estimate_lives(fleet: Fleet, history: History, as_of: date) -> Estimation:
    """Fit a life for each row of tasks, and find each part's age."""
    estimation = estimate_fleet(fleet, history.events, as_of, history.context)
    failures = int(estimation.estimates["failures"].sum())
    progress.info(f"Estimated {counted(estimation.estimates.height, 'task')} from {counted(failures, 'failure')}.")
    return estimation


def report_estimates(workspace: Path, estimation: Estimation) -> pl.DataFrame:
    """Write reports/estimates.csv."""
    if estimation.parts["stop_cost"].sum():
        progress.warning("These policies and best intervals leave out stops and call-outs. Those of a run count them.")
    replace_file(workspace / REPORTS_FOLDER / "estimates.csv", csv_bytes(estimation.estimates))
    return estimation.estimates


def estimate_directly(workspace: Path, as_of: date | None) -> pl.DataFrame:
    """What the estimate flow does, for when no Prefect server is there to watch it."""
    with start_run(workspace, "estimate", as_of) as run:
        with timed("ingest"):
            history = load_history(workspace, run.fleet, run.inputs.files)
        progress.info(history.intake.describe())
        with timed("estimate"):
            estimation = estimate_lives(run.fleet, history, run.as_of)
        run.report(*history.findings, *estimation.findings)
        return report_estimates(workspace, estimation)
