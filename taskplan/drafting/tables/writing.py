"""Writing a drafted workspace's files."""

import csv
import io
import os
import re
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path
from typing import Any

import pandera.polars as pa

from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.sources.earlier_draft import LISTS_FOLDER, Earlier, Entry, with_changes
from taskplan.drafting.sources.exports import Export, Exports, Offer
from taskplan.reading.history.files import covers
from taskplan.reading.names import tidy
from taskplan.schemas.config.sources import Source
from taskplan.schemas.config.toml_text import toml, toml_key
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.wording import counted

_INTRODUCTION = """\
# Drafted by `taskplan init --from`. Everything here, and in the tables beside it, is yours to change.
# In those tables, `assumed` names the figures of a row that were not measured: put in the real ones, and clear it.
# After correcting a column or a code here, run `taskplan init DIR --redraft`. It keeps all that you changed.
# Drop each new export into history/, under a new name that fits `files` below.
"""
BEFORE_REDRAFT_FOLDER = "before-redraft"
_LINE_LENGTH = 110
_EXAMPLE_LENGTH = 50
_KEEPS_TEXT = "\u200b"
"""Before a cell, it keeps a spreadsheet from taking the cell for a formula. Our readers drop it."""


def table_text(schema: pa.DataFrameSchema, rows: list[dict[str, Any]], headers: Sequence[str] = ()) -> str:
    """The rows as CSV, with these headers and the columns that are required or in use."""
    used = (
        name for name, column in schema.columns.items() if not column.nullable or any(row.get(name) for row in rows)
    )
    columns = [*(name for name in dict.fromkeys([*headers, *used]) if name != "assumed"), "assumed"]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = (row.get(name) for name in columns)
        writer.writerow(
            _KEEPS_TEXT + cell if isinstance(cell, str) and re.match("[=+@-]", cell) else cell for cell in cells
        )
    return text.getvalue()


def notes_text(dialogue: Dialogue) -> str:
    """All that drafting has to say, as the comments that head `taskplan.toml`."""
    lines = _INTRODUCTION.splitlines()
    for heading, notes in (("In doubt", dialogue.doubts), ("Guessed", dialogue.guesses), ("Found", dialogue.findings)):
        lines += ["#", f"# {heading}:"] * bool(notes)
        for note in notes:
            lines += textwrap.wrap(
                tidy(note), _LINE_LENGTH, initial_indent="# - ", subsequent_indent="#   ", break_on_hyphens=False
            )
    return "\n".join(lines) + "\n"


def all_settings(drafted: Entry, exports: Exports, earlier: Earlier) -> tuple[Entry, Entry]:
    """The settings with the user's changes, and as they would be without them."""
    logs = [*exports.history, *exports.meters]
    read = [earlier.entry_of(table.file, table.grid.sheet) for export in logs for table in export.tables]
    # Such as queries. They come first, since the first entry that fits a file reads it.
    entries = [entry for entry in earlier.settings.get("sources", ()) if entry not in read]
    uncorrected = []
    for export in logs:
        places = _places(export, logs, exports.several_sheets)
        earlier_entry = earlier.entry_of(export.tables[0].file, export.tables[0].grid.sheet)
        if earlier_entry and len(places) == 1 and read.count(earlier_entry) == len(export.tables):
            others = {f"{log.folder}/{own.file}" for log in logs for own in log.tables}
            others -= {f"{export.folder}/{own.file}" for own in export.tables}
            if not any(covers(Source(files=earlier_entry["files"]), file) for file in others):
                places[0]["files"] = earlier_entry["files"]
        for place in places:
            entries.append(_in_order(export.entry | place) | {"offers": export.offers})
            uncorrected.append(_in_order(export.corrections.undone(export.entry) | place))
    then, now = (own | {"sources": None} for own in (earlier.as_drafted.get("settings", {}), earlier.settings))
    return with_changes(then, now, drafted) | {"sources": entries}, drafted | {"sources": uncorrected}


def _in_order(entry: Entry) -> Entry:
    return {
        name: entry[name] for name in ("files", *Source.model_fields) if entry.get(name) or entry.get(name) is False
    }


def settings_text(settings: Entry) -> str:
    own = "".join(f"{toml_key(name)} = {toml(value)}\n" for name, value in settings.items() if name != "sources")
    return "\n".join(filter(None, [own, *map(_entry_text, settings["sources"])]))


