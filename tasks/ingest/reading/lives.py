"""Reading one table of lives, for `taskplan fit`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from taskplan.schemas.config.sources import Dialect
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import LIFE_TABLE
from taskplan.tasks.ingest.reading.cells import CellError, CellReader
from taskplan.tasks.ingest.reading.files import read_bytes, refuse
from taskplan.tasks.ingest.reading.names import header_key, key, shown, suggestion
from taskplan.tasks.ingest.reading.tables import RawTable, find_tables

_USUAL_HEADERS = {
    "time": ("time", "life", "age", "duration", "hours", "days", "weeks", "months", "years", "cycles", "miles", "km"),
    "event": ("event", "failed", "failure", "status", "state", "censored", "suspended", "censor", "censoring"),
    "entry": ("entry",),
    "count": ("count", "frequency", "freq", "quantity", "qty"),
}
_WORDS = dict.fromkeys(("failure", "failed", "fail", "broken", "corrective"), 1) | dict.fromkeys(
    ("censored", "suspended", "suspension", "running", "survived", "preventive"), 0
)
_YES_OR_NO = dict.fromkeys(("1", "true", "yes", "y", "f"), 1) | dict.fromkeys(("0", "false", "no", "n", "s", "c"), 0)
"""These mean failure or not only under a header that asks whether it failed."""


@dataclass(frozen=True)
class Lives:
    table: pl.DataFrame
    headers: dict[str, str]
    """The file's header for each of our columns that it has."""
    unused: list[str]


def read_lives(
    path: Path, named: dict[str, str | None], failed: Sequence[str], censored: Sequence[str], dialect: Dialect
) -> Lives:
    """Read a file of lives.

    `named` holds the headers that the user gave; `failed` and `censored` the words in the event column.
    """
    file = str(path)
    expected = [header for name, usual in _USUAL_HEADERS.items() for header in (named.get(name), *usual) if header]
    tables = find_tables(read_bytes(path, file), file, expected, dialect.encoding)
    if not tables or tables[0].cells.is_empty():
        raise refuse(file, "it holds no lives", "Give it the columns time and event, and a row for each life.")
    table = tables[0]
    columns = _find_columns(table, named)
    reader = CellReader(
        table, dialect, [], [columns[name] for name in ("time", "entry", "count")], "Add --decimal-mark . or ,"
    )
    lives = pl.DataFrame(
        {
            "time": reader.numbers(columns["time"]),
            "event": _events(reader, str(columns["event"]), failed, censored),
            "entry": reader.numbers(columns["entry"]).fill_null(0),
            "count": reader.numbers(columns["count"], whole=True).fill_null(1),
        }
    )
    for name in ("time", "event"):
        reader.require(lives[name], columns[name])
    # A count of 0, or a suspension at the very age of entry, says nothing and is no fault.
    says_nothing = ((lives["count"] == 0) | ((lives["time"] == lives["entry"]) & (lives["event"] == 0))).fill_null(
        False
    )
    reader.validate(lives.select(pl.when(~says_nothing).then(pl.all())), LIFE_TABLE, columns)
    reader.fault(
        (lives["time"] <= lives["entry"]) & ~says_nothing,
        columns["time"],
        "it is not after the age at entry",
        "Fix one of the two.",
    )
    if problems := reader.problems():
        raise InputError(problems)
    headers = {name: table.header(column) for name, column in columns.items() if column}
    unused = [header for header in table.headers if header and header not in headers.values()]
    return Lives(conform(LIFE_TABLE, lives.filter(~says_nothing)), headers, unused)


def _find_columns(table: RawTable, named: dict[str, str | None]) -> dict[str, str | None]:
    columns, problems = {}, []
    taken = {table.column(header) for header in named.values() if header}
    listing = f"The columns are {', '.join(map(repr, table.headers))}."
    for name, usual in _USUAL_HEADERS.items():
        if header := named.get(name):
            found = [column for column in [table.column(header)] if column]
            if not found:
                problems.append((f"there is no column {header!r}", suggestion(header, table.headers) + listing))
        else:
            found = [column for header in usual if (column := table.column(header)) and column not in taken]
            found = found[:1] if found[:1] == [table.column(name)] else found
            if len(found) > 1 or (not found and name in ("time", "event")):
                problems.append((f"it is not clear which column holds the {name}", f"Name it with --{name}. {listing}"))
        columns[name] = found[0] if found else None
    if problems:
        raise InputError(Problem(table.file, message, fix, table.header_row) for message, fix in problems)
    return columns


def _events(reader: CellReader, column: str, failed: Sequence[str], censored: Sequence[str]) -> pl.Series:
    table, header = reader.table, reader.table.header(column)
    found = sorted({key(cell) for cell in table.cells[column].unique() if cell})
    given = {key(word): 1 for word in failed} | {key(word): 0 for word in censored}
    may_run_either_way = any(stem in header_key(header) for stem in ("cens", "susp", "surviv"))
    if both := sorted(set(map(key, failed)) & set(map(key, censored))):
        raise refuse(table.file, f"{both[0]!r} is given as both failed and censored", "Keep one.")
    if may_run_either_way and not given and not set(found) <= set(_WORDS):
        message = (
            f"its values ({', '.join(found[:5])}) could run either way, since "
            "tools differ on what a column of this name means"
        )
        fix = "Say which value marks a failure: --failed 0 if 1 means that it did not fail, or else --failed 1."
        raise InputError([Problem(table.file, message, fix, table.header_row, header)])
    meanings = _WORDS | ({} if given or may_run_either_way else _YES_OR_NO) | given
    others = [word for word in found if word not in meanings]
    is_yes_or_no = set(given) <= set(_YES_OR_NO) and set(others) <= set(_YES_OR_NO)
    if len(set(given.values())) == 1 and len(others) == 1 and (is_yes_or_no or set(given) & set(found)):
        meanings[others[0]] = 0 if failed else 1  # Of two values, naming one names the other.

    def parse(cell: str) -> int:
        if key(cell) in meanings:
            return meanings[key(cell)]
        raise CellError(
            f"{shown(cell)} is not known as a failure or a suspension", "Name it with --failed or --censored."
        )

    return reader.parse(column, pl.Int64, parse)
