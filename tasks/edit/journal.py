"""Adding rows to changes.csv. Rows are only ever added, under a lock of their own, so no writer loses another's."""

import codecs
import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from operator import itemgetter
from pathlib import Path

import polars as pl
from filelock import FileLock, Timeout

from taskplan.models.planning.instance.pins import describe_lack_of_room
from taskplan.reading.formats.files import decode, read_bytes
from taskplan.reading.inputs import read_inputs
from taskplan.reading.names import header_key, tidy
from taskplan.reading.workspace.changes import is_job, with_ids
from taskplan.reading.workspace.fleet import read_edits, read_settings, require_workspace
from taskplan.reading.workspace.own_tables import locate
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.problems import InputError, Problem, TaskplanError
from taskplan.schemas.tables.edits import EDITS, EDITS_FILE, MARK_ACTIONS
from taskplan.schemas.tables.inputs import Fleet
from taskplan.store.published.folder import replace_file
from taskplan.store.published.runs import PRIVATE_FOLDER, latest_run
from taskplan.tasks.edit.drafts import Draft, Row, of_part, planning_day, rows_of, stamp

THIS_CHANGE = "This change"
"""Stands for the file in a fault of rows that are not saved yet."""
_COLUMNS = [name for name in EDITS.columns if name != "row"]
_WAIT_SECONDS = 60


def list_edits(workspace: Path) -> tuple[pl.DataFrame, list[Problem]]:
    """Every row that can be read, with its id, and the faults of the others."""
    rows, _, faults = read_edits(workspace, settings_of(workspace), {})
    return with_ids(rows), faults


def save(workspace: Path, draft: Draft) -> str:
    """Check a change against the workspace as it now is, and add it. Saving one draft twice adds it once."""
    with locked(workspace, "changes"):
        if draft.id not in list_edits(workspace)[0]["id"]:
            replace_file(_path(workspace), try_out(workspace, draft, planning_day(workspace))[1])
    return draft.id


def undo(workspace: Path, change: str, note: str | None = None, made_by: str | None = None) -> None:
    with locked(workspace, "changes"):
        rows = list_edits(workspace)[0].filter(id=change)
        if rows.is_empty():
            raise TaskplanError(f"{EDITS_FILE} has no change with the id {change!r}.")
        if "undo" not in rows["action"]:
            row = {"action": "undo", "id": change, "note": note, "made_at": stamp(), "made_by": made_by}
            content = _with_rows(workspace, [row])[0]
            as_of = planning_day(workspace)
            problems = read_inputs(workspace, as_of, with_history=False, edits=content).problems
            # A later change may rest on this one. But an undo must be able to mend a workspace with several faults.
            if problems and not read_inputs(workspace, as_of, with_history=False).problems:
                raise InputError(problems)
            replace_file(_path(workspace), content)


def try_out(workspace: Path, draft: Draft, as_of: date) -> tuple[Fleet, bytes]:
    """The fleet, and the content of changes.csv, as they would be with this change. Writes nothing."""
    rows = rows_of(draft, latest_run(workspace), as_of)
    content, first_row = _with_rows(workspace, rows)
    inputs = read_inputs(workspace, as_of, with_history=False, edits=content)

    def is_new(problem: Problem) -> bool:
        return problem.file == EDITS_FILE and (problem.row or 0) >= first_row

    if problems := inputs.problems + list(filter(is_new, inputs.warnings)):
        if inputs.fleet and (no_room := describe_lack_of_room(inputs.fleet, as_of, first_row, draft.date)):
            raise InputError([Problem(THIS_CHANGE, no_room), *(each for each in problems if not is_new(each))])
        raise InputError(
            replace(each, file=THIS_CHANGE, row=None, column=None) if is_new(each) else each for each in problems
        )
    fleet = inputs.valid_fleet()
    _refuse_repeats(fleet.edits, draft.id)
    return fleet, content


