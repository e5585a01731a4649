"""The flows. Each holds the workspace for as long as it runs."""

from datetime import date
from pathlib import Path

import polars as pl
from prefect import flow

from taskplan.schemas.formats.summary import Intake
from taskplan.tasks.orchestration.tasks import name_flow_run, prefect_url
from taskplan.tasks.publishing.runs import PublishedRun
from taskplan.tasks.run import start_run
from taskplan.tasks.solving import plan_sites
from taskplan.tasks.stages import (
    backtest_estimates,
    estimate_lives,
    ingest_history,
    plans_in_force,
    publish_run,
    reconcile_plans,
    report_estimates,
)


@flow(name="taskplan-run", flow_run_name=name_flow_run, persist_result=False)
def run_flow(
    workspace: str,
    as_of: date | None = None,
    time_limit_seconds: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    ingest: bool = True,
    fresh: bool = False,
) -> PublishedRun:
    """Ingest, reconcile, estimate, plan each site, publish."""
    command = "run" if ingest else "plan"
    with start_run(
        Path(workspace), command, as_of, prefect_url(), with_history=ingest, time_limit_seconds=time_limit_seconds
    ) as run:
        history = ingest_history(run)
        reconciliation = reconcile_plans(run, history)
        estimation = estimate_lives(run, history)
        plans = plan_sites(run, estimation, workers, scheduler, fresh=fresh)
        return publish_run(run, history, estimation, reconciliation, plans)


@flow(name="taskplan-ingest", flow_run_name=name_flow_run, persist_result=False)
def ingest_flow(workspace: str) -> Intake:
    """Bring the history files into the store."""
    with start_run(Path(workspace), "ingest", None, prefect_url()) as run:
        return ingest_history(run).intake


@flow(name="taskplan-estimate", flow_run_name=name_flow_run, persist_result=False)
def estimate_flow(workspace: str, as_of: date | None = None) -> pl.DataFrame:
    """Estimate each task's life, and write reports/estimates.csv."""
    with start_run(Path(workspace), "estimate", as_of, prefect_url()) as run:
        return report_estimates(run, estimate_lives(run, ingest_history(run)))


@flow(name="taskplan-backtest", flow_run_name=name_flow_run, persist_result=False)
def backtest_flow(workspace: str, as_of: date) -> pl.DataFrame:
    """Fit up to a date, compare forecast with actual failures after it, and write reports/backtest.csv."""
    with start_run(Path(workspace), "backtest", as_of, prefect_url()) as run:
        return backtest_estimates(run, ingest_history(run))


@flow(name="taskplan-reconcile", flow_run_name=name_flow_run, persist_result=False)
def reconcile_flow(
    workspace: str, as_of: date | None = None, first_day: date | None = None, last_day: date | None = None
) -> PublishedRun:
    """Publish a period's reconciliation beside the plans in force, which stay as they are."""
    with start_run(Path(workspace), "reconcile", as_of, prefect_url()) as run:
        history = ingest_history(run)
        reconciliation = reconcile_plans(run, history, first_day, last_day)
        return publish_run(run, history, estimate_lives(run, history), reconciliation, plans_in_force(run))
