"""An earlier draft, and what the user has since changed in its `taskplan.toml`.

Each draft keeps a copy of what it wrote. Whatever now differs from that copy is the user's, and a redraft keeps it.
"""

import json
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from taskplan.drafting.columns.profiles import Profile
from taskplan.reading.columns.layout import Layout
from taskplan.reading.formats.any_format import TABLE_SUFFIXES
from taskplan.reading.formats.documents import parse_toml
from taskplan.reading.formats.files import decode, read_bytes, refuse
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.history.files import HISTORY_FOLDER, covers, files_under
from taskplan.reading.names import Renaming, header_key, key, suggestion
from taskplan.reading.workspace.mappings import SETTINGS_FILE
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.config.sources import Dialect, Source
from taskplan.schemas.problems import InputError, Problem, TaskplanError
from taskplan.schemas.tables.inputs import METERS_FOLDER
from taskplan.store.database.history import RESTORED_COPY

AS_DRAFTED_FILE = ".as-drafted.json"
LISTS_FOLDER = "lists"
"""Holds the copies of asset lists and PM schedules, which only a redraft reads. It moves any log from here to its folder."""

DOWNTIME_COLUMNS = ("machine", "component", "date", "kind", "downtime_hours")
"""Of the records that have a downtime. A draft keeps them, since a run reads none."""

Entry = dict[str, Any]


def with_changes(then: Entry, now: Entry, drafted: Entry) -> Entry:
    """`drafted`, with what was added, changed or removed between `then` and `now`."""
    merged = dict(drafted)
    for name in (name for name in then | now if then.get(name) != now.get(name)):
        if name not in now:
            merged.pop(name, None)
        elif all(isinstance(own, dict) for own in (then.get(name, {}), now[name], drafted.get(name))):
            merged[name] = with_changes(then.get(name, {}), now[name], drafted[name])
        else:
            merged[name] = now[name]
    return merged


@dataclass(frozen=True)
class Corrections:
    """A `[[sources]]` entry as it was drafted, and as it is now. Both are empty in a first draft."""

    then: Entry = field(default_factory=dict)
    now: Entry = field(default_factory=dict)

    def has(self, setting: str, code: str | None = None) -> bool:
        """Whether the user has settled this setting, or this code under it."""
        then, now = self.then.get(setting), self.now.get(setting)
        if code is not None:
            then, now = (then or {}).get(code), (now or {}).get(code)
        return now is not None and now != then

    def over(self, drafted: Entry) -> Entry:
        entry = with_changes(self.then, self.now, drafted) | {"unused": drafted.get("unused")}
        entry = {name: value for name, value in entry.items() if name not in ("files", "sheet")}  # Written last.
        if labour := self.now.get("columns", {}).keys() & {"labour_minutes", "labour_hours"}:
            other_unit = {"labour_minutes", "labour_hours"} - labour
            entry["columns"] = {name: own for name, own in entry["columns"].items() if name not in other_unit}
        if entry.get("exclude"):
            parts = set(map(key, entry.get("keywords") or ()))
            entry["exclude"] = {name: own for name, own in entry["exclude"].items() if key(name) in parts}
        return entry

    def undone(self, entry: Entry) -> Entry:
        """The entry without the corrections, so that the next redraft sees them too."""
        return with_changes(self.now, self.then, entry)

    def settled_columns(
        self, table: RawTable, profiles: list[Profile]
    ) -> tuple[dict[str, list[Profile]], list[Profile]]:
        """The columns of each role that the entry names or has lost, and the columns that the user wants unread."""
        source = Source(files="*", columns=self.now.get("columns", {}))
        layout, by_place = Layout(table, source, {}), {column.place: column for column in profiles}
        moved = [header for name, header in source.named_columns if self.has("columns", name)]
        given: dict[str, list[Profile]] = {
            _role(name): [] for name in self.then.get("columns", {}).keys() - source.columns.keys()
        }
        for name, header in source.named_columns:
            if (place := layout.find(header)) is None:
                message = f"there is no column {header!r}, which its source names as the {name}"
                raise refuse(
                    table.place, message, f"{suggestion(header, table.headers)}Fix `columns` in {SETTINGS_FILE}."
                )
            if self.has("columns", name) or header not in moved:
                given.setdefault(_role(name), []).append(by_place[place])
        unused = set(map(header_key, self.now.get("unused", ()))) - set(map(header_key, self.then.get("unused", ())))
        return given, [own for own in profiles if header_key(own.header) in unused]


