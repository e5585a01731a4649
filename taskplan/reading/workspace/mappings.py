"""Finding our columns in an asset list or a PM schedule, and offering the entry that says where they are."""

import difflib
import re
from dataclasses import dataclass, replace

import polars as pl

from taskplan.reading.columns.entry_to_complete import comment_on_columns
from taskplan.reading.columns.header_hints import likely_headers
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.names import TYPED, header_key, suggestion
from taskplan.schemas.config.mappings import TableMapping
from taskplan.schemas.config.toml_text import toml
from taskplan.schemas.problems import InputError, Problem

SETTINGS_FILE = "taskplan.toml"
ONLY_MAPPED = {"machines": (), "tasks": ("machine", "interval", "interval_unit", "duration_hours")}
"""For each table that can be mapped, the columns that are read only where its entry names them."""
STANDS_IN = {"model": "machine", "duration_minutes": "duration_hours"}
"""In tasks, the column that will do in place of a required one."""
_GUESSED_AS = {"machine": "asset_number", "component": "task"}
_ALSO_GUESSED = {"machines": ("installed_on",), "tasks": ("interval_unit", "interval")}


@dataclass(frozen=True)
class MappedTable:
    """A table with its defaults filled in, and the grid column of each of our names."""

    name: str
    table: RawTable
    columns: dict[str, str | None]
    filled: dict[tuple[int | None, str | None], str]
    """Our name of each cell that holds a default, by its row and header."""

    def blame_defaults(self, problems: list[Problem]) -> list[Problem]:
        """The problems, with those of a default told once, of the entry that gives it."""
        told = (
            Problem(SETTINGS_FILE, f"{self.name} > defaults > {name}: {problem.message}", problem.mend)
            if (name := self.filled.get((problem.row, problem.column)))
            else problem
            for problem in problems
        )
        return list(dict.fromkeys(told))


def find_column(table: RawTable, name: str, mapping: TableMapping) -> str | None:
    """The grid column that holds our column `name`. A header that the entry puts to another use does not."""
    if header := mapping.columns.get(name):
        if (numbered := re.fullmatch(r"(.+?) ?#([1-9]\d*)", header)) and header not in table.headers:
            found = [str(i) for i, known in enumerate(table.headers) if header_key(known) == header_key(numbered[1])]
            return next(iter(found[int(numbered[2]) - 1 :]), None)
        return table.column(header)
    taken = map(header_key, (*mapping.columns.values(), *mapping.unused))
    return None if header_key(name) in taken else table.column(name)


def map_table(table: RawTable, name: str, names: list[str], mapping: TableMapping) -> MappedTable:
    extra = ONLY_MAPPED.get(name, ())
    known = [*names, *extra]
    columns = {
        own: find_column(table, own, mapping) if own in names or own in mapping.columns else None for own in known
    }
    if extra and not any(columns[own] for own in ("interval", "max_interval_days", "current_interval_days")):
        columns["interval"] = find_column(table, "interval", mapping)  # With no other, it can mean nothing else.
    problems = [
        Problem(
            SETTINGS_FILE,
            f"{name} > {setting} > {own} is not a column of {name}",
            suggestion(own, known) or f"Use one of {', '.join(known)}.",
        )
        for setting in ("columns", "defaults")
        for own in getattr(mapping, setting)
        if own not in known
    ]
    problems += [
        Problem(SETTINGS_FILE, f'{name} > defaults > {own} is still "?"', "Give its value.")
        for own, value in mapping.defaults.items()
        if value == "?"
    ]
    problems += [
        Problem(
            table.place,
            f"there is no column {header!r}, which [{name}] names as the {own}",
            suggestion(header, table.headers) + f"Fix `columns` in {SETTINGS_FILE}.",
            table.header_row,
        )
        for own, header in mapping.columns.items()
        if own in known and columns[own] is None
    ]
    if problems:
        raise InputError(problems)
    filled: dict[tuple[int | None, str | None], str] = {}
    for own, value in mapping.defaults.items():
        column = columns[own]
        header = table.header(column) if column else own
        cells = table.cells[column] if column else pl.repeat("", table.cells.height, eager=True)
        filled |= {(row, header): own for row in table.cells["row"].filter(cells == "")}
        columns[own], table = str(len(table.headers)), _with_column(table, header, cells.replace("", _cell(value)))
    return MappedTable(name, table, columns, filled)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{TYPED}{value}" if isinstance(value, int | float) else str(value).strip()


def _with_column(table: RawTable, header: str, cells: pl.Series) -> RawTable:
    """The new column goes before any cells that lie beyond the header."""
    grid = table.cells.drop("row").get_columns()
    grid.insert(len(table.headers), cells)
    columns = {"row": table.cells["row"]} | {str(i): column for i, column in enumerate(grid)}
    return replace(table, headers=[*table.headers, header], cells=pl.DataFrame(columns))


def entry_for(table: RawTable, name: str, missing: list[str], spare: list[str], mapping: TableMapping) -> str:
    """The table's entry as far as it can be guessed from the `spare` headers, with ? for the rest."""
    columns, defaults, free = dict(mapping.columns), dict(mapping.defaults), list(spare)

    def guess(own: str, *, by_spelling: bool = False) -> bool:
        keys = {header_key(header): header for header in free}
        close = [keys[match] for match in difflib.get_close_matches(header_key(own), keys, 1, 0.8)] * by_spelling
        for header in [*likely_headers(_GUESSED_AS.get(own, own), free), *close][:1]:
            columns[own] = header
            free.remove(header)
        return own in columns

    for own in _ALSO_GUESSED[name]:
        if own not in columns:
            guess(own)
    for own in missing:
        stand_in = STANDS_IN.get(own) if name == "tasks" else None
        if not (guess(own, by_spelling=True) or (stand_in and guess(stand_in))):
            (columns if own in ("machine", "component") else defaults)[own] = "?"
    settled = mapping.model_dump(mode="json", exclude_defaults=True) | {"columns": columns}
    settled["defaults"] = TableMapping(defaults=defaults).model_dump(mode="json")["defaults"]
    lines = [f"[{name}]", *(f"{setting} = {toml(value)}" for setting, value in settled.items() if value)]
    lines.append(comment_on_columns(table))
    if "?" in defaults.values():
        lines.append("# A default stands for every row. If a column gives the value, name it in columns instead.")
    if "interval" in columns:
        lines.append("# An interval is a hard limit. If the plan may lengthen it, map it as current_interval_days.")
    return "\n".join(lines)
