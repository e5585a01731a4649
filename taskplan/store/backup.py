"""One archive of all in a workspace that cannot be made again."""

import tarfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from taskplan.schemas.problems import TaskplanError
from taskplan.store.database.packed_records import PACKED_FOLDER
from taskplan.store.lock import hold_workspace
from taskplan.store.published.folder import replacing
from taskplan.store.published.runs import PRIVATE_FOLDER
from taskplan.store.sent import hold_exports

_SUFFIXES = (".tar.gz", ".tgz", ".tar", ".zip")
_LEFT_OUT = (
    PACKED_FOLDER,
    ".*partial",
    *(f"{PRIVATE_FOLDER}/{name}" for name in ("*lock", "holder.txt", "prefect.db*")),
)
_ATTEMPTS = 3


def back_up(workspace: Path, file: Path, wait_seconds: float, tell: Callable[[str], None]) -> None:
    """Write the archive between runs and exports, whole or not at all."""
    if not file.name.lower().endswith(_SUFFIXES) or file.is_dir():
        raise TaskplanError(f"{file} is not the name of an archive. Name a file that ends in .tar.gz or .zip.")
    if file.resolve().is_relative_to(workspace.resolve()):
        raise TaskplanError(f"{file} would be lost with the workspace. Name a file outside {workspace}.")
    try:
        with (
            hold_workspace(workspace, "backup", wait_seconds, tell),
            hold_exports(workspace),
            replacing(file) as partial,
        ):
            for _ in range(_ATTEMPTS):  # People's own tables and exports are under no lock.
                versions = dict(_versions(workspace))
                _pack(workspace, list(versions), partial, file.suffix.lower())
                if dict(_versions(workspace)) == versions:
                    return
            raise TaskplanError(f"Files in {workspace} keep changing, so no backup was written. Try again later.")
    except OSError as error:
        raise TaskplanError(
            f"No backup was written to {file}: {error}. Check the free space, and the permissions."
        ) from error


def _versions(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[tuple[Path, tuple[int, int] | None]]:
    """Each folder and file, with what shows a change to a file. Links are followed, unless they lead in a circle."""
    above = (*above, folder.resolve())
    for path in sorted(folder.iterdir()):
        if any(map(path.match, _LEFT_OUT)):
            continue
        if path.is_file():
            status = path.stat()
            yield path, (status.st_mtime_ns, status.st_size)
        elif path.is_dir() and path.resolve() not in above:
            yield path, None
            yield from _versions(path, above)


def _pack(workspace: Path, paths: list[Path], archive: Path, suffix: str) -> None:
    if suffix == ".zip":
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped:
            for path in paths:
                zipped.write(path, path.relative_to(workspace))
    else:
        with tarfile.open(archive, "w" if suffix == ".tar" else "w:gz", dereference=True) as tarred:
            for path in paths:
                tarred.add(path, path.relative_to(workspace), recursive=False)