def _role(name: str) -> str:
    return "labour" if name.startswith("labour") else name


@dataclass
class Earlier:
    """The workspace that a redraft builds on. Empty for a first draft."""

    as_drafted: dict[str, Any] = field(default_factory=dict)
    """The `settings`, each of the `tables` as text, the `comments`, the `answers` and so on of the last draft."""
    settings: Entry = field(default_factory=dict)
    text: str = ""
    """Of `taskplan.toml`."""
    files: dict[str, Path] = field(default_factory=dict)
    """The exports, by their path below their folder."""
    folders: dict[str, list[str]] = field(default_factory=dict)

    def entry_of(self, file: str, sheet: str | None, settings: Entry | None = None) -> Entry:
        """The entry that reads a table, as a run would choose it."""
        fitting = (
            entry
            for folder in self.folders.get(file, ())
            for entry in (self.settings if settings is None else settings).get("sources", ())
            if entry.get("files") and covers(Source(files=entry["files"]), f"{folder}/{file}")
            if sheet is None or key(entry.get("sheet", sheet)) == key(sheet)
        )
        return min(fitting, key=lambda entry: "sheet" not in entry, default={})

    def corrections_of(self, table: RawTable) -> Corrections:
        now = self.entry_of(table.file, table.grid.sheet)
        then = self.entry_of(table.file, table.grid.sheet, self.as_drafted.get("settings", {}))
        if now.get("files") != then.get("files") and "*" not in now.get("files", ""):
            then = {}  # An entry that was added for this one file is no correction of a wider one.
        dialect = {name: self.settings[name] for name in Dialect.model_fields if name in self.settings}
        return Corrections(then, dialect | now) if now else Corrections()

    def leaves_out(self, table: RawTable) -> bool:
        """Whether the user has removed a sheet's entry, and kept that of another sheet of its file."""
        was_read = self.entry_of(table.file, table.grid.sheet, self.as_drafted.get("settings", {}))
        return bool(was_read and self.entry_of(table.file, None) and not self.entry_of(table.file, table.grid.sheet))

    @property
    def renaming(self) -> Renaming:
        entries = self.settings.get("sources", ())
        return Renaming(pair for entry in entries for pair in entry.get("renamed", {}).items())

    def encoding_of(self, file: str) -> str | None:
        return self.entry_of(file, None).get("encoding") or self.settings.get("encoding")


def list_exports(workspace: Path) -> dict[str, Path]:
    """The files that a redraft reads, by their path within the workspace."""
    files = files_under(workspace, HISTORY_FOLDER, METERS_FOLDER, LISTS_FOLDER).items()
    return {
        file: path
        for file, path in files
        if path.suffix.casefold() in TABLE_SUFFIXES and not RESTORED_COPY.search(file)
    }


def read_earlier(workspace: Path) -> Earlier:
    earlier = Earlier()
    for file, path in list_exports(workspace).items():
        folder, _, name = file.partition("/")
        earlier.files.setdefault(name, path)
        earlier.folders.setdefault(name, []).extend([folder] * (folder != LISTS_FOLDER))
    if not earlier.files:
        raise TaskplanError(f"{workspace} has no exports to draft from. Start with `taskplan init DIR --from FILE`.")
    if (workspace / AS_DRAFTED_FILE).exists():
        try:
            earlier.as_drafted = dict(json.loads(read_bytes(workspace / AS_DRAFTED_FILE, AS_DRAFTED_FILE)))
        except (ValueError, TypeError):
            fix = "Remove it. All that is not marked as assumed is then taken to be yours, and kept."
            raise InputError([Problem(AS_DRAFTED_FILE, "it is damaged", fix)]) from None
    if (workspace / SETTINGS_FILE).exists():
        content = read_bytes(workspace / SETTINGS_FILE, SETTINGS_FILE)
        parse_toml(content, SETTINGS_FILE, Settings)
        earlier.text = decode(content, SETTINGS_FILE)[0].replace("\r\n", "\n")
        earlier.settings = tomllib.loads(earlier.text)
    return earlier
