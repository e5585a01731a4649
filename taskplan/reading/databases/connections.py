"""A transaction on any database that SQLAlchemy knows: read-only where we know how, and always rolled back.

Nothing is set beyond the transaction, since a pooler hands the same session to the CMMS's own writers.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import unquote

from sqlalchemy import Connection, Engine, create_engine, exc, make_url

from taskplan.reading.databases.fetcher import PASSWORD, FetchError

_DRIVERS = {
    "postgres(ql)?([+].*)?": ("psycopg", "postgresql"),
    "(mariadb|mysql)([+].*)?": ("PyMySQL", "mariadb"),
    "mssql([+]pyodbc)?": ("pyodbc", "sqlserver"),
    "oracle([+]oracledb)?": ("oracledb", "oracle"),
    "(db2|ibm_db_sa)([+]ibm_db)?": ("ibm-db-sa", "db2"),
    "hana([+]hdbcli)?": ("sqlalchemy-hana", "hana"),
}
"""By a URL's scheme: the driver's package, and our extra that installs it."""
_GUARDS = {
    "postgresql": (
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
        "SET LOCAL statement_timeout = {milliseconds}",
        "SET LOCAL DateStyle = ISO",
    ),
    "mysql": ("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ", "START TRANSACTION READ ONLY"),
    "sqlite": ("PRAGMA busy_timeout = {milliseconds}", "PRAGMA query_only = ON", "BEGIN"),
}
_REASONS = {
    r"unable to open database file": "the database file cannot be opened",
    r"database .* does not exist|(unknown|no such|to) database": "this login finds no database of that name",
    r"authentication|password|pg_hba|role .* does not exist|access denied|login failed": "the database refused the login",
    r"invalid|URI\b|parse|keyword argument": "the connection string is malformed",
    r"SSL|certificate": "no secure connection could be made",
}
"""A driver's words on connecting are never passed on, since they quote the connection string."""
_FAULTS_OF_THE_QUERY = ("0A", "21", "22", "25", "3F", "42", "HY")
"""The SQLSTATE classes whose messages speak of the query alone."""


@contextmanager
def transaction(address: str, workspace: Path, timeout_seconds: float) -> Iterator[Connection]:
    """Raises FetchError, also for what the database refuses inside it."""
    if not (scheme := re.match(r"sqlite(?=:)|[\w+]+(?=://)", address)):
        raise FetchError("the connection string must start with a kind of database, such as postgresql:// or sqlite:")
    try:
        connection = _engine(scheme[0], address, workspace).connect()
    except (ImportError, exc.NoSuchModuleError) as error:
        raise FetchError(_missing_driver(scheme[0], error)) from None
    except Exception as error:
        said = str(getattr(error, "orig", error))
        reasons = (reason for sign, reason in _REASONS.items() if re.search(sign, said, re.IGNORECASE))
        raise FetchError(next(reasons, "the database cannot be reached")) from None
    try:
        with closing(connection.execution_options(no_parameters=True, driver_column_names=True)):
            for statement in _GUARDS.get(connection.dialect.name, ()):
                connection.exec_driver_sql(statement.format(milliseconds=int(timeout_seconds * 1000)))
            yield connection
    except exc.DBAPIError as error:
        raise FetchError(_refusal(error, address)) from None


def _engine(scheme: str, address: str, workspace: Path) -> Engine:
    """A guarded database gets our driver, whichever the URL names: others run a second statement, such as COMMIT."""
    kind = scheme.partition("+")[0]
    if kind == "sqlite":
        uri = f"{_sqlite_file(address, workspace).as_uri()}?mode=ro"
        return create_engine("sqlite://", creator=lambda: sqlite3.connect(uri, uri=True))
    if kind in ("mariadb", "mysql"):
        return create_engine(make_url(address).set(drivername="mysql+pymysql"), connect_args={"autocommit": None})
    if kind in ("postgresql", "postgres"):
        from psycopg.conninfo import conninfo_to_dict

        # A plain URL means what it does to psql, which has more forms than SQLAlchemy.
        url, options = ("postgresql://", conninfo_to_dict(address)) if scheme == kind else (address, {})
        return create_engine(
            make_url(url).set(drivername="postgresql+psycopg"),
            connect_args={**options, "client_encoding": "utf8", "prepare_threshold": None},
        )
    return create_engine(address)


def _sqlite_file(address: str, workspace: Path) -> Path:
    """The path as written if that exists, or else as SQLAlchemy means it: after three slashes, and before any options."""
    path = address.partition(":")[2].removeprefix("//")
    if (workspace / path).exists():
        return workspace / path
    return workspace / unquote(path.removeprefix("/").removeprefix("file:").partition("?")[0])


def _missing_driver(scheme: str, error: Exception) -> str:
    for pattern, (package, extra) in _DRIVERS.items():
        if re.fullmatch(pattern, scheme):
            return f'the driver {package} is not installed, or cannot be loaded: pip install "taskplan[{extra}]"'
    return f"the driver {getattr(error, 'name', None) or f'for {scheme}://'} is not installed"


def _refusal(error: exc.DBAPIError, address: str) -> str:
    state = getattr(error.orig, "sqlstate", None)
    if error.connection_invalidated or (state and not state.startswith(_FAULTS_OF_THE_QUERY)):
        return "the database broke off the query" + (f" (SQLSTATE {state})" if state else "")
    words = " ".join(map(str, getattr(error.orig, "args", ())))
    for password in filter(None, re.findall(f"(?={PASSWORD})", f"{address};{unquote(address)}")):
        words = words.replace(password, "***").replace(unquote(password), "***")
    return "the database refused the query: " + words.partition("\n")[0]
