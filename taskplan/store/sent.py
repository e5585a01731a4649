"""What was exported to each system: every file, and the jobs that the system is taken to hold."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from taskplan.schemas.base import Frozen
from taskplan.schemas.problems import TaskplanError
from taskplan.store.published.folder import replace_file
from taskplan.store.published.runs import PRIVATE_FOLDER

EXPORTS_FOLDER = "exports"
CHANGES_SUFFIX = "-changes"
_WAIT_SECONDS = 30


class SentJob(Frozen):
    job_id: str
    date: date
    site: str
    machine: str
    component: str
    position: str
    crew: str
    minutes: int
    cmms_site: str
    cmms_name: str
    title: str
    renumbered: str = ""
    """Its order's number, where the one under its id was cancelled."""

    @property
    def order_number(self) -> str:
        return self.renumbered or self.job_id


class Sent(Frozen):
    exports: int = 0
    """How many files were made. They are numbered from 1."""
    jobs: tuple[SentJob, ...] = ()
    """Those sent and not since cancelled, as they were last sent. One that is done stays, since it may be reopened."""
    closed_by_others: tuple[str, ...] = ()
    """The ids of those closed by an order of another number, which an export has named already."""
    cancelled: tuple[str, ...] = ()
    """The order numbers that were ever sent as cancelled."""
    last_day: date | None = None
    """How far ahead the last export looked."""
    before: "Sent | None" = None
    """The record before the last export. Releases up to 0.2 kept none."""


def export_file(workspace: Path, system: str, number: int, suffix: str = "") -> Path:
    return workspace / EXPORTS_FOLDER / f"{system}-{number:04}{suffix}.csv"


def load_sent(workspace: Path, system: str) -> Sent:
    path = _record(workspace, system)
    try:
        sent = Sent.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValueError):
        # The first file is written before the record, so a crash may leave that one alone.
        if not path.exists() and not export_file(workspace, system, 2).exists():
            return Sent()
        raise TaskplanError(
            f"{path} is missing or damaged, so what was sent is unknown. Restore it. "
            f"To send every job as new instead, move all {system} files out of that folder."
        ) from None
    return sent if sent.before else _with_past_from_changes(workspace, system, sent)


def _with_past_from_changes(workspace: Path, system: str, sent: Sent) -> Sent:
    """An earlier release's record, with what its lists of changes tell. A file can be taken back if it only added jobs."""
    cancelled: list[str] = []
    rows: list[dict[str, str]] = []
    for number in range(1, sent.exports + 1):
        path = export_file(workspace, system, number, CHANGES_SUFFIX)
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines() if path.exists() else []
        rows = list(csv.DictReader(lines))
        cancelled += [row["job_id"] for row in rows if row.get("change") == "cancelled"]
    carried = [row for row in rows if row.get("change") != "unchanged" and row.get("by_hand") != "true"]
    live = {job.job_id for job in sent.jobs}  # As after a change of site, which then kept the number.
    sent = sent.model_copy(update={"cancelled": tuple(job_id for job_id in cancelled if job_id not in live)})
    if not carried or any(row.get("change") != "new" for row in carried):
        return sent
    new = {row["job_id"] for row in carried}
    before = Sent(exports=sent.exports - 1, jobs=tuple(job for job in sent.jobs if job.job_id not in new))
    return sent.model_copy(update={"before": before, "last_day": max((job.date for job in sent.jobs), default=None)})


def before_last(sent: Sent, system: str) -> Sent:
    """The record as if the last file was never imported. Part of it may have been, so its cancelled numbers stay spent."""
    if not sent.exports:
        raise TaskplanError(f"Nothing has been exported to {system} yet, so there is no file to write again.")
    if sent.before is None:
        raise TaskplanError(
            f"An earlier release wrote export {sent.exports} to {system}, and kept too little to write it again. "
            f"Mend that file in the {EXPORTS_FOLDER} folder, and import it."
        )
    return sent.before.model_copy(update={"cancelled": sent.cancelled, "last_day": sent.last_day})


def save_sent(workspace: Path, system: str, sent: Sent) -> None:
    replace_file(_record(workspace, system), sent.model_dump_json(indent=1).encode())


@contextmanager
def hold_exports(workspace: Path) -> Iterator[None]:
    """One export at a time. It need not wait for a run, since it reads only what is published."""
    (workspace / PRIVATE_FOLDER).mkdir(exist_ok=True)
    try:
        with FileLock(workspace / PRIVATE_FOLDER / "export.lock", timeout=_WAIT_SECONDS):
            yield
    except Timeout:
        raise TaskplanError(f"Another export of {workspace} is under way. Try again when it has finished.") from None


def _record(workspace: Path, system: str) -> Path:
    return workspace / EXPORTS_FOLDER / f"{system}-sent.json"
