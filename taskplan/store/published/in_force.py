"""Which plan is in force: the one with the latest as-of date, and of two for one date, the later published.

So a run made afterwards as of an earlier day does not erase the plans that followed. But a look ahead, such as
a run with a mistyped year, is withdrawn by the next run as of an earlier day.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from taskplan.schemas.tables.site import SitePlan
from taskplan.store.published.runs import PublishedRun, latest_run, list_runs, read_site_plans

_UNDO_REACH = timedelta(14)
"""Crews have been working to a newer plan for too long to go back to one older than this."""
_LONGEST_PAUSE = timedelta(300)
"""A run this long after all before it, and followed by an earlier one, had a slip in its year."""


class RunDates(NamedTuple):
    number: int
    as_of: date
    made_on: date

    @property
    def is_in_future(self) -> bool:
        """Days are kept in UTC, which may be one behind the planner's."""
        return self.as_of > self.made_on + timedelta(1)


def withdrawn(runs: Iterable[RunDates]) -> set[int]:
    """The numbers of the planning runs that looked ahead, and were followed by one as of an earlier day."""
    numbers, ahead, reached = set[int](), list[RunDates](), None
    for run in sorted(runs):
        numbers |= {other.number for other in ahead if other.as_of > run.as_of}
        is_leap = reached is not None and run.as_of > reached + _LONGEST_PAUSE
        follows_leap = any(other.number not in numbers and not other.is_in_future for other in ahead)
        if run.is_in_future or (is_leap and not follows_leap):
            ahead.append(run)
        else:  # Work has gone on from here, so a long pause before it was real.
            ahead, reached = [other for other in ahead if other.is_in_future], max(run.as_of, reached or date.min)
    return numbers


def _dates(run: PublishedRun) -> RunDates:
    return RunDates(run.number, run.as_of, run.summary.published_at.date())


def _standing(runs: Iterable[PublishedRun], as_of: date) -> list[PublishedRun]:
    """The planning runs up to this day that are not withdrawn, the one in force first. A reconciliation only repeats plans."""
    planning = [run for run in runs if run.summary.command != "reconcile"]
    gone = withdrawn(map(_dates, planning))
    standing = (run for run in planning if run.number not in gone and run.as_of <= as_of)
    return sorted(standing, key=lambda run: (run.as_of, run.number), reverse=True)


def run_in_force(runs: Iterable[PublishedRun], as_of: date = date.max) -> PublishedRun | None:
    return next(iter(_standing(runs, as_of)), None)


def runs_still_needed(runs: list[PublishedRun]) -> set[PublishedRun]:
    """The run in force, the one in force today if that looks ahead, and those to which an undo would go back."""
    needed: set[PublishedRun | None] = set()
    for run in filter(None, {run_in_force(runs), run_in_force(runs, date.today())}):
        needed.add(run)
        for site in run.summary.sites:
            needed |= {_run_without(runs, site.site, {change}, run.as_of) for change in site.change_ids}
    return set(filter(None, needed))


def plans_in_force(workspace: Path, as_of: date) -> dict[str, SitePlan]:
    """Each site's plan that a run as of this day continues from."""
    run = run_in_force(list_runs(workspace), as_of) or latest_run(workspace)
    return {
        plan.summary.site: plan for plan in read_site_plans(run) if (plan.summary.planned_as_of or date.max) <= as_of
    }


def plan_before_undone(workspace: Path, last: SitePlan, standing: set[str], as_of: date) -> SitePlan | None:
    """If `last` holds changes that are no longer `standing`: its site's newest plan without them, if that is recent."""
    undone, site = set(last.summary.change_ids) - standing, last.summary.site
    run = _run_without(list_runs(workspace), site, undone, as_of) if undone else None
    return next((plan for plan in read_site_plans(run) if plan.summary.site == site), None)


def _run_without(runs: list[PublishedRun], site: str, changes: set[str], as_of: date) -> PublishedRun | None:
    for run in _standing(runs, as_of):
        is_without = any(each.site == site and changes.isdisjoint(each.change_ids) for each in run.summary.sites)
        if is_without and run.as_of >= as_of - _UNDO_REACH:
            return run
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
