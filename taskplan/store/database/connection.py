"""Opening the store. Connections are short, since a writer locks out every other process."""

import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl
import pyarrow

from taskplan.schemas.problems import TaskplanError
from taskplan.store.database.migrations import MIGRATIONS, migrate

STORE_FILE = "taskplan.duckdb"
WAIT_FOR_STORE_SECONDS = 10
_ROWS_AT_A_TIME = 4 * 122_880
"""Whole row groups of DuckDB's."""
_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.2.0",
    "memory_limit": "500MB",
}

Store = duckdb.DuckDBPyConnection


@contextmanager
def open_store(workspace: Path, migrations: tuple[str, ...] = MIGRATIONS) -> Iterator[Store]:
    """One transaction on the store, which is first made or brought up to date."""
    path = workspace / STORE_FILE
    try:
        with _usable(path) as file:
            if not file.exists():
                _create(file)
            with _connect(file) as store:
                store.begin()
                migrate(store, path, migrations)
                yield store
                store.commit()
    except (
        duckdb.IOException,
        duckdb.TransactionException,
        duckdb.FatalException,
        duckdb.SerializationException,
    ) as error:
        raise TaskplanError(
            f"{path} cannot be used: {str(error).splitlines()[0]}\n"
            "Check the free disk space and the file's permissions. If the file is damaged, restore it from a backup."
        ) from error


@contextmanager
def _usable(path: Path) -> Iterator[Path]:
    """The path itself; or a copy that is put back afterwards, since DuckDB cannot write its log under a path with a `?`."""
    if "?" not in str(path.resolve()):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="taskplan-store-") as scratch:
        copy, partial = Path(scratch) / path.name, path.with_name(f".{path.name}.partial")
        if path.exists():
            shutil.copy(path, copy)
        yield copy
        shutil.copy(copy, partial)
        partial.replace(path)


def insert(store: Store, table: str, frame: pl.DataFrame) -> None:
    """Add the frame's rows to a table. `table` is one of our own names, never a user's text."""
    rows = frame.to_arrow(compat_level=pl.CompatLevel.newest())  # No copy is made.
    # DuckDB holds what is registered until the transaction ends, but a stream lets go of each batch as it is read.
    batches = (batch for batch in rows.to_batches(_ROWS_AT_A_TIME))
    store.register("incoming", pyarrow.RecordBatchReader.from_batches(rows.schema, batches))
    store.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
    store.unregister("incoming")


def in_batches(store: Store, query: str, params: list[str]) -> Iterator[pl.DataFrame]:
    """A long result, at least one frame of it. Each is converted before the next is fetched."""
    reader = store.sql(query, params=params).to_arrow_reader(_ROWS_AT_A_TIME)
    yield pl.DataFrame(reader.schema.empty_table())
    for batch in reader:
        # Each column is copied, or keeping one would keep the whole batch in memory.
        yield pl.DataFrame({name: pl.Series(pyarrow.concat_arrays([batch[name]])) for name in batch.column_names})


def _create(path: Path) -> None:
    """Create the store under another name and then rename it, so that a crash cannot leave half of one."""
    partial = path.with_name(f".{path.name}.partial")
    partial.unlink(missing_ok=True)
    duckdb.connect(partial, config=_CONFIG).close()
    partial.replace(path)


def _connect(path: Path) -> Store:
    deadline = time.monotonic() + WAIT_FOR_STORE_SECONDS
    while True:
        try:
            return duckdb.connect(path, config=_CONFIG)
        except (duckdb.IOException, duckdb.ConnectionException, duckdb.BinderException) as error:
            if isinstance(error, duckdb.IOException) and not re.search("lock|another process", str(error)):
                raise
            if time.monotonic() > deadline:
                holder = re.search(r"held in (.*?\(PID \d+\))", str(error))
                raise TaskplanError(
                    f"{path} is open in {holder[1] if holder else 'another program'}. Close it there and run again. "
                    "To explore while runs go on, query the Parquet files in published/latest/data."
                ) from None
            time.sleep(0.2)


@contextmanager
def scratch_store() -> Iterator[Store]:
    """An empty store in memory, for trying an ingest without writing anything."""
    with duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": ""}) as store:
        migrate(store, Path(), MIGRATIONS)
        yield store
