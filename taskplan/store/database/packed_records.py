"""A copy of each file's records as Parquet, beside the store, which loads many times as fast as the table.

No setting bears on a copy. It is named for the hash of its content, and the store drops that name in the transaction that
changes the file's records. A copy that is missing or damaged is made again from the table.
"""

import hashlib
import io
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from taskplan.schemas.tables.columns import dtypes
from taskplan.schemas.tables.inputs import EVENTS
from taskplan.store.database.connection import Store, in_batches
from taskplan.store.database.migrations import MIGRATIONS
from taskplan.store.published.folder import replace_file

PACKED_FOLDER = ".taskplan/records"
RECURRING = [
    "machine",
    "component",
    "kind",
    "status",
    "file",
    "sheet",
    "effect",
    "position",
    "order_site",
    "job_id",
    "failure_code",
]
_ORDER = ["sheet", "row", "component", "position"]
_SELECT = "SELECT * EXCLUDE (description, effect_basis) FROM records"
_TYPES = dict.fromkeys(RECURRING, pl.Categorical) | {name: dtypes(EVENTS)[name] for name in ("kind", "effect")}
_FORMAT = len(MIGRATIONS)
"""A migration may change the records, so copies from an earlier format are made again."""


def load_records(store: Store) -> pl.DataFrame:
    """All records by file and row, without `description` and `effect_basis`. Names that recur are categorical."""
    folder, schema = _folder(store), _schema(store)
    store.execute("DELETE FROM packed_records WHERE store_format <> ?", [_FORMAT])
    names = dict(store.execute("SELECT file, name FROM packed_records").fetchall())
    pieces = []
    for (file,) in store.execute("SELECT file FROM source_files ORDER BY file").fetchall():
        records = _read(folder / names[file]) if folder and file in names else None
        if records is None:
            batches = in_batches(store, f"{_SELECT} WHERE file = ? ORDER BY {', '.join(_ORDER)}", [file])
            records = pl.concat([batch.cast(schema) for batch in batches])
            _write(store, file, records)
        pieces.append(records)
    if folder:
        _remove_all_but(folder, (name for (name,) in store.execute("SELECT name FROM packed_records").fetchall()))
    records = pl.concat([pl.DataFrame(schema={"file": schema["file"]}), *pieces], how="diagonal")
    absent = (pl.lit(None, dtype).alias(name) for name, dtype in schema.items() if name not in records.columns)
    return records.with_columns(absent).select(schema.names())


def pack_records(store: Store, file: str, records: pl.DataFrame) -> None:
    """Copy the records that were just inserted, which is quicker than reading them back."""
    if _folder(store):
        records = records.select(_schema(store).names())
        is_one_sheet = not records["sheet"].count() or records["sheet"].n_unique() == 1
        if not is_one_sheet or (records["row"].diff() <= 0).any():
            records = records.sort(_ORDER, nulls_last=True, maintain_order=True)
        _write(store, file, records)


def _folder(store: Store) -> Path | None:
    """None for a store in memory."""
    ((path,),) = store.execute(
        "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
    ).fetchall()
    return Path(path).parent / PACKED_FOLDER if path else None


def _schema(store: Store) -> pl.Schema:
    return store.sql(f"{_SELECT} LIMIT 0").pl().cast(_TYPES).schema


def _name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.parquet"


def _read(path: Path) -> pl.DataFrame | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return pl.read_parquet(content) if _name(content) == path.name else None


def _write(store: Store, file: str, records: pl.DataFrame) -> None:
    """Empty columns are left out."""
    if folder := _folder(store):
        buffer, schema = io.BytesIO(), _schema(store)
        filled = (pl.col(name).cast(schema[name]) for name in schema if records[name].count() or name == "file")
        records.lazy().select(filled).sink_parquet(buffer, compression="lz4", statistics=False)
        name = _name(content := buffer.getvalue())
        replace_file(folder / name, content)
        store.execute("DELETE FROM packed_records WHERE file = ?", [file])
        store.execute("INSERT INTO packed_records VALUES (?, ?, ?)", [file, name, _FORMAT])


def _remove_all_but(folder: Path, names: Iterable[str]) -> None:
    for path in set(folder.glob("*.parquet*")) - {folder / name for name in names}:
        path.unlink(missing_ok=True)