def _refuse_repeats(edits: pl.DataFrame, change: str) -> None:
    """Two people who move one job from the same plan would get two jobs."""
    earlier = edits.filter(pl.col("id") != change).to_dicts()
    for row in edits.filter(id=change).to_dicts():
        holder = None
        for other in earlier:
            if (
                row["action"] in MARK_ACTIONS and other["action"] == row["action"] and is_job(other, row, row["date"])
            ) or (row["action"] == other["action"] == "move" and is_job(other, row, row["date"])):
                holder = other
            elif row["action"] == "move" and other["action"] in ("move", "pin"):
                is_back = is_job(other | {"date": other["to_date"] or other["date"]}, row, row["date"])
                holder = None if is_back else holder
        if holder:
            done = f"moved to {holder['to_date']}" if row["action"] == "move" else f"marked as {row['action']}"
            raise TaskplanError(
                f"{row['component']} on {row['machine']} is already {done}, by change {holder['id']}. Undo that first."
            )


def settings_of(workspace: Path) -> Settings:
    return read_settings(workspace, {}, []) or Settings()


def _path(workspace: Path) -> Path:
    path = locate(workspace, "changes") or workspace / EDITS_FILE
    if path.suffix.casefold() != ".csv":
        raise TaskplanError(
            f"{path.name} is yours, and is never written to. Add the row there, or save it as {EDITS_FILE}."
        )
    return path


def _with_rows(workspace: Path, rows: list[Row]) -> tuple[bytes, int]:
    """The file's content with these rows added, and the first one's number. Its own cells and delimiter stay."""
    path = _path(workspace)
    content = read_bytes(path, path.name) if path.exists() else b""
    text = decode(content, path.name, settings_of(workspace).encoding)[0].strip("\r\n") or ",".join(_COLUMNS)
    delimiter = max(",;\t|", key=text.splitlines()[0].count)
    header, *lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    names = {header_key(name): name for name in _COLUMNS}
    if "action" not in map(header_key, header):
        raise TaskplanError(f"The first row of {path.name} is not its header. Start it with {','.join(_COLUMNS)}.")
    header += [name for name in _COLUMNS if header_key(name) not in map(header_key, header)]
    lines = [line + [""] * (len(header) - len(line)) for line in lines]
    added = [[_cell(row.get(names.get(header_key(name), ""))) for name in header] for row in rows]
    csv.writer(written := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows([header, *lines, *added])
    # Without the mark, a spreadsheet misreads letters beyond ASCII.
    return codecs.BOM_UTF8 * (not written.getvalue().isascii()) + written.getvalue().encode(), len(lines) + 2


def _cell(value: object) -> str:
    """An apostrophe keeps a spreadsheet from running a text as a formula. Reading takes it off again."""
    text = "" if value is None else str(int(value)) if isinstance(value, float) else tidy(str(value))
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


@contextmanager
def locked(workspace: Path, table: str) -> Iterator[None]:
    """One lock for all the tables, since each is checked against the others."""
    require_workspace(workspace)
    try:
        (workspace / PRIVATE_FOLDER).mkdir(exist_ok=True)
        with FileLock(workspace / PRIVATE_FOLDER / "changes.lock", timeout=_WAIT_SECONDS):
            yield
    except Timeout:
        raise TaskplanError("Someone else has been writing to the workspace for a minute. Try again.") from None
    except OSError as error:
        raise TaskplanError(
            f"Could not write {table}.csv: {error.strerror}. Close it in other programs, and check its permissions."
        ) from error


def note_on_early_work(workspace: Path, change: str) -> str | None:
    """What to say of a saved mark of work done long before its part's next job. An overdue or one-off job takes any mark."""
    run, marks = latest_run(workspace), list_edits(workspace)[0].filter(id=change, action="done").to_dicts()
    if not (run and marks):
        return None
    jobs = of_part(run.rows_by_part("pending"), marks[0]) + of_part(run.rows_by_part("schedule"), marks[0])
    job, tolerance_days = min(jobs, key=itemgetter("date"), default=None), settings_of(workspace).match_tolerance_days
    if not job or "one_off" in (job.get("flags") or "") or (job["date"] - marks[0]["date"]).days <= tolerance_days:
        return None
    return (
        f"The part's next job, on {job['date']}, is more than {tolerance_days} days later (match_tolerance_days). "
        "The work counts, but does not close that job: the next run plans it anew."
    )
