"""What was exported to each system: every file, and the jobs that the system is taken to hold."""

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


class Sent(Frozen):
    exports: int = 0
    """How many files were made. They are numbered from 1."""
    jobs: tuple[SentJob, ...] = ()
    """Those sent and not since cancelled, as they were last sent. One that is done stays, since it may be reopened."""
    closed_by_others: tuple[str, ...] = ()
    """The ids of those closed by an order of another number, which an export has named already."""


def export_file(workspace: Path, system: str, number: int, suffix: str = "") -> Path:
    return workspace / EXPORTS_FOLDER / f"{system}-{number:04}{suffix}.csv"


def load_sent(workspace: Path, system: str) -> Sent:
    path = _record(workspace, system)
    try:
        return Sent.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValueError):
        # The first file is written before the record, so a crash may leave that one alone.
        if not path.exists() and not export_file(workspace, system, 2).exists():
            return Sent()
        raise TaskplanError(
            f"{path} is missing or damaged, so what was sent is unknown. Restore it. "
            f"To send every job as new instead, move all {system} files out of that folder."
        ) from None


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
