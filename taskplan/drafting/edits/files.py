"""Adding exports to a workspace, and taking them out."""

import re
from contextlib import suppress
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.edits.settings import editing_sources, reads
from taskplan.drafting.sources.earlier_draft import LISTS_FOLDER, Earlier, list_exports, read_earlier
from taskplan.drafting.sources.periods import end_long_ago
from taskplan.reading.columns.known_systems import KNOWN_HEADERS
from taskplan.reading.formats.any_format import TABLE_SUFFIXES
from taskplan.reading.formats.files import read_bytes, refuse
from taskplan.reading.formats.tables import find_tables
from taskplan.reading.history.files import HISTORY_FOLDER
from taskplan.reading.inputs import read_inputs
from taskplan.reading.names import header_key
from taskplan.schemas.problems import InputError, Problem, TaskplanError

REMOVED_FOLDER = "removed"
_MOST_NAME_BYTES = 120
_RESERVED = re.compile(r"(?i)readme|license|thumbs|desktop|dropped|(con|prn|aux|nul|com\d|lpt\d)$|$")
"""Names that a run passes over, or that Windows keeps for devices."""


def add_files(workspace: Path, uploads: list[tuple[str, bytes]], folder: str = LISTS_FOLDER) -> list[str]:
    """Save all of these names and contents, or none, and return their paths within the workspace.

    A file with the columns of an export that is already there goes beside it, and is read in the same way. The rest go
    to `folder`; from `lists/`, a redraft moves each to where it belongs.
    """
    present = list_exports(workspace)
    earlier = read_earlier(workspace) if present else Earlier()
    alike: dict[object, str] = {}
    for file, path in present.items():
        with suppress(InputError):
            if not file.startswith(LISTS_FOLDER):
                alike[_headers(read_bytes(path, file), file, earlier.encoding_of(file.partition("/")[2]))] = file
    checked, problems = [], list[Problem]()
    for given, content in uploads:
        try:
            name = _safe_name(given)
            headers = _headers(content, name, earlier.encoding_of(next(iter(earlier.files), name)))
            if same := [path.name for path in present.values() if _holds(path, content)]:
                raise refuse(name, f"it is already here, as {same[0]}", "Choose a newer export.")
            checked.append((name, content, alike.get(headers)))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return [_save(workspace, name, content, like, folder) for name, content, like in checked]


def _holds(path: Path, content: bytes) -> bool:
    return path.stat().st_size == len(content) and path.read_bytes() == content


def _safe_name(given: str) -> str:
    """Letters, digits, spaces, dashes and a table's suffix."""
    stem, dot, suffix = re.split(r"[/\\]", given)[-1].rpartition(".")
    if (dot + suffix).casefold() not in TABLE_SUFFIXES:
        raise refuse(given or "The file", "it is not a table that can be read", "Save it as CSV or XLSX.")
    stem = re.sub(r"[^\w ]+", "-", stem).encode()[:_MOST_NAME_BYTES].decode(errors="ignore").strip(" -")
    return f"{'export-' * bool(_RESERVED.match(stem))}{stem}.{suffix.casefold()}"


def _headers(content: bytes, name: str, encoding: str | None) -> frozenset[str]:
    tables = [table for table in find_tables(content, name, KNOWN_HEADERS, encoding) if table.cells.height]
    if not tables:
        raise refuse(name, "it has no rows", "Export it again.")
    return frozenset(header_key(header) for table in tables for header in table.headers)


def _free_name(name: str, taken: set[str]) -> str:
    names = (name if number == 1 else f"{Path(name).stem}-{number}{Path(name).suffix}" for number in count(1))
    return next(own for own in names if own.casefold() not in taken)


def _save(workspace: Path, name: str, content: bytes, like: str | None, folder: str) -> str:
    folder = like.partition("/")[0] if like else folder
    taken = {
        path.name.casefold() for path in (*list_exports(workspace).values(), *workspace.glob(f"{REMOVED_FOLDER}/*"))
    }
    (workspace / folder).mkdir(parents=True, exist_ok=True)
    with editing_sources(workspace) as sources:
        # An entry that names its one machine is no model for another file.
        entries = [own for own in _entries_of(sources, like) if "machine" not in own] if like else []
        start = re.fullmatch(rf"{folder}/([\w -]+)\*", entries[0]["files"]) if entries else None
        if start and not reads(entries[0], f"{folder}/{name}"):
            name = f"{start[1]}-{name}"
        file = f"{folder}/{_free_name(name, taken)}"
        if _entries_of(sources, file) != entries:
            for entry in reversed(entries):
                sources.insert(0, entry.unwrap() | {"files": file})
        with (workspace / file).open("xb") as saved:
            saved.write(content)
    return file


def _entries_of(sources: Any, file: str) -> list[Any]:
    """The first entry that fits the file, for each sheet."""
    by_sheet: dict[str | None, Any] = {}
    for entry in (own for own in sources if reads(own, file)):
        by_sheet.setdefault(entry.get("sheet"), entry)
    return list(by_sheet.values())


def remove_file(workspace: Path, file: str) -> Path:
    """Move an export to `removed/`, and drop the entries that read nothing else."""
    present = list_exports(workspace)
    if file not in present:
        raise TaskplanError("That file is no longer here.")
    path, removed = present.pop(file), workspace / REMOVED_FOLDER
    with editing_sources(workspace) as sources:
        for number in reversed(range(len(sources))):
            if reads(sources[number], file) and not any(
                reads(sources[number], other) for other in present if not other.startswith(LISTS_FOLDER)
            ):
                del sources[number]
        removed.mkdir(exist_ok=True)
        return path.rename(removed / _free_name(path.name, {own.name.casefold() for own in removed.iterdir()}))


def add_history(workspace: Path, uploads: list[tuple[str, bytes]], today: date) -> date | None:
    """Add new exports, unless a run would refuse them. Returns the day of the last record, if that is long ago."""
    files = add_files(workspace, uploads, HISTORY_FOLDER)
    inputs = read_inputs(workspace, today)
    if problems := [own for own in inputs.problems if own.file.startswith(tuple(files))]:
        for file in files:
            remove_file(workspace, file).unlink()
        raise InputError(problems)
    done = [own.records.filter(pl.col("date") <= today, status="done").select("date") for own in inputs.files]
    return end_long_ago(pl.concat(done), today, Dialogue()) if any(own.height for own in done) else None
