"""Reading the files under `history/` and `meters/`."""

from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import polars as pl

from taskplan.reading.columns.column_report import column_use, warn_of_unused
from taskplan.reading.columns.layout import Layout
from taskplan.reading.formats.any_format import TABLE_SUFFIXES
from taskplan.reading.formats.files import read_bytes, refuse, sha256
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.history.copies import find_copies
from taskplan.reading.history.corrections import is_rejected_list, read_corrections, without_corrected
from taskplan.reading.history.read_cache import ReadCache, reading_context, with_memo
from taskplan.reading.history.sheets import applicable, choose_sheets, history_tables
from taskplan.reading.records.rows import read_records
from taskplan.reading.workspace.fleet import SETTINGS_FILE
from taskplan.schemas.config.sources import Source
from taskplan.schemas.findings import Finding
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.tables.inputs import METERS_FOLDER, Fleet, HistoryFile, is_meter_file
from taskplan.store.database.history import RESTORED_COPY

HISTORY_FOLDER = "history"
_NOT_DATA = ("~$", ".", "thumbs.db", "desktop.ini", "readme", "license")
"""Lock files of Excel and LibreOffice, and what operating systems leave behind."""


def read_history(
    workspace: Path, fleet: Fleet, read_cache: ReadCache | None = None
) -> tuple[list[HistoryFile], list[Problem], list[Problem]]:
    """The files that could be read, why the others could not, and warnings. One that `read_cache` recalls is not read again."""
    files, warnings, context = [], [], reading_context(fleet)
    problems: list[Problem] = []
    corrections: list[pl.DataFrame] = []
    paths = files_under(workspace, HISTORY_FOLDER, METERS_FOLDER)
    for file, path in paths.items():
        if not _sources(fleet, file) and path.suffix.casefold() not in (*TABLE_SUFFIXES, ".xls"):
            kind = "Meter" if is_meter_file(file) else "History"
            warnings.append(
                Problem(file, "it is not read", f"{kind} files are CSV, TSV, XLSX or Parquet.", code="file_not_read")
            )
            continue
        try:
            recalled = read_cache.recall(file, path, context) if read_cache else None
            files.append(recalled or with_memo(_read_file(file, paths, fleet, corrections), context))
        except InputError as error:
            problems += error.problems
    if corrections:  # They change how other files read, so nothing is remembered.
        if any(file.stored_reading for file in files):
            return read_history(workspace, fleet)
        files = [replace(without_corrected(file, pl.concat(corrections)), memo=None) for file in files]
    warnings += [warning for file in files for warning in file.warnings]
    return files, problems, warnings + _warn_of_idle_entries(fleet, list(paths))


def files_under(workspace: Path, *folders: str) -> dict[str, Path]:
    """The files that may hold data, by their path within the workspace."""
    found = {
        path.relative_to(workspace).as_posix(): path
        for folder in folders
        for path in sorted((workspace / folder).rglob("*"))
    }
    return {
        file: path
        for file, path in found.items()
        if not path.is_dir() and not any(part.casefold().startswith(_NOT_DATA) for part in file.split("/"))
    }


def _read_file(file: str, paths: dict[str, Path], fleet: Fleet, corrections: list[pl.DataFrame]) -> HistoryFile:
    """A corrected list of rejects adds those that it puts right to `corrections`."""
    content, sources = read_bytes(paths[file], file), _sources(fleet, file)
    tables = history_tables(content, file, sources, fleet)
    identity = (file, sha256(content), paths[file].stat().st_mtime)
    if is_rejected_list(tables[0]):
        if is_meter_file(file):
            raise refuse(file, "it is a list of rejected rows", "Move it into history/, even if its rows are readings.")
        rows, fixed = read_corrections(tables[0], cache(lambda export: _layouts(export, paths, fleet)), fleet)
        corrections.append(fixed)
        note = "a list of rejected rows. Those corrected under `original` are read as their export is; the rest are ignored."
        return HistoryFile(
            *identity,
            tables[0].cells.height,
            rows.records,
            rows.rejected,
            (Finding("note", "corrected_rejects", note),),
            tuple(rows.warnings),
            readings=rows.readings,
        )
    return read_tables(identity, tables, sources, fleet)


def read_tables(
    identity: tuple[str, str, float], tables: list[RawTable], sources: list[Source], fleet: Fleet
) -> HistoryFile:
    """Read the tables of one file or query. `identity` is its name, its hash and when it was saved."""
    sheets = choose_sheets(tables, sources, fleet)
    layouts = sheets.layouts
    read = [read_records(layout, fleet, copies) for layout, copies in zip(layouts, find_copies(layouts), strict=True)]
    notes = [*(note for rows in read for note in rows.notes), *sheets.notes]
    notes += [note for layout in layouts for note in layout.table.notes]
    warnings = [*sheets.warnings, *(warning for rows in read for warning in rows.warnings)]
    warnings += [warning for layout in layouts for warning in warn_of_unused(layout, has_entry=bool(sources))]
    return HistoryFile(
        *identity,
        rows_read=sum(layout.table.cells.height for layout in layouts),
        records=pl.concat(rows.records for rows in read),
        rejected=pl.concat(rows.rejected for rows in read),
        notes=tuple(notes),
        warnings=tuple(warnings),
        columns=tuple(map(column_use, layouts)),
        readings=pl.concat(rows.readings for rows in read),
    )


def _layouts(file: str, paths: dict[str, Path], fleet: Fleet) -> list[Layout]:
    """How an export is read. Nothing if it is gone or refused, which is reported with the export itself."""
    if file not in paths:
        return []
    sources = _sources(fleet, file)
    try:
        return choose_sheets(
            history_tables(read_bytes(paths[file], file), file, sources, fleet), sources, fleet
        ).layouts
    except InputError:
        return []


def _warn_of_idle_entries(fleet: Fleet, files: list[str]) -> list[Problem]:
    used = set()
    for file in files:
        has_sheets = file.casefold().endswith((".xlsx", ".xlsm", ".xls"))
        used |= {id(source) for source in _sources(fleet, file)[: None if has_sheets else 1]}
    warnings = []
    for number, source in enumerate(fleet.settings.sources, 1):
        if source.query:
            continue
        if not any(covers(source, file) for file in files):
            warnings.append(
                Problem(
                    SETTINGS_FILE,
                    f"no file matches the source {source.files!r}",
                    "Check its `files`.",
                    code="source_matches_no_file",
                )
            )
        elif id(source) not in used:
            message = f"source {number}, for {source.files!r}, is never used: an earlier entry takes each of its files"
            warnings.append(Problem(SETTINGS_FILE, message, "Move it up, or merge the two.", code="source_never_used"))
    return warnings


def _sources(fleet: Fleet, file: str) -> list[Source]:
    if RESTORED_COPY.search(file):  # It is in our own columns, whatever a wide pattern says.
        return []
    return applicable([source for source in fleet.settings.sources if covers(source, file)])


def covers(source: Source, file: str) -> bool:
    pattern = source.files.replace("\\", "/").removeprefix("./").casefold()
    if is_meter_file(file) and not pattern.startswith(METERS_FOLDER):  # A wide pattern is meant for history.
        return False
    names = (file.casefold(), file.casefold().removeprefix(f"{HISTORY_FOLDER}/"))
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)
