"""The history in the store. A file replaces its own earlier rows, and outlives its removal from `history/`."""

import re
from collections import defaultdict
from datetime import UTC, date, datetime
from itertools import count

import polars as pl

from taskplan.schemas.inputs import HistoryFile
from taskplan.tasks.store.database import Store, insert

_SAME_DELIVERY_SECONDS = 2
_VERSION = ["work_order", "date", "machine", "component", "kind", "status", "cost", "labour_minutes"]


def save_files(store: Store, files: list[HistoryFile]) -> list[str]:
    """Store the files that now read differently from before, and return their names."""
    stored = dict(store.execute("SELECT file, reading_sha256 FROM source_files").fetchall())
    changed = [file for file in files if stored.get(file.file) != file.reading_sha256]
    ((last_export,),) = store.execute("SELECT coalesce(max(export), 0) FROM records").fetchall()
    numbers = count(last_export + 1)
    for delivery in _deliveries(changed):
        numbered = [(next(numbers), file) for file in delivery]
        for export, file in numbered:
            records = _keep_numbers(store, file).with_columns(
                pl.col("delivery").fill_null(numbered[0][0]), pl.col("export").fill_null(export)
            )
            forget_file(store, file.file)
            insert(store, "records", records)
            insert(store, "rejected", file.rejected)
            now = datetime.now(UTC).replace(tzinfo=None)
            facts = [
                file.file,
                file.sha256,
                file.reading_sha256,
                now,
                file.rows_read,
                sum(file.ignored.values()),
                file.rejected.height,
            ]
            store.execute("INSERT INTO source_files VALUES (?, ?, ?, ?, ?, ?, ?)", facts)
    return sorted(file.file for file in changed)


def forget_file(store: Store, file: str) -> None:
    for table in ("source_files", "records", "rejected"):
        store.execute(f"DELETE FROM {table} WHERE file = ?", [file])


def load_files(store: Store) -> pl.DataFrame:
    return store.sql("SELECT * FROM source_files ORDER BY file").pl()


def load_records(store: Store) -> pl.DataFrame:
    return store.sql("SELECT * FROM records ORDER BY file, row, component").pl()


def load_rejected(store: Store) -> pl.DataFrame:
    return store.sql("SELECT * FROM rejected ORDER BY file, row").pl()


def save_renewals(store: Store, renewals: pl.DataFrame) -> None:
    if not load_renewals(store).equals(renewals):
        store.execute("DELETE FROM renewals")
        insert(store, "renewals", renewals)


def load_renewals(store: Store) -> pl.DataFrame:
    return store.sql("SELECT * FROM renewals").pl()


def _keep_numbers(store: Store, file: HistoryFile) -> pl.DataFrame:
    """Mending one row of an old export must not make its other orders newer than a later export's."""
    query = "SELECT * FROM records WHERE file = ? AND work_order IS NOT NULL"
    before = store.sql(query, params=[file.file]).pl().group_by(_VERSION).agg(pl.col("delivery", "export").max())
    return file.records.join(before, on=_VERSION, how="left", nulls_equal=True, maintain_order="left")


def _deliveries(files: list[HistoryFile]) -> list[list[HistoryFile]]:
    """Files from the earliest export to the latest, those saved together in one group.

    Within a group, names that differ only in their numbers go by those; others go by their newest event.
    """
    groups: list[list[HistoryFile]] = []
    for file in sorted(files, key=lambda file: file.modified):
        if not groups or file.modified - groups[-1][-1].modified > _SAME_DELIVERY_SECONDS:
            groups.append([])
        groups[-1].append(file)

    def family(file: HistoryFile) -> str:
        return re.sub(r"\d+", "", file.file.rpartition(".")[0])

    newest: dict[str, date] = defaultdict(lambda: date.min)
    for file in files:
        newest[family(file)] = max([newest[family(file)], *file.records["date"].drop_nulls().top_k(1)])
    return [
        sorted(group, key=lambda file: (newest[family(file)], family(file), [*map(int, re.findall(r"\d+", file.file))]))
        for group in groups
    ]
