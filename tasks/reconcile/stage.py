"""The reconcile stage as a Prefect task."""

from datetime import date, timedelta
from pathlib import Path

import polars as pl

from taskplan.models.reconciliation.reconcile import EarlierPlans, Reconciliation, reconcile
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.inputs import Fleet
from taskplan.store.database import plans
from taskplan.store.database.connection import open_store
from taskplan.store.published.in_force import windows_in_force
from taskplan.tasks.artifacts import attach_reconciliation
from taskplan.tasks.ingest.intake import History
from taskplan.tasks.jobs.following import Followed
from taskplan.tasks.progress import progress
from taskplan.tasks.stage import stage

Period = tuple[date | None, date | None]
"""A first and a last day, where the user names them."""
MOST_EVENTS_WITHOUT_PLAN = 200_000
"""Each event becomes a published line, so a vast history is listed whole only when it is asked for."""


@stage("reconcile")
def reconcile_plans(
    workspace: Path, fleet: Fleet, history: History, followed: Followed, as_of: date, period: Period = (None, None)
) -> Reconciliation:
    """Compare a period's plans with its events. By default from the first plan, or else the first record, to `as_of`."""
    first_day, last_day = period[0], min(period[1] or as_of, as_of)
    if first_day and first_day > last_day:
        raise TaskplanError(
            f"The period starts on {first_day}, after its last day, {last_day}. Fix --from, --to or --as-of."
        )
    with open_store(workspace) as store:
        published = plans.load_plans(store)
        planned_from = [day + timedelta(1) for day in published["as_of"].unique() if day < last_day]
        first_day = first_day or min(planned_from or [_start_without_plan(history.events["date"], last_day)])
        windows = windows_in_force(published, first_day, last_day)
        parts = plans.load_parts(store, windows)
    earlier = EarlierPlans(first_day, last_day, windows, followed.ledger.bookings, parts, as_of)
    reconciliation = reconcile(fleet, history.events, earlier)
    if reconciliation.summary.has_plan:
        progress.info(reconciliation.summary.describe())
    attach_reconciliation(reconciliation.summary)
    return reconciliation


def _start_without_plan(days: pl.Series, last_day: date) -> date:
    """The first record's day, or that of the oldest among the newest events if there are very many."""
    newest = days.filter(days <= last_day).top_k(MOST_EVENTS_WITHOUT_PLAN)
    return min([last_day, *newest.bottom_k(1)])
