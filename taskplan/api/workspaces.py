"""Making a workspace, checking it, and taking in its history."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from taskplan.api.arguments import Day, PathLike, as_date
from taskplan.api.launching import launch_flow
from taskplan.schemas.problems import TaskplanError

if TYPE_CHECKING:
    from taskplan.drafting.draft import Draft
    from taskplan.schemas.check_report import CheckReport
    from taskplan.schemas.formats.summary import Intake


def init(
    workspace: PathLike,
    from_files: PathLike | Sequence[PathLike] = (),
    *,
    ask: Callable[[str], str] | None = None,
    redraft: bool = False,
) -> Draft | None:
    """Draft a workspace from exports, or without them write a commented one with a few example rows.

    Args:
        workspace: The folder to write into. No file is overwritten, except by a redraft.
        from_files: Exports of work orders, and any asset lists and meter readings. They are copied.
        ask: Puts a question to the user and returns the answer, as `input` does. Without it, guesses are listed.
        redraft: Draft again from the workspace's own exports and its corrected `taskplan.toml`. What the user changed
            is kept, and the files as they were go to `before-redraft/`.

    Returns:
        What was drafted and what was guessed, if there were exports.

    Raises:
        TaskplanError: It is a file, or already holds a workspace's files; or the exports hold no history.
    """
    files = [from_files] if isinstance(from_files, str | os.PathLike) else from_files
    if redraft:
        from taskplan.drafting.draft import redraft_workspace

        if files:
            raise TaskplanError("A redraft reads the workspace's own exports. Put new ones in history/, and name none.")
        return redraft_workspace(Path(workspace), date.today(), ask)
    if files:
        from taskplan.drafting.draft import draft_workspace

        return draft_workspace(Path(workspace), [Path(file) for file in files], date.today(), ask)
    from taskplan.drafting.starter import write_starter

    write_starter(Path(workspace), date.today())
    return None


def check(workspace: PathLike, as_of: Day = None) -> CheckReport:
    """Find every problem in a workspace's inputs. Writes nothing.

    Args:
        workspace: The workspace's folder.
        as_of: The day taken as today, as a date or as 2024-03-31. By default today.

    Returns:
        The problems, rejected rows and warnings. Bad input is reported here, not raised.

    Raises:
        TaskplanError: `as_of` is not a date.
    """
    from taskplan.tasks.check import check_workspace

    return check_workspace(Path(workspace), as_date(as_of))


def ingest(workspace: PathLike) -> Intake:
    """Bring the history files into the store.

    Args:
        workspace: The workspace's folder.

    Returns:
        What the store now holds, and what became of each file's rows.

    Raises:
        InputError: The workspace's files have problems. Its `problems` lists them all.
        TaskplanError: The workspace is held by another run, or cannot be written.
    """
    return launch_flow("ingest", workspace)


def forget(workspace: PathLike, file: str) -> Intake:
    """Drop from the store all that came from a file that is no longer under history/.

    Args:
        workspace: The workspace's folder.
        file: The removed file's path within the workspace, such as history/2019.csv.

    Returns:
        What the store still holds.

    Raises:
        InputError: The workspace's files have problems. Its `problems` lists them all.
        TaskplanError: The file is still there or unknown to the store, or the workspace is held by another run.
    """
    from taskplan.store.database.connection import open_store
    from taskplan.tasks.ingest import intake
    from taskplan.tasks.run import start_run

    folder = Path(workspace).absolute()
    with start_run(folder, "forget", None, with_history=False) as started, open_store(folder) as store:
        return intake.forget(store, folder, started.fleet, file)


def backup(workspace: PathLike, file: PathLike) -> None:
    """Write one consistent archive of all that cannot be made again. Unpacked into a folder, it is a workspace.

    Args:
        workspace: The workspace's folder. If a run holds it, the backup waits for that to end.
        file: A `.tar.gz` or `.zip` file outside the workspace. An earlier one is replaced only by a whole archive.

    Raises:
        TaskplanError: The folder is no workspace or stays held for an hour, or the file cannot be written.
    """
    from taskplan.reading.workspace.fleet import require_workspace
    from taskplan.reading.workspace.own_tables import locate
    from taskplan.store.backup import back_up
    from taskplan.store.database.connection import STORE_FILE
    from taskplan.tasks.progress import progress
    from taskplan.tasks.run import WAIT_FOR_WORKSPACE_SECONDS

    require_workspace(folder := Path(workspace))
    if not ((folder / STORE_FILE).exists() or (folder / "taskplan.toml").exists() or locate(folder, "tasks")):
        raise TaskplanError(f"{folder} holds no workspace, so no backup was written. Check the path.")
    back_up(folder, Path(file), WAIT_FOR_WORKSPACE_SECONDS, progress.warning)
