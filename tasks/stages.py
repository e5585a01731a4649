"""The pipeline's stages, as Prefect tasks."""

from datetime import UTC, date, datetime, timedelta

import polars as pl

from taskplan.models.reconciliation.in_force import windows_in_force
from taskplan.models.reconciliation.reconcile import EarlierPlans, Reconciliation, reconcile
from taskplan.models.reconciliation.review import review_history
from taskplan.models.reliability.backtest import backtest
from taskplan.models.reliability.estimates import Estimation, estimate_fleet, survival_curves
from taskplan.schemas.formats.summary import RunSummary
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.site import SitePlan
from taskplan.tasks.intake import History, load_history
from taskplan.tasks.orchestration.artifacts import attach_data_quality, attach_reconciliation, attach_site_results
from taskplan.tasks.orchestration.tasks import stage
from taskplan.tasks.publishing.folder import replace_file
from taskplan.tasks.publishing.publish import publish
from taskplan.tasks.publishing.runs import REPORTS_FOLDER, PublishedRun, latest_run, read_site_plans
from taskplan.tasks.publishing.text import csv_bytes
from taskplan.tasks.run import Run, progress
from taskplan.tasks.store import plans
from taskplan.tasks.store.database import open_store


@stage("ingest")
def ingest_history(run: Run) -> History:
    """Take in the history files, if this run has read them, and load the history from the store."""
    loaded = load_history(run.workspace, run.fleet, run.inputs.files)
    progress.info(loaded.intake.describe())
    attach_data_quality(loaded.intake)
    return loaded


@stage("estimate")
def estimate_lives(run: Run, past: History) -> Estimation:
    estimation = estimate_fleet(run.fleet, past.events, run.as_of, past.other_records)
    failures, suspensions = (int(estimation.estimates[name].sum()) for name in ("failures", "suspensions"))
    lives = failures + suspensions
    progress.info(
        f"Estimated {estimation.estimates.height:,} tasks from {lives:,} lives, {failures:,} of them ending in failure."
    )
    return estimation


@stage("reconcile")
def reconcile_plans(
    run: Run, past: History, first_day: date | None = None, last_day: date | None = None
) -> Reconciliation:
    """By default from the first plan, or with none from the first record, to the as-of date."""
    last_day = min(last_day or run.as_of, run.as_of)
    if first_day and first_day > last_day:
        raise TaskplanError(
            f"The period starts on {first_day}, after its last day, {last_day}. Mend --from, --to or --as-of."
        )
    with open_store(run.workspace) as store:
        published = plans.load_plans(store)
        planned_from = [as_of + timedelta(1) for as_of in published["as_of"].unique() if as_of < last_day]
        first_day = first_day or min(planned_from or [last_day, *past.events["date"].bottom_k(1)])
        windows = windows_in_force(published, first_day, last_day)
        jobs, parts = plans.load_planned(store, windows, last_day, run.fleet.settings.match_tolerance_days)
    reconciliation = reconcile(run.fleet, past.events, EarlierPlans(first_day, last_day, windows, jobs, parts))
    progress.info(reconciliation.summary.describe())
    attach_reconciliation(reconciliation.summary)
    return reconciliation


@stage("carry over")
def plans_in_force(run: Run) -> list[SitePlan]:
    """The newest run's plans as they are, for a run that solves nothing."""
    return [plan.carried_over() for plan in read_site_plans(latest_run(run.workspace))]


@stage("report")
def report_estimates(run: Run, estimation: Estimation) -> pl.DataFrame:
    for warning in estimation.warnings:
        progress.warning(warning)
    replace_file(run.workspace / REPORTS_FOLDER / "estimates.csv", csv_bytes(estimation.estimates))
    return estimation.estimates


@stage("backtest")
def backtest_estimates(run: Run, past: History) -> pl.DataFrame:
    """Fit up to the as-of date, and test on the history after it."""
    last_day = max(past.events.filter(pl.col("date") <= date.today())["date"].top_k(1), default=run.as_of)
    if last_day <= run.as_of:
        raise TaskplanError(f"There is no history after {run.as_of} to test against. Choose an earlier --as-of.")
    table = backtest(run.fleet, past.events, run.as_of, last_day, past.other_records)
    replace_file(run.workspace / REPORTS_FOLDER / "backtest.csv", csv_bytes(table))
    return table


@stage("publish")
def publish_run(
    run: Run, past: History, estimation: Estimation, reconciliation: Reconciliation, site_plans: list[SitePlan]
) -> PublishedRun:
    summary = RunSummary(
        run=run.name,
        as_of=run.as_of,
        command=run.command,
        published_at=datetime.now(UTC),
        currency=run.fleet.settings.currency,
        sites=(),
        intake=past.intake,
        reconciliation=reconciliation.summary,
        warnings=(*map(str, run.inputs.warnings), *estimation.warnings),
        stage_seconds=run.stage_seconds,
        prefect_url=run.prefect_url,
    )
    survival = survival_curves(estimation.lives, run.fleet.settings.confidence)
    tables = {
        "estimates": estimation.estimates,
        "survival": survival,
        "tasks": run.fleet.tasks,
        "rejected": past.rejected,
    }
    tables |= reconciliation.tables | review_history(run.fleet, past.events, estimation, run.as_of)
    run.published = publish(run.workspace, summary, run.fleet.settings, site_plans, tables)
    attach_site_results(run.published.summary)
    return run.published
