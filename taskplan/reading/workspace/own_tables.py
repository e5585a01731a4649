"""Reading one of the workspace's own tables against its schema."""

import difflib
from pathlib import Path

import pandera.polars as pa
import polars as pl

from taskplan.reading.cells.numbers import Unit
from taskplan.reading.cells.reader import CellReader
from taskplan.reading.columns.header_hints import likely_headers
from taskplan.reading.formats.any_format import TABLE_SUFFIXES
from taskplan.reading.formats.error_cells import describe_error
from taskplan.reading.formats.files import refuse
from taskplan.reading.formats.tables import RawTable, find_tables
from taskplan.reading.names import header_key, key
from taskplan.reading.workspace.interval_columns import DAY_COLUMNS, with_intervals
from taskplan.reading.workspace.mappings import (
    ONLY_MAPPED,
    SETTINGS_FILE,
    STANDS_IN,
    MappedTable,
    entry_for,
    find_column,
    map_table,
)
from taskplan.schemas.config.mappings import TableMapping
from taskplan.schemas.config.sources import ReadingSettings
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.tables.columns import dtypes
from taskplan.schemas.tables.inputs import REVIEW_WORDS

_YES_OR_NO = dict.fromkeys(("y", "true", "1"), "yes") | dict.fromkeys(("n", "false", "0"), "no")


def locate(workspace: Path, name: str) -> Path | None:
    found = sorted(
        path
        for path in workspace.iterdir()
        if path.stem.casefold() == name and path.suffix.casefold() in TABLE_SUFFIXES
    )
    if len(found) > 1:
        raise refuse(found[0].name, f"{found[1].name} is the same table", "Keep one of them in the workspace.")
    return found[0] if found else None


def read_own_table(
    content: bytes, file: str, schema: pa.DataFrameSchema, settings: ReadingSettings
) -> tuple[pl.DataFrame, list[Problem], list[Problem]]:
    """The schema's columns and "row", with a null for each faulty cell, then the faults and the warnings.

    Tasks that are given for single machines also have "machine".
    """
    types = {name: dtype for name, dtype in dtypes(schema).items() if name != "row"}
    required = [name for name in types if not schema.columns[name].nullable]
    mapping = {"machines": settings.machines, "tasks": settings.tasks}.get(str(schema.name), TableMapping())
    stand_ins = {name: other for name, other in STANDS_IN.items() if other in {*mapping.columns, *mapping.defaults}}
    stand_ins = stand_ins if schema.name == "tasks" else {}
    required = [name for name in required if name not in stand_ins]
    tables = find_tables(content, file, [*types, *mapping.columns.values()], settings.encoding)
    mapped = map_table(
        _choose_table(tables, file, str(schema.name), required, mapping), str(schema.name), [*types], mapping
    )
    table, columns = mapped.table, dict(mapped.columns)
    has_only_parts = "renews" in types and columns["renews"] is None and table.cells.height > 0
    needed = [*required, "failure_cost"] if has_only_parts else required
    warnings = [
        Problem(file, note.text, note.fix, code=note.code, level=note.level) for note in table.notes
    ] + _check_headers(mapped, [*types], needed, mapping)
    if "duration_minutes" in stand_ins:
        columns["duration_minutes"] = columns["duration_hours"]
        required.append("duration_minutes")
    reader = CellReader(
        table,
        settings,
        dates=[columns[name] for name, dtype in types.items() if dtype == pl.Date],
        numbers=[columns[name] for name, dtype in types.items() if dtype.is_numeric()],
    )
    values = {}
    for name, dtype in types.items():
        if name in DAY_COLUMNS:
            values[name] = reader.numbers(None)  # They may be in words, and are read below.
        elif dtype.is_numeric():
            unit: Unit = "minutes" if name.endswith("minutes") else "share" if name.endswith("probability") else "plain"
            values[name] = reader.numbers(
                columns[name], "hours" if name in stand_ins else unit, whole=dtype == pl.Int64
            )
        else:
            values[name] = reader.dates(columns[name]) if dtype == pl.Date else reader.texts(columns[name])
        if name == "on_failure":
            values[name] = values[name].str.to_lowercase().replace({"replaced": "replace", "repaired": "repair"})
        if name == "review_decision":
            values[name] = values[name].str.to_lowercase().replace(REVIEW_WORDS)
        if name == "action":
            values[name] = values[name].str.to_lowercase().str.replace_all("[ -]", "_")
        if name in ("renews", "active"):
            values[name] = values[name].str.to_lowercase().replace(_YES_OR_NO)
        if name in required:
            reader.require(values[name], columns[name])
    if "renews" in values:  # Only a routine service may do without a failure cost.
        is_routine = values["renews"].eq_missing("no")
        if not is_routine.all():
            _check_headers(mapped, [*types], ["failure_cost"], mapping)
            reader.require(values["failure_cost"].set(is_routine, 0), columns["failure_cost"])
        values["failure_cost"] = values["failure_cost"].set(is_routine, 0)
    frame = pl.DataFrame(values).with_columns(row=table.cells["row"])
    if schema.name == "tasks":
        frame, on_intervals = with_intervals(frame, reader, columns, mapping.columns)
        warnings += on_intervals
    reader.validate(frame, schema, columns)
    keyed = frame
    if "model" in stand_ins:
        frame = frame.with_columns(machine=reader.texts(columns["machine"]))
        reader.require(frame["machine"].fill_null(frame["model"]), columns["machine"])
        keyed = frame.filter(pl.col("machine").is_null(), pl.col("model").is_not_null())
    if "machines" in frame:
        keyed = keyed.filter(pl.col("machines").is_null())
    unique = [name for name in schema.unique or () if name != "repeat" or columns[name]]
    return frame, mapped.blame_defaults(reader.problems()) + _repeats(keyed, file, unique, required), warnings


