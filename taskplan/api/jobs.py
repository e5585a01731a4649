"""Changing planned jobs by hand, and sending them to a CMMS."""

from __future__ import annotations

import getpass
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from taskplan.api.arguments import Day, PathLike, as_date

if TYPE_CHECKING:
    from taskplan.tasks.export.sending import Export


def export(
    workspace: PathLike,
    to: str,
    *,
    days: int | None = None,
    out: PathLike | None = None,
    preview: bool = False,
    again: bool = False,
) -> Export:
    """Write the coming jobs as a CMMS imports them, under exports/, and record them as sent.

    Args:
        workspace: The workspace's folder.
        to: "maximo", "sap", "odoo", "erpnext", "atlas" or "csv".
        days: New jobs are sent this many days ahead of the plan's as-of date. By default `near_term_days`.
        out: A file to write as well.
        preview: Write and record nothing.
        again: Take the last file as never imported, and write it anew under its number.

    Returns:
        The export, with its `file`, and in `changes` what is new, moved and cancelled since the last one.

    Raises:
        InputError: The workspace's files have problems, or the system would refuse a cell. Its `problems` lists them all.
        TaskplanError: An argument is not valid, no plan is published, or a file cannot be written.
    """
    from taskplan.tasks.export.sending import export_jobs, preview_export

    if preview:
        return preview_export(Path(workspace), to, days, again=again)[0]
    return export_jobs(Path(workspace), to, days, Path(out) if out else None, again=again)


def change(
    workspace: PathLike,
    action: str,
    *,
    machine: str | None = None,
    component: str | None = None,
    position: str | None = None,
    site: str | None = None,
    date: Day = None,
    to_date: Day = None,
    crew: str | None = None,
    minutes: float | None = None,
    whole_stop: bool = False,
    note: str | None = None,
) -> str:
    """Check a change to the plan, and add it to changes.csv. The next run allows for it.

    Args:
        workspace: The workspace's folder.
        action: "move", "pin" or "keep_out" a job; "cancel" or "shorten" a visit; mark a part "done", "failed" or "repaired".
        machine: The job's machine.
        component: Its component.
        position: Which of several such parts.
        site: The site of the visit to cancel or shorten.
        date: The visit; or the day of the work or failure, by default today.
        to_date: The visit to move to.
        crew: Who must do the job, or whose visit is cancelled or shortened.
        minutes: The shortened visit's length.
        whole_stop: Move or keep out all that visit's jobs on the machine, or on its line.
        note: Why.

    Returns:
        The change's id, for `undo`.

    Raises:
        TaskplanError: The change cannot hold, or the workspace has problems. Nothing is saved.
    """
    from taskplan.tasks.edit.drafts import Draft
    from taskplan.tasks.edit.journal import save

    draft = Draft(
        action, as_date(date), site, machine, component, position, as_date(to_date), crew, minutes, note, whole_stop
    )
    return save(Path(workspace), replace(draft, made_by=_login_name()))


def undo(workspace: PathLike, change: str, *, note: str | None = None) -> None:
    """Take back a change. The next run returns to the plan before it, if that is at most two weeks old.

    Args:
        workspace: The workspace's folder.
        change: The change's id.
        note: Why.

    Raises:
        TaskplanError: There is no such change, or a later one cannot hold without it.
    """
    from taskplan.tasks.edit import journal

    journal.undo(Path(workspace), change, note, _login_name())


def _login_name() -> str | None:
    with suppress(KeyError, OSError):  # A container's user may have no name.
        return getpass.getuser()
    return None
