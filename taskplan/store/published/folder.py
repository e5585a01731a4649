"""Making a run's folder appear all at once, or not at all."""

import logging
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from taskplan.store.published.in_force import runs_still_needed
from taskplan.store.published.runs import LATEST, PUBLISHED_FOLDER, list_runs

_PARTIAL = ".partial"
_MOST_RETRIES = 20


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
        _patiently((scratch / name).rename, published / name)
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


def prune_runs(workspace: Path, keep: int) -> None:
    """Delete all but the newest runs, and those from which a later one may start."""
    runs, scratch = list_runs(workspace), workspace / PUBLISHED_FOLDER / _PARTIAL
    needed = runs_still_needed(runs)
    for run in (run for run in runs[:-keep] if run not in needed):
        with suppress(OSError):  # A folder that is in use goes next time. Renamed first, it is never seen half deleted.
            run.folder.rename(scratch)
        shutil.rmtree(scratch, ignore_errors=True)


def replace_file(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden file to fill, which then takes the place of `path`. Readers see the old content or the new, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{_PARTIAL}")
    try:
        yield partial
        _flush(partial)
        _patiently(partial.replace, path)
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
        try:
            _patiently(latest.rename, staged.with_name("replaced"))
        except PermissionError:
            message = f"{latest} still shows an older run, since one of its files is open. Close that, and run again."
            logging.getLogger("taskplan").warning(message)
            return
    staged.replace(latest)
    _flush(published)


def _patiently(rename: Callable[[Path], object], target: Path) -> None:
    """Windows renames nothing that is open, as the dashboard or a virus scanner may have it for a moment."""
    for _ in range(_MOST_RETRIES):
        with suppress(PermissionError):
            rename(target)
            return
        time.sleep(0.1)
    rename(target)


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
