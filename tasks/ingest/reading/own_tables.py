"""Reading one of the workspace's own tables against its schema."""

import difflib
from pathlib import Path

import pandera.polars as pa
import polars as pl

from taskplan.schemas.config.sources import Dialect
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.tables.columns import dtypes
from taskplan.tasks.ingest.reading.cells import CellReader
from taskplan.tasks.ingest.reading.error_cells import describe_error
from taskplan.tasks.ingest.reading.files import refuse
from taskplan.tasks.ingest.reading.forms import TABLE_SUFFIXES
from taskplan.tasks.ingest.reading.names import header_key, key
from taskplan.tasks.ingest.reading.numbers import Unit
from taskplan.tasks.ingest.reading.tables import RawTable, find_tables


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
    content: bytes, file: str, schema: pa.DataFrameSchema, dialect: Dialect
) -> tuple[pl.DataFrame, list[Problem], list[Problem]]:
    """The schema's columns and "row", with a null for each faulty cell, then the faults and the warnings."""
    types = {name: dtype for name, dtype in dtypes(schema).items() if name != "row"}
    required = [name for name in types if not schema.columns[name].nullable]
    table = _choose_table(find_tables(content, file, types, dialect.encoding), file, str(schema.name), required)
    columns = {name: table.column(name) for name in types}
    _check_headers(table, columns, required)
    reader = CellReader(
        table,
        dialect,
        dates=[columns[name] for name, dtype in types.items() if dtype == pl.Date],
        numbers=[columns[name] for name, dtype in types.items() if dtype.is_numeric()],
    )
    values = {}
    for name, dtype in types.items():
        if dtype.is_numeric():
            unit: Unit = "minutes" if name.endswith("minutes") else "share" if name.endswith("probability") else "plain"
            values[name] = reader.numbers(columns[name], unit, whole=dtype == pl.Int64)
        else:
            values[name] = reader.dates(columns[name]) if dtype == pl.Date else reader.texts(columns[name])
        if name == "on_failure":
            values[name] = values[name].str.to_lowercase().replace({"replaced": "replace", "repaired": "repair"})
        if name in required:
            reader.require(values[name], columns[name])
    frame = pl.DataFrame(values).with_columns(row=table.cells["row"])
    reader.validate(frame, schema, columns)
    warnings = [Problem(file, note) for note in table.notes]
    unique = [name for name in schema.unique or () if name != "repeat" or columns[name]]
    return frame, reader.problems() + _repeats(frame, file, unique, required), warnings


def _choose_table(tables: list[RawTable], file: str, name: str, required: list[str]) -> RawTable:
    if not tables:
        raise refuse(file, "it is empty", f"Start it with the header {','.join(required)}.")
    complete = [table for table in tables if all(table.column(column) for column in required)]
    named = [table for table in complete if key(table.grid.sheet or "") == name]
    if len(complete) > 1 and not named:
        sheets = " and ".join(repr(table.grid.sheet) for table in complete)
        raise refuse(file, f"the sheets {sheets} each hold such a table", f"Call the one to use {name!r}.")
    return (named or complete or tables)[0]


def _check_headers(table: RawTable, columns: dict[str, str | None], required: list[str]) -> None:
    """Refuse missing and misspelt columns.

    Extra columns are welcome, but a misspelt optional one would silently count as empty.
    """
    spare = {header_key(header): header for i, header in enumerate(table.headers) if str(i) not in columns.values()}
    problems = [
        Problem(table.file, *fault, table.header_row, str(number))
        for number, header in enumerate(table.headers, 1)
        if (fault := describe_error(header))
    ]
    for name in (name for name, column in columns.items() if column is None):
        close = difflib.get_close_matches(header_key(name), spare, 1, 0.6 if name in required else 0.88)
        if close:
            problems.append(
                Problem(
                    table.file,
                    f"there is no column {name!r}",
                    f"Rename {spare[close[0]]!r} to {name!r}.",
                    table.header_row,
                )
            )
        elif name in required:
            problems.append(Problem(table.file, f"there is no column {name!r}", "Add it.", table.header_row))
    if problems:
        raise InputError(problems)


def _repeats(frame: pl.DataFrame, file: str, names: list[str], required: list[str]) -> list[Problem]:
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
