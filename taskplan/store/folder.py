"""Making a run's folder appear all at once, or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from taskplan.store.runs import LATEST, PUBLISHED_FOLDER, list_runs

_PARTIAL = ".partial"


@contextmanager
def new_run_folder(workspace: Path, name: str) -> Iterator[Path]:
    """A hidden folder to fill. It takes its name, and becomes `latest`, only if that succeeds."""
    published = workspace / PUBLISHED_FOLDER
    scratch = published / _PARTIAL
    (scratch / name).mkdir(parents=True)
    try:
        yield scratch / name
        for path in scratch.rglob("*"):
            _flush(path)
        _stage_latest(scratch, scratch / name)
        (scratch / name).rename(published / name)
        _swap_latest(published)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def tidy_up(workspace: Path) -> None:
    """Clear what a killed run left, and point `latest` at the newest complete run."""
    published = workspace / PUBLISHED_FOLDER
    shutil.rmtree(published / _PARTIAL, ignore_errors=True)
    runs = list_runs(workspace)
    if runs and not _same_summary(published / LATEST, runs[-1].folder):
        (published / _PARTIAL).mkdir()
        _stage_latest(published / _PARTIAL, runs[-1].folder)
        _swap_latest(published)
        shutil.rmtree(published / _PARTIAL)


def replace_file(path: Path, content: bytes) -> None:
    """Write a file atomically. Readers see the old content or the new, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{_PARTIAL}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _stage_latest(scratch: Path, run: Path) -> None:
    try:
        (scratch / LATEST).symlink_to(run.name, target_is_directory=True)
    except (OSError, NotImplementedError):  # Windows, and some network drives, allow no links.
        shutil.copytree(run, scratch / LATEST)


def _swap_latest(published: Path) -> None:
    latest, staged = published / LATEST, published / _PARTIAL / LATEST
    # One link replaces another in a single step. A copied workspace may hold a real folder instead.
    if os.path.lexists(latest) and not (latest.is_symlink() and staged.is_symlink() and os.name == "posix"):
        latest.rename(staged.with_name("replaced"))
    staged.replace(latest)
    _flush(published)


def _same_summary(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return (one / "summary.json").read_bytes() == (other / "summary.json").read_bytes()
    return False


def _flush(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
