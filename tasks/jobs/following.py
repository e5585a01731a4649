"""Gathering what the job ledger is drawn from, and entering a new plan's jobs."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from taskplan.models.history.inclusions import fleet_inclusions, included_work
from taskplan.models.history.parts import PART
from taskplan.models.jobs.ids import ledger_table, with_job_ids
from taskplan.models.jobs.ledger import JobLedger, bookings_in_force, draw_up
from taskplan.models.jobs.one_offs import with_closing_days
from taskplan.models.jobs.pins import without_spent_pins
from taskplan.models.planning.replanning.handover import with_present_names
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.jobs import CLOSED_STATES
from taskplan.schemas.tables.site import SitePlan
from taskplan.store.database.connection import Store
from taskplan.store.database.plans import load_bookings
from taskplan.store.issued_jobs import load_issued, save_issued, with_issued
from taskplan.store.published.in_force import plans_in_force
from taskplan.tasks.ingest.intake import History
from taskplan.tasks.run import RunLabel


@dataclass(frozen=True)
class Followed:
    """What was published before this run, and what has become of it."""

    plans: dict[str, SitePlan]
    """Each site's plan in force."""
    ledger: JobLedger
    issued: pl.DataFrame
    """The ids given out so far."""
    one_offs: pl.DataFrame

    def still_to_do(self, fleet: Fleet) -> Fleet:
        """The fleet with its spent pins released, and its one-off jobs as the records leave them."""
        return replace(without_spent_pins(fleet, self.ledger), jobs=self.one_offs)

    def jobs_of(self, parts: pl.DataFrame) -> pl.DataFrame:
        return self.ledger.jobs.join(parts, on=PART, how="semi")


def follow(store: Store, workspace: Path, fleet: Fleet, history: History, as_of: date) -> Followed:
    plans, returned = plans_in_force(workspace, as_of), history.returned_jobs
    issued = with_present_names(load_issued(workspace), fleet.machines)
    once_closed = issued.filter("is_done")["job_id"].to_list()
    stored = load_bookings(store, as_of, fleet.settings.match_tolerance_days, [*returned["job_id"], *once_closed])
    stored, in_force = (
        with_present_names(rows, fleet.machines) for rows in (stored, bookings_in_force(plans.values(), as_of))
    )
    parts = pl.concat(rows.select(PART) for rows in (stored, in_force)).unique(maintain_order=True)
    events = history.events
    if (inclusions := fleet_inclusions(fleet)).height:
        events = pl.concat([events, included_work(events.filter(role="job"), inclusions, parts)], how="diagonal")
    ledger = draw_up(stored, in_force, events, as_of, fleet.settings, returned, once_closed)
    return Followed(
        plans, ledger, issued, with_closing_days(fleet.jobs, events, returned, history.jobs_by_order, as_of)
    )


def issue_ids(label: RunLabel, followed: Followed, plans: list[SitePlan]) -> tuple[list[SitePlan], pl.DataFrame]:
    """The plans with their jobs' ids, and the ledger to publish. The ids are entered in the workspace's list."""
    plans = with_job_ids(plans, followed.ledger, label.name, set(followed.issued["job_id"]))
    table = ledger_table(followed.ledger, plans, label.as_of)
    entries = table.with_columns(is_done=pl.col("state").is_in(CLOSED_STATES))
    # A reconciliation books nothing, so it leaves a reopened job for the next plan to find.
    save_issued(
        label.workspace,
        with_issued(followed.issued, entries.filter(pl.col("is_done") | (label.command != "reconcile"))),
    )
    return plans, table
