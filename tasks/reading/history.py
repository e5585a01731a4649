"""Reading the files under `history/`."""

from fnmatch import fnmatchcase
from pathlib import Path

from taskplan.schemas.inputs import Fleet, HistoryFile
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.sources import Source
from taskplan.tasks.reading.files import read_bytes
from taskplan.tasks.reading.fleet import SETTINGS_FILE
from taskplan.tasks.reading.grids import TABLE_SUFFIXES
from taskplan.tasks.reading.records import read_history_file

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
            files.append(read_history_file(read_bytes(path, file), file, path.stat().st_mtime, source, fleet))
        except InputError as error:
            problems += error.problems
    warnings += [
        Problem(SETTINGS_FILE, f"no file matches the source {source.files!r}", "Check its `files`.")
        for source in fleet.settings.sources
        if not any(_covers(source, file) for file in paths)
    ]
    return files, problems, warnings


def _covers(source: Source, file: str) -> bool:
    pattern = source.files.replace("\\", "/").removeprefix("./").casefold()
    names = (file.casefold(), file.casefold().removeprefix(f"{HISTORY_FOLDER}/"))
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)