def _choose_table(tables: list[RawTable], file: str, name: str, required: list[str], mapping: TableMapping) -> RawTable:
    if not tables:
        raise refuse(file, "it is empty", f"Start it with the header {','.join(required)}.")
    if mapping.sheet and tables[0].grid.sheet:
        sheets = ", ".join(repr(table.grid.sheet) for table in tables)
        if not (tables := [table for table in tables if key(table.grid.sheet or "") == key(mapping.sheet)]):
            raise refuse(file, f"there is no sheet {mapping.sheet!r}", f"Set `sheet` to one of {sheets}.")
    needed = [column for column in required if column not in mapping.defaults]
    complete = [table for table in tables if all(find_column(table, column, mapping) for column in needed)]
    named = [table for table in complete if key(table.grid.sheet or "") == name]
    if len(complete) > 1 and not named:
        sheets = " and ".join(repr(table.grid.sheet) for table in complete)
        raise refuse(file, f"the sheets {sheets} each hold such a table", f"Call the one to use {name!r}.")
    return (named or complete or tables)[0]


def _check_headers(mapped: MappedTable, names: list[str], required: list[str], mapping: TableMapping) -> list[Problem]:
    """Refuse missing and misspelt columns, and warn of a PM schedule's intervals that are not read.

    Extra columns are welcome, but a misspelt optional one would silently count as empty.
    """
    table, columns, can_be_mapped = mapped.table, mapped.columns, mapped.name in ONLY_MAPPED
    taken = {header_key(table.header(column)) for column in columns.values() if column}
    taken |= set(map(header_key, mapping.unused))
    spare = {header_key(header): header for header in table.headers if header_key(header) not in taken}
    problems = [
        Problem(table.file, *fault, table.header_row, str(number))
        for number, header in enumerate(table.headers, 1)
        if (fault := describe_error(header))
    ]
    missing = []
    for name in (name for name in names if columns[name] is None):
        cutoff = 0.6 if name in required and not can_be_mapped else 0.88
        if close := difflib.get_close_matches(header_key(name), spare, 1, cutoff):
            fix = f"Rename {spare[close[0]]!r} to {name!r}"
            fix += (
                f", or put it in columns or unused under [{mapped.name}] in {SETTINGS_FILE}." if can_be_mapped else "."
            )
            problems.append(Problem(table.file, f"there is no column {name!r}", fix, table.header_row))
        elif name in required and can_be_mapped:
            missing.append(name)
        elif name in required:
            problems.append(Problem(table.file, f"there is no column {name!r}", "Add it.", table.header_row))
    if missing:
        entry = entry_for(table, mapped.name, missing, [*spare.values()], mapping)
        fix = (
            f"Add {'them' if missing[1:] else 'it'}, or complete this entry at the end of {SETTINGS_FILE}:\n\n{entry}\n"
        )
        problems.append(
            Problem(table.file, f"there is no column {' or '.join(map(repr, missing))}", fix, table.header_row)
        )
    if problems:
        raise InputError(problems)
    if mapped.name != "tasks" or mapping == TableMapping():
        return []
    fix = "Under [tasks], map it as interval (a hard limit) or current_interval_days, or list it under unused."
    return [
        Problem(
            table.file, "it looks like an interval, but is not read", fix, table.header_row, header, "unused_interval"
        )
        for header in likely_headers("interval", spare.values())
    ]


def _repeats(frame: pl.DataFrame, file: str, names: list[str], required: list[str]) -> list[Problem]:
    if not names:
        return []
    first_row: dict[tuple[object, ...], int] = {}
    problems = []
    for row, *cells in frame.drop_nulls([name for name in names if name in required]).select("row", *names).rows():
        first = first_row.setdefault(tuple(key(cell) if isinstance(cell, str) else cell for cell in cells), row)
        if first != row:
            written = ", ".join(repr(str(cell)) for cell in cells if cell is not None)
            problems.append(
                Problem(file, f"{written} is already in row {first}", "Keep one of the two.", row, " and ".join(names))
            )
    return problems
