"""The flows. Each holds the workspace for as long as it runs."""

from datetime import date
from pathlib import Path

import polars as pl
from prefect import flow

from taskplan.runtime.outage import keeps_result
from taskplan.schemas.formats.summary import Intake
from taskplan.store.published.runs import PublishedRun
from taskplan.tasks.estimate.stage import backtest_estimates, estimate_lives, report_estimates
from taskplan.tasks.ingest.stage import ingest_history
from taskplan.tasks.jobs.stage import follow_jobs
from taskplan.tasks.notices.notify import alert_to_failed_queries, alerting, notifying
from taskplan.tasks.plan.stage import carry_over_plans, prepare_sites, solve_sites
from taskplan.tasks.publish.stage import publish_run
from taskplan.tasks.reconcile.stage import reconcile_plans
from taskplan.tasks.run import start_run
from taskplan.tasks.stage import name_flow_run, prefect_url


@flow(name="taskplan-run", flow_run_name=name_flow_run, persist_result=False)
@keeps_result
def run_flow(
    workspace: str,
    as_of: date | None = None,
    time_limit_seconds: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    ingest: bool = True,
    fresh: bool = False,
) -> PublishedRun:
    """Ingest, follow the published jobs, reconcile, estimate, plan each site, publish."""
    command = "run" if ingest else "plan"
    with (
        notifying(Path(workspace), digest=ingest),
        start_run(
            Path(workspace), command, as_of, prefect_url(), with_history=ingest, time_limit_seconds=time_limit_seconds
        ) as run,
    ):
        history = ingest_history(run.workspace, run.fleet, run.inputs.files)
        followed = follow_jobs(run.workspace, run.fleet, history, run.as_of)
        reconciliation = reconcile_plans(run.workspace, run.fleet, history, followed, run.as_of)
        estimation = estimate_lives(run.fleet, history, run.as_of)
        sites = prepare_sites(run.workspace, run.fleet, estimation, followed, run.as_of, fresh)
        plans = solve_sites(sites, run.fleet.settings, workers, scheduler)
        run.published = publish_run(run.label, run.fleet, history, followed, estimation, reconciliation, plans)
        return run.published


@flow(name="taskplan-ingest", flow_run_name=name_flow_run, persist_result=False)
@keeps_result
def ingest_flow(workspace: str) -> Intake:
    """Bring the history files into the store."""
    with alerting(Path(workspace), "ingest"), start_run(Path(workspace), "ingest", None, prefect_url()) as run:
        history = ingest_history(run.workspace, run.fleet, run.inputs.files)
        run.report(*history.findings)
    alert_to_failed_queries(run.workspace, history.intake)
    return history.intake


@flow(name="taskplan-estimate", flow_run_name=name_flow_run, persist_result=False)
@keeps_result
def estimate_flow(workspace: str, as_of: date | None = None) -> pl.DataFrame:
    """Estimate each task's life, and write reports/estimates.csv."""
    with start_run(Path(workspace), "estimate", as_of, prefect_url()) as run:
        history = ingest_history(run.workspace, run.fleet, run.inputs.files)
        estimation = estimate_lives(run.fleet, history, run.as_of)
        run.report(*history.findings, *estimation.findings)
        return report_estimates(run.workspace, estimation)


@flow(name="taskplan-backtest", flow_run_name=name_flow_run, persist_result=False)
@keeps_result
def backtest_flow(workspace: str, as_of: date) -> pl.DataFrame:
    """Fit up to a date, compare forecast with actual failures after it, and write reports/backtest.csv."""
    with start_run(Path(workspace), "backtest", as_of, prefect_url()) as run:
        history = ingest_history(run.workspace, run.fleet, run.inputs.files)
        return backtest_estimates(run.workspace, run.fleet, history, run.as_of)


@flow(name="taskplan-reconcile", flow_run_name=name_flow_run, persist_result=False)
@keeps_result
def reconcile_flow(
    workspace: str, as_of: date | None = None, first_day: date | None = None, last_day: date | None = None
) -> PublishedRun:
    """Publish a period's reconciliation beside the plans in force, which stay as they are."""
    with (
        alerting(Path(workspace), "reconciliation"),
        start_run(Path(workspace), "reconcile", as_of, prefect_url()) as run,
    ):
        history = ingest_history(run.workspace, run.fleet, run.inputs.files)
        followed = follow_jobs(run.workspace, run.fleet, history, run.as_of)
        reconciliation = reconcile_plans(run.workspace, run.fleet, history, followed, run.as_of, (first_day, last_day))
        estimation = estimate_lives(run.fleet, history, run.as_of)
        plans = carry_over_plans(run.workspace)
        run.published = publish_run(run.label, run.fleet, history, followed, estimation, reconciliation, plans)
    alert_to_failed_queries(run.workspace, history.intake)
    return run.published