def _places(export: Export, logs: list[Export], several_sheets: set[str]) -> list[dict[str, str | None]]:
    """The `files` and `sheet` of its entries: the widest pattern that takes in no other export, so that the next one fits too."""
    files = sorted({table.file for table in export.tables})
    others = {table.file for log in logs if log.folder == export.folder for table in log.tables} - set(files)
    sheets = {table.grid.sheet if table.file in several_sheets else None for table in export.tables}
    start = re.sub(r"[\d\W_]*$", "", os.path.commonprefix([Path(file).stem for file in files]))  # noqa: RUF071
    has_one_layout = all(table.file not in several_sheets for table in export.tables) or len(files) == 1
    for pattern in ("*", f"{start}*") if has_one_layout and "machine" not in export.entry else ():
        is_shared = any(table.file in files for log in logs if log is not export for table in log.tables)
        if not is_shared and not any(fnmatchcase(other.casefold(), pattern.casefold()) for other in others):
            return [{"files": f"{export.folder}/{pattern}", "sheet": sheet} for sheet in sorted(sheets, key=str)]
    return [
        {"files": f"{export.folder}/{table.file}", "sheet": table.grid.sheet if table.file in several_sheets else None}
        for table in export.tables
    ]


def _offers_text(keywords: dict[str, list[str]], offers: list[Offer]) -> list[str]:
    lines = ["", "[sources.keywords]", *(f"{toml_key(name)} = {toml(own)}" for name, own in keywords.items())]
    lines.append("# These count as other work. Uncomment each that is a part, then run `taskplan init` with --redraft.")
    for name, own, records, examples in offers:
        shown = ", ".join(toml(tidy(text)[:_EXAMPLE_LENGTH]) for text in examples)
        lines.append(f"# {toml_key(name)} = {toml(own)}  # {counted(records, 'order')}, such as {shown}")
    return lines


def _entry_text(entry: dict[str, Any]) -> str:
    lines, entry = ["[[sources]]"], dict(entry)
    offers = entry.pop("offers", None)
    sections = _offers_text(entry.pop("keywords", {}), offers) if offers else []
    for name, value in entry.items():
        line = f"{name} = {toml(value)}"
        if isinstance(value, dict) and (len(line) > _LINE_LENGTH or name == "doubts"):
            sections += ["", f"[sources.{name}]", *(f"{toml_key(own)} = {toml(item)}" for own, item in value.items())]
        else:
            lines.append(line)
    return "\n".join(lines + sections) + "\n"


def write_files(workspace: Path, texts: dict[str, str], exports: Exports) -> None:
    """Write the texts and copy the exports. An export that is already in its place stays as it is."""
    logs = [*exports.history, *exports.meters]
    copies = {workspace / log.folder / table.file: exports.paths[table.file] for log in logs for table in log.tables}
    lists = {table.file for own in (*exports.assets, *exports.schedules) for table in own.tables}
    copies |= {
        workspace / LISTS_FOLDER / file: exports.paths[file]
        for file in lists
        if exports.paths[file] not in copies.values()
    }
    copies = {copy: path for copy, path in copies.items() if not (copy.exists() and copy.samefile(path))}
    if taken := [str(copy) for copy in copies if copy.exists()]:
        raise TaskplanError(f"{', '.join(taken)} is already there. Name a new or empty folder.")
    contents = {workspace / name: text.encode() for name, text in texts.items()}
    for path, content in (contents | {copy: path.read_bytes() for copy, path in copies.items()}).items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)


def keep_copies(workspace: Path, names: Iterable[str]) -> Path:
    """Copy these files, and return the new folder that has them."""
    folders = (workspace / BEFORE_REDRAFT_FOLDER / str(number) for number in count(1))
    kept = next(folder for folder in folders if not folder.exists())
    kept.mkdir(parents=True)
    for name in (name for name in names if (workspace / name).exists()):
        shutil.copy2(workspace / name, kept / name)
    return kept


def rewrite_files(workspace: Path, texts: dict[str, str], exports: Exports) -> None:
    """Write the texts, and put each log that was among the lists in its own folder."""
    for name, text in texts.items():
        (workspace / name).write_bytes(text.encode())
    places = {(log.folder, table.file) for log in (*exports.history, *exports.meters) for table in log.tables}
    listed = {file for _, file in places if exports.paths[file] == workspace / LISTS_FOLDER / file}
    for folder, file in (place for place in places if place[1] in listed):
        (workspace / folder / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(exports.paths[file], workspace / folder / file)
    for file in listed:
        exports.paths[file].unlink()
