"""The estimate stage, and its reports, as Prefect tasks."""

from datetime import date
from pathlib import Path

import polars as pl

from taskplan.models.reliability.backtest import backtest
from taskplan.models.reliability.estimates import Estimation, estimate_fleet
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.inputs import Fleet
from taskplan.store.folder import replace_file
from taskplan.store.runs import REPORTS_FOLDER
from taskplan.store.text import csv_bytes
from taskplan.tasks.ingest.intake import History
from taskplan.tasks.progress import progress
from taskplan.tasks.stage import stage


@stage("estimate")
def estimate_lives(fleet: Fleet, history: History, as_of: date) -> Estimation:
    """Fit a life for each row of tasks, and find each part's age."""
    estimation = estimate_fleet(fleet, history.events, as_of, history.context)
    failures, suspensions = (int(estimation.estimates[name].sum()) for name in ("failures", "suspensions"))
    progress.info(
        f"Estimated {estimation.estimates.height:,} tasks from {failures + suspensions:,} lives, "
        f"{failures:,} of them ending in failure."
    )
    return estimation


@stage("report")
def report_estimates(workspace: Path, estimation: Estimation) -> pl.DataFrame:
    """Write reports/estimates.csv."""
    for warning in estimation.warnings:
        progress.warning(warning)
    if estimation.parts["stop_cost"].sum():
        progress.warning("These policies and best intervals leave out stops and call-outs. Those of a run count them.")
    replace_file(workspace / REPORTS_FOLDER / "estimates.csv", csv_bytes(estimation.estimates))
    return estimation.estimates


@stage("backtest")
def backtest_estimates(workspace: Path, fleet: Fleet, history: History, as_of: date) -> pl.DataFrame:
    """Fit up to the as-of date, test on the history after it, and write reports/backtest.csv."""
    last_day = max(history.events.filter(pl.col("date") <= date.today())["date"].top_k(1), default=as_of)
    if last_day <= as_of:
        raise TaskplanError(f"There is no history after {as_of} to test against. Choose an earlier --as-of.")
    table = backtest(fleet, history.events, as_of, last_day, history.context)
    replace_file(workspace / REPORTS_FOLDER / "backtest.csv", csv_bytes(table))
    return table
