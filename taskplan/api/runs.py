"""Planning, and the runs that it publishes."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from taskplan.api.arguments import Day, PathLike, as_date, solver_options
from taskplan.api.launching import launch_flow

if TYPE_CHECKING:
    from taskplan.store.published.runs import PublishedRun


def run(
    workspace: PathLike,
    as_of: Day = None,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> PublishedRun:
    """Ingest, reconcile, estimate, plan each site and publish.

    Args:
        workspace: The workspace's folder.
        as_of: The day taken as today, as a date or as 2024-03-31. By default today.
        time_limit: Seconds for each site's solve. By default the workspace's setting.
        workers: How many sites are solved at once. By default the workspace's setting.
        scheduler: The address of a Dask scheduler to use instead of local workers.
        fresh: Plan as if there were no last plan: nothing is frozen, kept or reused.

    Returns:
        The published run. A site that failed or is short of capacity raises nothing: see `summary.sites`.

    Raises:
        InputError: The workspace's files have problems. Its `problems` lists them all.
        TaskplanError: An argument is not valid, or the workspace is held by another run or cannot be written.
    """
    return launch_flow(
        "run", workspace, as_of=as_date(as_of), fresh=fresh, **solver_options(time_limit, workers, scheduler)
    )


def plan(
    workspace: PathLike,
    as_of: Day = None,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> PublishedRun:
    """As `run`, but on the history already in the store.

    Args:
        workspace: The workspace's folder.
        as_of: The day taken as today, as a date or as 2024-03-31. By default today.
        time_limit: Seconds for each site's solve. By default the workspace's setting.
        workers: How many sites are solved at once. By default the workspace's setting.
        scheduler: The address of a Dask scheduler to use instead of local workers.
        fresh: Plan as if there were no last plan: nothing is frozen, kept or reused.

    Returns:
        The published run. A site that failed or is short of capacity raises nothing: see `summary.sites`.

    Raises:
        InputError: The workspace's files have problems. Its `problems` lists them all.
        TaskplanError: An argument is not valid, or the workspace is held by another run or cannot be written.
    """
    return launch_flow(
        "run",
        workspace,
        as_of=as_date(as_of),
        ingest=False,
        fresh=fresh,
        **solver_options(time_limit, workers, scheduler),
    )


def reconcile(workspace: PathLike, as_of: Day = None, *, first_day: Day = None, last_day: Day = None) -> PublishedRun:
    """Publish what a period was planned to cost, and what it did cost. The plans stay as they are.

    Args:
        workspace: The workspace's folder.
        as_of: The day taken as today, as a date or as 2024-03-31. By default today.
        first_day: The period's first day. By default it starts with the first plan, or else the first record;
            but without a plan it goes back only 200,000 events.
        last_day: Its last day. By default `as_of`.

    Returns:
        The published run, with the totals in `summary.reconciliation`.

    Raises:
        InputError: The workspace's files have problems. Its `problems` lists them all.
        TaskplanError: An argument is not valid, or the workspace is held by another run or cannot be written.
    """
    return launch_flow(
        "reconcile", workspace, as_of=as_date(as_of), first_day=as_date(first_day), last_day=as_date(last_day)
    )


def latest(workspace: PathLike) -> PublishedRun | None:
    """Find the newest published run.

    Args:
        workspace: The workspace's folder.

    Returns:
        The run, or None if the folder has none. That is not an error.
    """
    from taskplan.store.published.runs import latest_run

    return latest_run(Path(workspace))


def demo(workspace: PathLike) -> PublishedRun:
    """Write a simulated fleet, plan it, move time on, and reconcile and replan up to today.

    Args:
        workspace: A new or empty folder, or an earlier demo that nobody has changed.

    Returns:
        The last of the published runs.

    Raises:
        TaskplanError: The folder holds anything else.
    """
    from taskplan.tasks.demo import play_demo

    return play_demo(Path(workspace), run)
