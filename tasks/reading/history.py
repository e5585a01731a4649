"""Reading the files under `history/`."""

from fnmatch import fnmatchcase
from pathlib import Path

import polars as pl

from taskplan.schemas.config.sources import Source
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.tables.inputs import Fleet, HistoryFile
from taskplan.tasks.reading.exports import HEADERS, SECOND_CHOICE_DATE
from taskplan.tasks.reading.files import read_bytes, refuse, sha256
from taskplan.tasks.reading.fleet import SETTINGS_FILE
from taskplan.tasks.reading.forms import TABLE_SUFFIXES
from taskplan.tasks.reading.layout import Layout
from taskplan.tasks.reading.records import read_records
from taskplan.tasks.reading.tables import find_tables

HISTORY_FOLDER = "history"
_NOT_DATA = ("~$", ".", "thumbs.db", "desktop.ini", "readme", "license")
"""Lock files of Excel and LibreOffice, and what operating systems leave behind."""


def read_history(workspace: Path, fleet: Fleet) -> tuple[list[HistoryFile], list[Problem], list[Problem]]:
    """The files that could be read, why the others could not, and warnings."""
    files, warnings = [], []
    problems: list[Problem] = []
    paths = {path.relative_to(workspace).as_posix(): path for path in sorted((workspace / HISTORY_FOLDER).rglob("*"))}
    for file, path in paths.items():
        if path.is_dir() or any(part.casefold().startswith(_NOT_DATA) for part in file.split("/")):
            continue
        source = next((source for source in fleet.settings.sources if _covers(source, file)), None)
        if source is None and path.suffix.casefold() not in (*TABLE_SUFFIXES, ".xls"):
            warnings.append(Problem(file, "it is not read", "History files are CSV, TSV, XLSX or Parquet."))
            continue
        try:
            files.append(_read_file(path, file, source or Source(files=file), fleet))
        except InputError as error:
            problems += error.problems
    warnings += [
        Problem(SETTINGS_FILE, f"no file matches the source {source.files!r}", "Check its `files`.")
        for source in fleet.settings.sources
        if not any(_covers(source, file) for file in paths)
    ]
    return files, problems, warnings


def _read_file(path: Path, file: str, source: Source, fleet: Fleet) -> HistoryFile:
    content = read_bytes(path, file)
    expected = [
        *source.columns.values(),
        SECOND_CHOICE_DATE,
        *(header for headers in HEADERS.values() for header in headers),
    ]
    layouts = [
        Layout(table, source)
        for table in find_tables(content, file, expected, fleet.settings.dialect_of(source).encoding, source.sheet)
    ]
    if not layouts:
        raise refuse(file, "it is empty", "Export it again, or remove it.")
    # A sheet that looks like history must be read or refused, never passed over.
    chosen = [layout for layout in layouts if not {"date", "machine"} & set(layout.missing)] or layouts[:1]
    for layout in chosen:
        layout.require_complete()
    sheets = [read_records(layout, fleet) for layout in chosen]
    notes = [note for sheet in sheets for note in sheet.notes]
    notes += [
        f"sheet {layout.table.grid.sheet!r} holds no history, and is not read."
        for layout in layouts
        if layout not in chosen
    ]
    notes += [note for layout in chosen for note in layout.table.notes]
    records, rejected = pl.concat(sheet.records for sheet in sheets), pl.concat(sheet.rejected for sheet in sheets)
    rows_read = sum(layout.table.cells.height for layout in chosen)
    return HistoryFile(file, sha256(content), path.stat().st_mtime, rows_read, records, rejected, tuple(notes))


def _covers(source: Source, file: str) -> bool:
    pattern = source.files.replace("\\", "/").removeprefix("./").casefold()
    names = (file.casefold(), file.casefold().removeprefix(f"{HISTORY_FOLDER}/"))
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)
