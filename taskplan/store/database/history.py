"""The history in the store. A file replaces its own earlier rows, and outlives its removal from `history/`."""

import re
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, date, datetime
from itertools import count
from typing import NamedTuple

import polars as pl

from taskplan.models.history.overlaps.vanished import Vanished, find_vanished
from taskplan.schemas.tables.inputs import HistoryFile
from taskplan.store.database.connection import Store, insert
from taskplan.store.database.packed_records import RECURRING, pack_records
from taskplan.store.database.queries import save_copy

RESTORED_COPY = re.compile(r"(^|/)dropped-[0-9a-f]{8}(-(?P<delivery>\d+))?\.csv$")
"""Vanished rows that were moved back. The name holds their delivery's number, so that they undo no later one."""
_SAME_DELIVERY_SECONDS = 2
_PLACE = ["sheet", "row"]
_VERSION = ["work_order", "date", "machine", "component", "kind", "status", "cost", "labour_minutes"]


class Losses(NamedTuple):
    """What a file held before it changed, and no longer does."""

    records: Vanished
    rejected: pl.DataFrame
    readings: pl.DataFrame


def save_files(
    store: Store,
    files: list[HistoryFile],
    as_now_spelt: Callable[[pl.DataFrame], pl.DataFrame] = lambda records: records,
) -> dict[str, Losses | None]:
    """Store the files that now read differently from before. For each whose content changed, return what it lost.

    `as_now_spelt` gives stored records the names that a reading would give them today, so that they can be compared.
    """
    stored = {file["file"]: file for file in load_files(store).to_dicts()}
    changed = [file for file in files if file.file not in stored or stored[file.file]["reading"] != file.reading]
    ((last_export,),) = store.execute("SELECT coalesce(max(export), 0) FROM records").fetchall()
    numbers = count(last_export + 1)
    losses: dict[str, Losses | None] = {}
    for delivery in _deliveries(changed):
        numbered = [(next(numbers), file) for file in delivery]
        for export, file in numbered:
            is_same_content = file.file in stored and stored[file.file]["sha256"] == file.sha256
            before = store.sql("SELECT * FROM records WHERE file = ? ORDER BY sheet, row", params=[file.file]).pl()
            before = as_now_spelt(before)
            new_numbers = {"delivery": numbered[0][0], "export": export}
            if (restored := RESTORED_COPY.search(file.file)) and restored["delivery"]:
                new_numbers["delivery"] = min(int(restored["delivery"]), export)
            if is_same_content and before.height:
                new_numbers = before.select(pl.col(*new_numbers).max()).row(0, named=True)
            is_edited = file.file in stored and not is_same_content
            losses[file.file] = _losses(store, before, file) if is_edited else None
            forget_file(store, file.file)
            records = _number(file.records, before, new_numbers, _PLACE if is_same_content else _VERSION)
            insert(store, "records", records)
            pack_records(store, file.file, records)
            insert(store, "rejected", file.rejected)
            if file.readings.height:
                insert(store, "readings", file.readings)
            changed_at = stored[file.file]["changed_at"] if is_same_content else datetime.now(UTC).replace(tzinfo=None)
            facts = [file.file, file.sha256, file.reading, changed_at, file.rows_read, file.rejected.height]
            store.execute("INSERT INTO source_files VALUES (?, ?, ?, ?, ?, ?, NULL)", facts)
    for file in files:
        if file.file in losses or file.memo != stored[file.file]["memo"]:
            store.execute("UPDATE source_files SET memo = ? WHERE file = ?", [file.memo, file.file])
        if file.query_copy:
            save_copy(store, file.file, file.query_copy)
    return dict(sorted(losses.items()))


def _losses(store: Store, before: pl.DataFrame, file: HistoryFile) -> Losses:
    rejected = store.sql("SELECT * FROM rejected WHERE file = ?", params=[file.file]).pl()
    readings = store.sql("SELECT * FROM readings WHERE file = ? ORDER BY sheet, row", params=[file.file]).pl()
    return Losses(
        find_vanished(before, file.records),
        rejected.join(file.rejected, on="original", how="anti"),
        readings.join(
            file.readings, on=["machine", "meter", "date"], how="anti", nulls_equal=True, maintain_order="left"
        ),
    )


def forget_file(store: Store, file: str) -> None:
    for table in ("source_files", "records", "packed_records", "rejected", "readings"):
        store.execute(f"DELETE FROM {table} WHERE file = ?", [file])


def load_files(store: Store) -> pl.DataFrame:
    return store.sql("SELECT * FROM source_files ORDER BY file").pl()


def load_machine_records(store: Store, machine: str, component: str | None = None) -> pl.DataFrame:
    """Every column of one machine's records, in any letter case. With `component`, its records and those that name none.

    Judging needs all records, so join `repeated` from those on file, sheet, row, component and position.
    """

    def spellings(column: str, name: str) -> list[str]:
        held = store.execute(f"SELECT DISTINCT {column} FROM records WHERE {column} IS NOT NULL").fetchall()
        return [name, *(spelling for (spelling,) in held if spelling.casefold() == name.casefold())]

    query = "SELECT * FROM records WHERE list_contains(?, machine) ORDER BY file, sheet, row, component, position"
    records = store.sql(query, params=[spellings("machine", machine)]).pl()
    if component is not None:
        records = records.filter(pl.col("component").is_in(spellings("component", component)).fill_null(True))
    return records.cast(dict.fromkeys(RECURRING, pl.Categorical))


def load_readings(store: Store) -> pl.DataFrame:
    return store.sql("SELECT * FROM readings ORDER BY NOT starts_with(file, 'meters/'), file, sheet, row").pl()


def load_rejected(store: Store) -> pl.DataFrame:
    return store.sql("SELECT * FROM rejected ORDER BY file, sheet, row").pl()


def _number(records: pl.DataFrame, before: pl.DataFrame, new_numbers: dict[str, int], same: list[str]) -> pl.DataFrame:
    """Number a file's records, keeping the numbers of those that it held before, which are the `same` in these columns.

    Fixing one row of an old export must not make its other work orders newer than a later export's. Nor must
    reading it again, as when a machine is renamed.
    """
    kept = before.drop_nulls("work_order").group_by(same).agg(pl.col(*new_numbers).max())
    if kept.is_empty():
        return records.with_columns(**new_numbers)
    numbered = records.join(kept, on=same, how="left", nulls_equal=True, maintain_order="left")
    return numbered.with_columns(pl.col(name).fill_null(number) for name, number in new_numbers.items())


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
