"""Editing `taskplan.toml`, with its comments and order kept."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomlkit

from taskplan.reading.formats.documents import parse_toml
from taskplan.reading.formats.files import decode, read_bytes
from taskplan.reading.history.files import covers
from taskplan.reading.workspace.mappings import SETTINGS_FILE
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.config.sources import Source
from taskplan.store.published.folder import replace_file


@contextmanager
def editing_sources(workspace: Path) -> Iterator[Any]:
    with editing_settings(workspace) as document:
        yield document.setdefault("sources", tomlkit.aot())


@contextmanager
def editing_settings(workspace: Path) -> Iterator[Any]:
    """The settings as they are now. They are saved if they were changed, and are still valid."""
    path = workspace / SETTINGS_FILE
    content = read_bytes(path, SETTINGS_FILE) if path.exists() else b""
    parse_toml(content, SETTINGS_FILE, Settings)
    text = decode(content, SETTINGS_FILE)[0]
    document = tomlkit.parse(text)
    yield document
    if (edited := tomlkit.dumps(document)).strip() != text.strip():
        parse_toml(edited.encode(), SETTINGS_FILE, Settings)
        replace_file(path, edited.encode())


def reads(entry: Mapping[str, Any], file: str) -> bool:
    """Whether the entry fits this path within the workspace."""
    return "files" in entry and covers(Source(files=str(entry["files"])), file)


def put(entry: Any, setting: str, name: str, value: object) -> None:
    """Set one key of an entry's table, or with None remove it."""
    if value is not None:
        if setting not in entry:
            entry[setting] = tomlkit.inline_table()
        entry[setting][name] = value
    elif name in entry.get(setting, ()):
        del entry[setting][name]
