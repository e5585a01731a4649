"""Writing a drafted workspace's files."""

import csv
import io
import json
import os
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pandera.polars as pa

from taskplan.schemas.config.sources import Source
from taskplan.schemas.problems import TaskplanError
from taskplan.tasks.workspaces.drafting.exports import Export, Exports

_INTRODUCTION = """\
# Drafted by `taskplan init --from`. Everything here, and in the tables beside it, is yours to change.
# In those tables, `assumed` names the figures of a row that were not measured: put in the real ones, and clear it.
# Drop each new export into history/, under a new name that fits `files` below.
"""
_LINE_LENGTH = 110
_KEEPS_TEXT = "\u200b"
"""Before a cell, it keeps a spreadsheet from taking the cell for a formula. Our readers drop it."""


def table_text(schema: pa.DataFrameSchema, rows: list[dict[str, Any]]) -> str:
    """The rows as CSV, with the columns that are required or in use."""
    used = (
        name for name, column in schema.columns.items() if not column.nullable or any(row.get(name) for row in rows)
    )
    columns = [*(name for name in used if name != "assumed"), "assumed"]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = (row.get(name) for name in columns)
        writer.writerow(
            _KEEPS_TEXT + cell if isinstance(cell, str) and re.match("[=+@-]", cell) else cell for cell in cells
        )
    return text.getvalue()


def settings_text(settings: Mapping[str, Any], exports: Exports) -> str:
    blocks = [_INTRODUCTION + "".join(f"{name} = {value}\n" for name, value in settings.items())]
    logs = [*exports.history, *exports.meters]
    for export in logs:
        for place in _places(export, logs, exports.several_sheets):
            entry = {name: value for name in Source.model_fields if (value := (place | export.entry).get(name))}
            blocks.append(_entry_text({"files": entry["files"]} | entry))
    return "\n".join(blocks)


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


def _entry_text(entry: dict[str, Any]) -> str:
    lines, sections = ["[[sources]]"], []
    for name, value in entry.items():
        line = f"{name} = {_toml(value)}"
        if isinstance(value, dict) and len(line) > _LINE_LENGTH:
            sections += ["", f"[sources.{name}]", *(f"{_key(own)} = {_toml(item)}" for own, item in value.items())]
        else:
            lines.append(line)
    return "\n".join(lines + sections) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(name)} = {_toml(item)}" for name, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def write_files(workspace: Path, texts: dict[str, str], exports: Exports) -> None:
    """Write the texts and copy the exports. An export that is already in its place stays as it is."""
    logs = [*exports.history, *exports.meters]
    copies = {workspace / log.folder / table.file: exports.paths[table.file] for log in logs for table in log.tables}
    copies = {copy: path for copy, path in copies.items() if not (copy.exists() and copy.samefile(path))}
    if taken := [str(copy) for copy in copies if copy.exists()]:
        raise TaskplanError(f"{', '.join(taken)} is already there. Name a new or empty folder.")
    contents = {workspace / name: text.encode() for name, text in texts.items()}
    for path, content in (contents | {copy: path.read_bytes() for copy, path in copies.items()}).items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
