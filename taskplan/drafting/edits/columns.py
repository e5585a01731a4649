"""Correcting which column holds what, and what its codes mean."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from taskplan.drafting.edits.settings import editing_settings, editing_sources, put, reads
from taskplan.drafting.sources.earlier_draft import LISTS_FOLDER
from taskplan.reading.history.files import HISTORY_FOLDER
from taskplan.reading.names import key
from taskplan.schemas.formats.survey import Code, SurveyedTable
from taskplan.schemas.problems import TaskplanError


def correct_table(
    workspace: Path,
    table: SurveyedTable,
    columns: Mapping[str, list[str]],
    meanings: list[tuple[Code, str]],
    date_order: str | None,
) -> None:
    """Write what differs from the survey into the table's entries. The rest is thereby confirmed, and no longer a doubt."""
    changed = {role: headers for role, headers in columns.items() if headers != table.columns.get(role, [])}
    chosen = [header for headers in changed.values() for header in headers]
    if unknown := [header for header in chosen if header not in table.samples]:
        raise TaskplanError(f"{table.place} has no column {unknown[0]!r}.")
    if twice := [header for header in chosen if chosen.count(header) > 1]:
        raise TaskplanError(f"{twice[0]!r} is chosen twice. A column can hold only one thing.")
    if table.use == "asset list" and "date" not in columns:
        with editing_settings(workspace) as settings:
            for file in table.files if changed else ():
                before = settings.unwrap().get("asset_columns", {}).get(file, {})
                given = {role: own for role, own in before.items() if own not in chosen}
                inline = tomlkit.inline_table()
                inline.update(given | {role: "".join(own[:1]) for role, own in changed.items()})
                put(settings, "asset_columns", file, inline)
        return
    with editing_sources(workspace) as sources:
        for entry in [_entry_of(sources, file, table) for file in table.files]:
            for role, headers in changed.items():
                _set_column(entry, role, headers, table.columns.get(role, []))
            for code, meaning in (pair for pair in meanings if pair[0].meaning != pair[1]):
                if code.code:
                    put(entry, code.setting, code.code, meaning)
                else:
                    entry["kind"] = meaning
            if date_order and date_order != table.date_order:
                entry["date_order"] = date_order
            # Another column has other codes, which nobody has seen yet.
            seen = [] if changed.keys() & {"kind", "status"} else ["kind", "kinds", "statuses"]
            for topic in (*seen, *(f"{role}_column" for role in columns)):
                put(entry, "doubts", topic, None)
    for file in table.files:
        listed, logged = workspace / LISTS_FOLDER / file, workspace / HISTORY_FOLDER / file
        if listed.exists() and not logged.exists():
            logged.parent.mkdir(parents=True, exist_ok=True)
            listed.rename(logged)


def _entry_of(sources: Any, file: str, table: SurveyedTable) -> Any:
    """The entry that reads the table, which is added if there is none."""
    path = f"{HISTORY_FOLDER}/{file}"
    for entry in sorted(sources, key=lambda own: "sheet" not in own):
        is_its_sheet = table.sheet is None or key(entry.get("sheet", table.sheet)) == key(table.sheet)
        if is_its_sheet and reads(entry, path) and (table.use == "work orders" or entry["files"] == path):
            return entry
    sources.insert(0, {"files": path} | ({"sheet": table.sheet} if table.sheet else {}))
    return sources[0]


def _set_column(entry: Any, role: str, headers: list[str], before: list[str]) -> None:
    for other, named in list(entry.get("columns", {}).items()):
        if named in headers or (headers and other.startswith("labour") and role.startswith("labour")):
            put(entry, "columns", other, None)
    put(entry, "columns", role, headers if len(headers) > 1 else next(iter(headers), None))
    if not headers:  # Or a well-known header would still be recognised.
        entry["unused"] = list(dict.fromkeys([*entry.get("unused", ()), *before]))
