"""One writer at a time. The operating system frees the lock when its holder dies, however that happens."""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from taskplan.schemas.problems import TaskplanError
from taskplan.store.published.runs import PRIVATE_FOLDER


@contextmanager
def hold_workspace(workspace: Path, command: str, wait_seconds: float, tell: Callable[[str], None]) -> Iterator[None]:
    folder = workspace / PRIVATE_FOLDER
    folder.mkdir(exist_ok=True)
    lock, note = FileLock(folder / "lock"), folder / "holder.txt"

    def holder() -> str:
        with suppress(OSError):
            return note.read_text(encoding="utf-8") or "another run"
        return "another run"

    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        tell(f"Waiting for the workspace, which is held by {holder()}")
        try:
            lock.acquire(timeout=wait_seconds)
        except Timeout:
            raise TaskplanError(f"{workspace} is held by {holder()}. Run again when that has finished.") from None
    try:
        since = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
        note.write_text(
            f"`taskplan {command}` (process {os.getpid()} on {socket.gethostname()}, since {since})", encoding="utf-8"
        )
        yield
    finally:
        lock.release()
