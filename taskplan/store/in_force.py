"""Which plan is in force: the one with the latest as-of date, and of two for one date, the later published.

So a run made afterwards as of an earlier day does not erase the plans that followed.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from taskplan.schemas.tables.site import SitePlan
from taskplan.store.runs import PublishedRun, latest_run, list_runs, read_site_plans

_UNDO_REACH = timedelta(14)
"""Crews have been working to a newer plan for too long to go back to one older than this."""


def run_in_force(runs: Iterable[PublishedRun]) -> PublishedRun | None:
    """A reconciliation only repeats plans, so it is passed over."""
    planning = (run for run in runs if run.summary.command != "reconcile")
    return max(planning, key=lambda run: (run.as_of, run.number), default=None)


def plans_in_force(workspace: Path, as_of: date) -> dict[str, SitePlan]:
    """Each site's plan that a run as of this day continues from."""
    run = run_in_force(run for run in list_runs(workspace) if run.as_of <= as_of) or latest_run(workspace)
    return {
        plan.summary.site: plan for plan in read_site_plans(run) if (plan.summary.planned_as_of or date.max) <= as_of
    }


def plan_before_undone(workspace: Path, last: SitePlan, standing: set[str], as_of: date) -> SitePlan | None:
    """If `last` holds changes that are no longer `standing`: its site's newest plan without them, if that is recent."""
    if standing.issuperset(last.summary.change_ids):
        return None
    runs = [run for run in list_runs(workspace) if as_of - _UNDO_REACH <= run.as_of <= as_of]
    for run in sorted(runs, key=lambda run: (run.as_of, run.number), reverse=True):
        for number, site in enumerate(run.summary.sites):
            if site.site == last.summary.site and standing.issuperset(site.change_ids):
                return read_site_plans(run)[number]
    return None


def newest_plans(workspace: Path) -> list[SitePlan]:
    """The plans that `published/latest` shows."""
    return read_site_plans(latest_run(workspace))


def windows_in_force(plans: pl.DataFrame, first_day: date, last_day: date) -> pl.DataFrame:
    """For each `run_number` and `site`, the days after `after` up to `until` on which that plan ruled.

    A plan rules from the day after its `as_of` until the next as-of date.
    """
    takeover = pl.col("as_of").shift(-1).over("site")
    return (
        plans.sort("site", "as_of", "run_number")
        .select(
            "run_number",
            "site",
            after=pl.max_horizontal("as_of", pl.lit(first_day - timedelta(1))),
            until=pl.min_horizontal(takeover, pl.lit(last_day)),
        )
        .filter(pl.col("after") < pl.col("until"))
    )
