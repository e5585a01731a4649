"""Keeping what the user has entered in a drafted table, when it is drafted again."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandera.polars as pa
import polars as pl

from taskplan.drafting.sources.earlier_draft import Earlier
from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.cells.reader import CellReader
from taskplan.reading.formats.files import read_bytes
from taskplan.reading.formats.tables import find_tables
from taskplan.reading.names import TYPED, Renaming, header_key, key
from taskplan.reading.workspace.own_tables import locate, read_own_table
from taskplan.schemas.config.sources import Dialect, ReadingSettings
from taskplan.schemas.problems import InputError
from taskplan.schemas.tables.assumed import assumed_columns
from taskplan.schemas.tables.columns import dtypes
from taskplan.schemas.tables.inputs import CREWS, MACHINES, TASKS, WRITTEN_CALENDAR

Row = dict[str, Any]
SCHEMAS = {"machines": MACHINES, "tasks": TASKS, "crews": CREWS, "calendar": WRITTEN_CALENDAR}
_KEYS = {
    "machines": ("machine",),
    "tasks": ("component", "model", "machine", "machines"),
    "crews": ("crew", "site"),
    "calendar": ("site", "crew"),
}


@dataclass
class OwnRows:
    """A table as it was drafted, and as it is now. Both are empty in a first draft."""

    name: str
    then: list[Row] = field(default_factory=list)
    now: list[Row] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    is_left_alone: bool = False
    """A workbook, or a table with other columns than ours, is never rewritten."""

    def over(self, drafted: list[Row]) -> list[Row]:
        """The drafted rows, with the user's cells and rows, and without the rows that the user removed."""
        then, now, new = (self._by_key(rows) for rows in (self.then, self.now, drafted))
        merged = {name: row for name, row in new.items() if name in now or name not in then}
        for name, row in now.items():
            if name not in then:
                merged[name] = row
            elif changed := self._changed(row, then[name]):
                # A part keeps its figures where it is now drafted for other models.
                heirs = [own for own in new if own not in then and own not in now and own[0] == name[0]]
                for heir in [name] if name in new else heirs:
                    merged[heir] = _with_cells(merged[heir], row, changed)
                if name not in new and not heirs:
                    merged[name] = row
        return list(merged.values())

    def undone(self, rows: list[Row]) -> list[Row]:
        """The rows without the user's changes, so that the next redraft sees those too."""
        return OwnRows(self.name, self.now, self.then, self.headers).over(rows)

    def renamed(self, renaming: Renaming) -> "OwnRows":
        """The tasks under their new names. Of two that are merged, the one that keeps its name has the first say."""
        then, now = self._by_key(self.then), self._by_key(self.now)
        components = {name: renaming(row.get("component", "")) for name, row in (then | now).items()}
        new_then: dict[tuple[object, ...], Row] = {}
        new_now: dict[tuple[object, ...], Row] = {}
        for name in sorted(now | then, key=lambda own: key(components[own]) != own[0]):
            component = components[name]
            heir = (key(component), *name[1:])
            if component == OTHER_WORK:
                continue
            if heir not in new_now:
                for old, new in ((then, new_then), (now, new_now)):
                    if name in old:
                        new[heir] = old[name] | {"component": component}
            elif name in now:
                settled = (*_KEYS[self.name], *self._changed(new_now[heir], new_then.get(heir, {})))
                entered = [own for own in self._changed(now[name], then.get(name, {})) if own not in settled]
                new_now[heir] = _with_cells(new_now[heir], now[name], entered)
        return replace(self, then=[*new_then.values()], now=[*new_now.values()])

    def _changed(self, row: Row, drafted: Row) -> list[str]:
        return [column for column in self.headers if _state(row, column) != _state(drafted, column)]

    def entered(self, column: str) -> Any:
        """The first row's figure, if it is the user's."""
        if not self.now:
            return None
        is_changed = bool(self.then) and self.now[0].get(column) != self.then[0].get(column)
        return self.now[0].get(column) if is_changed or column not in _assumed(self.now[0]) else None

    def _by_key(self, rows: list[Row]) -> dict[tuple[object, ...], Row]:
        seen: Counter[tuple[str, ...]] = Counter()
        keyed: dict[tuple[object, ...], Row] = {}
        for row in rows:
            name = tuple(key(row.get(column) or "") for column in _KEYS[self.name])
            seen[name] += 1
            keyed[*name, seen[name]] = row
        return keyed


def _assumed(row: Row) -> list[str]:
    return assumed_columns(row.get("assumed"))


def _state(row: Row, column: str) -> object:
    return None if column == "assumed" else (row.get(column), column in _assumed(row))


def _with_cells(row: Row, source: Row, columns: list[str]) -> Row:
    assumed = [name for name in _assumed(row) if name not in columns] + [
        name for name in _assumed(source) if name in columns
    ]
    kept = {name: cell for name, cell in row.items() if name not in columns}
    return kept | {name: source[name] for name in columns if name in source} | {"assumed": "|".join(assumed)}


def read_own_rows(workspace: Path, name: str, earlier: Earlier) -> OwnRows:
    if not (earlier.files and (path := locate(workspace, name))):
        return OwnRows(name)
    dialect = Dialect(**{own: earlier.settings.get(own) for own in Dialect.model_fields})
    content = read_bytes(path, path.name)
    headers, now = _read_rows(content, path.name, SCHEMAS[name], dialect)
    if name in earlier.settings or (now and _KEYS[name][0] not in headers):
        return OwnRows(name, is_left_alone=True)
    if name == "machines" and (
        faults := read_own_table(content, path.name, MACHINES, ReadingSettings(**dialect.model_dump()))[1]
    ):
        raise InputError(faults)  # The other tables are drafted from this one.
    if text := earlier.as_drafted.get("tables", {}).get(name):
        drafted_headers, then = _read_rows(text.encode(), path.name + ".csv", SCHEMAS[name], Dialect(decimal_mark="."))
        headers = list(dict.fromkeys(headers + drafted_headers))
    else:  # With no copy to go by, all that is not assumed is the user's.
        ours = [(*_KEYS[name], *_assumed(row), "assumed") for row in now]
        then = [{own: row[own] for own in names if own in row} for row, names in zip(now, ours, strict=True)]
    return OwnRows(name, then, now, headers, is_left_alone=path.name != f"{name}.csv")


def _read_rows(content: bytes, file: str, schema: pa.DataFrameSchema, dialect: Dialect) -> tuple[list[str], list[Row]]:
    """The headers and the filled cells. Numbers and dates are parsed where they can be, so a spreadsheet's forms are no change."""
    types = {name: dtype for name, dtype in dtypes(schema).items() if name != "row"}
    if not (tables := find_tables(content, file, [*types], dialect.encoding)):
        return [], []
    table, ours = tables[0], {header_key(name): name for name in (*types, "machine")}
    places = {ours.get(header_key(header), header): str(place) for place, header in enumerate(table.headers) if header}
    dates = [place for name, place in places.items() if types.get(name) == pl.Date]
    numbers = [place for name, place in places.items() if name in types and types[name].is_numeric()]
    reader = CellReader(table, dialect, dates, numbers)
    rows: list[Row] = [{"assumed": ""} for _ in range(table.cells.height)]
    for name, place in places.items():
        parsed = reader.dates(place) if place in dates else reader.numbers(place if place in numbers else None)
        for row, cell, value in zip(rows, table.cells[place], parsed, strict=True):
            if value is not None:
                row[name] = int(value) if isinstance(value, float) and value.is_integer() else value
            elif cell:
                row[name] = cell.removeprefix(TYPED)
    return list(places), rows
