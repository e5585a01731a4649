"""The process that selects a query's rows, with each cell as the text that a file would have."""

import faulthandler
import pickle
import sys
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

import polars as pl
from sqlalchemy import Connection, CursorResult, literal

from taskplan.reading.databases.connections import transaction
from taskplan.reading.databases.fetcher import FetchError, Request
from taskplan.reading.names import TYPED

_ROWS_AT_A_TIME = 50_000
_POSTGRES_CELLS = {
    "array": "array_to_string({}, '|')",
    "interval": "'0:00:' || extract(epoch FROM {})::bigint",
    "money": "{}::numeric",
    **dict.fromkeys(("smallint", "integer", "bigint", "numeric", "real", "double precision"), "{}"),
}
"""By type. The server writes the others as text: the driver fails on `infinity`, and takes an unknown zone for UTC."""


def select_rows(request: Request, timeout_seconds: float) -> list[pl.DataFrame]:
    with transaction(request.address, request.workspace, timeout_seconds) as connection:
        query = _Query(connection, "(\n" + request.query.rstrip("; \t\r\n") + "\n) source", timeout_seconds)
        with query.select("*", f"{query.table} WHERE 1 = 0") as nothing:
            names = list(nothing.keys())
        if twins := [name for name in names if names.count(name) > 1]:
            raise FetchError(f"the query has two columns called {twins[0]!r}, so rename one with AS")
        if not request.changes:
            return [query.texts(names)]
        key, changed_on, since = request.changes
        day = literal(since).compile(connection, compile_kwargs={"literal_binds": True})
        changes = f"{query.table} WHERE {query.quoted(changed_on)} >= {day} OR {query.quoted(changed_on)} IS NULL"
        # Column by column, as not every database compares tuples. That fetches a few keys more, and each of them whole.
        condition = " AND ".join(f"{name} IN (SELECT {name} FROM {changes})" for name in map(query.quoted, key))
        condition += "".join(f" OR {name} IS NULL" for name in map(query.quoted, key))
        return [query.texts(names, condition), query.texts([*dict.fromkeys([*key, changed_on])])]


class _Query(NamedTuple):
    connection: Connection
    table: str
    timeout_seconds: float

    def select(self, cells: str, rest: str) -> CursorResult:
        start = "SELECT"
        if self.connection.dialect.name == "mysql":  # Each of MariaDB and MySQL takes the other's limit for a comment.
            start = f"/*M! SET STATEMENT max_statement_time = {self.timeout_seconds:f} FOR */ SELECT"
            start += f" /*+ MAX_EXECUTION_TIME({self.timeout_seconds * 1000:.0f}) */"
        # Streaming is also what makes PostgreSQL refuse a second statement.
        return self.connection.exec_driver_sql(f"{start} {cells} FROM {rest}", None, {"stream_results": True})

    def quoted(self, name: str) -> str:
        marks = self.connection.dialect.identifier_preparer
        return marks.initial_quote + name.replace(marks.final_quote, 2 * marks.final_quote) + marks.final_quote

    def texts(self, names: list[str], condition: str = "1 = 1") -> pl.DataFrame:
        cells = [self.quoted(name) for name in names]
        if self.connection.dialect.name == "postgresql":
            types = ", ".join(f"regexp_replace(pg_typeof({cell})::text, '.*]$', 'array')" for cell in cells)
            kinds = self.select(types, f"(SELECT) one LEFT JOIN {self.table} ON false").one()
            forms = [_POSTGRES_CELLS.get(kind, "{}::text") for kind in kinds]
            cells = [form.format(cell) for form, cell in zip(forms, cells, strict=True)]
        schema = dict.fromkeys(names, pl.String)
        frames = [pl.DataFrame(schema=schema)]
        for batch in self.select(", ".join(cells), f"{self.table} WHERE {condition}").partitions(_ROWS_AT_A_TIME):
            columns = [[_text(cell) for cell in column] for column in zip(*batch, strict=True)]
            frames.append(pl.DataFrame(columns, schema, orient="col"))
        return pl.concat(frames)


def _text(cell: object) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, bytes):
        text = cell.decode(errors="replace")
        return text if "".join(text.split()).isprintable() and "\ufffd" not in text else cell.hex()
    if isinstance(cell, timedelta):
        return f"0:00:{round(cell.total_seconds()):02}"
    if isinstance(cell, int | float | Decimal):
        digits = f"{cell:f}" if isinstance(cell, Decimal) else str(cell).removesuffix(".0")
        return None if digits.lower() == "nan" else TYPED + digits
    return str(cell)


def _main() -> None:
    request, timeout_seconds = pickle.load(sys.stdin.buffer)
    faulthandler.dump_traceback_later(timeout_seconds, exit=True)
    try:
        pickle.dump(select_rows(request, timeout_seconds), sys.stdout.buffer)
    except FetchError as error:
        pickle.dump(error, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
