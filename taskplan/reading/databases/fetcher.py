"""Running a query in a process of its own, which can be ended however its driver hangs."""

import faulthandler
import json
import os
import sqlite3
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pyarrow
import pyarrow.compute
import pyarrow.ipc

from taskplan.reading.databases.connections import FetchError, Rows, connect, quoted

_EVERY_ROW = "1 = 1"
_GRACE_SECONDS = 2
"""The process and the server's statement end by themselves this long after the time limit, even if the run was killed."""


class Request(NamedTuple):
    workspace: str
    connection_env: str
    query: str
    key: tuple[str, ...]
    changed_on: str | None
    number_mark: str
    """Put before each cell that was a number."""
    since_seconds: float | None = None
    """Fetch only the rows of the keys that changed since this time."""


class Answer(NamedTuple):
    rows: pyarrow.Table
    listing: pyarrow.Table
    """Where only changes were asked for: the key and change time of every row of the query, at the same moment."""
    newest_change_seconds: float | None
    key: list[str]
    """As the database spells it."""


def fetch(request: Request, timeout_seconds: float) -> Answer:
    """Raises FetchError, or TimeoutError."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps([request, timeout_seconds + _GRACE_SECONDS]).encode(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=timeout_seconds,
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    if done.returncode:
        raise FetchError("the database's driver failed")
    head, _, body = done.stdout.partition(b"\n")
    if isinstance(facts := json.loads(head), str):
        raise FetchError(facts)
    streams = pyarrow.BufferReader(body)
    rows, listing = (pyarrow.ipc.open_stream(streams).read_all() for _ in range(2))
    return Answer(rows, listing, *facts)


def _answer(request: Request, timeout_seconds: float) -> Answer:
    database = connect(os.environ[request.connection_env].strip(), Path(request.workspace), timeout_seconds)
    table = "(\n" + request.query.rstrip("; \t\r\n") + "\n) AS source"
    names = database.columns(table)
    if twins := [name for name in names if names.count(name) > 1]:
        raise FetchError(f"the query has two columns called {twins[0]!r}, so rename one with AS")
    key, condition, newest = [_find(name, names) for name in request.key], _EVERY_ROW, None
    listing = pyarrow.table({})
    if request.changed_on:
        changed_on, keys = quoted(_find(request.changed_on, names)), ", ".join(map(quoted, key))
        (newest,) = database.one_row(f"SELECT {database.newest_change(changed_on)} FROM {table}")
        if request.since_seconds is not None:
            is_changed = database.changed_since(changed_on, request.since_seconds)
            condition = f"({keys}) IN (SELECT {keys} FROM {table} WHERE {is_changed})"
            condition += "".join(f" OR {quoted(name)} IS NULL" for name in key)
            listed = ", ".join(dict.fromkeys([*map(quoted, key), changed_on]))
            listing = _marked(database.rows(f"(SELECT {listed} FROM {table}) AS listed", _EVERY_ROW), request)
    return Answer(_marked(database.rows(table, condition), request), listing, newest, key)


def _marked(rows: Rows, request: Request) -> pyarrow.Table:
    marked = [
        pyarrow.compute.if_else(flags, pyarrow.compute.binary_join_element_wise(request.number_mark, cells, ""), cells)
        for cells, flags in zip(rows.texts.columns, rows.are_numbers, strict=True)
    ]
    return pyarrow.table(marked, rows.texts.column_names)


def _find(wanted: str, names: list[str]) -> str:
    for name in (wanted, *names):
        if name in names and name.casefold() == wanted.casefold():
            return name
    raise FetchError(f"the query has no column {wanted!r} for `key` or `changed_on`, only {', '.join(names)}")


def _main() -> None:
    request, timeout_seconds = json.load(sys.stdin)
    faulthandler.dump_traceback_later(timeout_seconds, exit=True)
    try:
        rows, listing, *facts = _answer(Request(*request), timeout_seconds)
    except (FetchError, sqlite3.Error) as error:
        print(json.dumps("the database refused the query: " * isinstance(error, sqlite3.Error) + str(error)))
        return
    print(json.dumps(facts), flush=True)
    for table in (rows, listing):
        with pyarrow.ipc.new_stream(sys.stdout.buffer, table.schema) as stream:
            stream.write_table(table)


if __name__ == "__main__":
    _main()
