"""The estimate stage, and its reports, as Prefect tasks."""

from datetime import date
from pathlib import Path

import polars as pl

from taskplan.models.reliability.fleet.backtest import backtest
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.inputs import Fleet
from taskplan.store.published.folder import replace_file
from taskplan.store.published.runs import REPORTS_FOLDER
from taskplan.store.text import csv_bytes
from taskplan.tasks.estimate import lives
from taskplan.tasks.ingest.intake import History
from taskplan.tasks.stage import stage

estimate_lives = stage("estimate")(lives.estimate_lives)
report_estimates = stage("report")(lives.report_estimates)


@stage("backtest")
def backtest_estimates(workspace: Path, fleet: Fleet, history: History, as_of: date) -> pl.DataFrame:
    """Fit up to the as-of date, test on the history after it, and write reports/backtest.csv."""
    last_day = max(history.events.filter(pl.col("date") <= date.today())["date"].top_k(1), default=as_of)
    if last_day <= as_of:
        raise TaskplanError(f"There is no history after {as_of} to test against. Choose an earlier --as-of.")
    table = backtest(fleet, history.events, as_of, last_day, history.context)
    replace_file(workspace / REPORTS_FOLDER / "backtest.csv", csv_bytes(table))
    return table
