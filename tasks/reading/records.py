"""Turning one history file's rows into records, or into rejects with their reasons."""

from typing import get_args

import polars as pl

from taskplan.schemas.columns import conform
from taskplan.schemas.inputs import RECORDS, REJECTED, Fleet, HistoryFile
from taskplan.schemas.sources import HistoryColumn, Source
from taskplan.tasks.reading.cells import CellError, CellReader
from taskplan.tasks.reading.consistency import respell
from taskplan.tasks.reading.files import refuse, sha256
from taskplan.tasks.reading.names import key, shown, spellings
from taskplan.tasks.reading.tables import find_tables


def read_history_file(content: bytes, file: str, modified: float, source: Source | None, fleet: Fleet) -> HistoryFile:
    source = source or Source(files=file)
    dialect = fleet.settings.dialect_of(source)
    headers = {name: source.columns.get(name, name) for name in get_args(HistoryColumn)}
    tables = find_tables(content, file, headers.values(), dialect.encoding, source.sheet)
    if not tables:
        raise refuse(file, "it is empty", "Export it again, or remove it.")
    table = tables[0]
    columns = {name: table.column(header) for name, header in headers.items()}
    if missing := [
        name for name in ("date", "machine", "component", "kind") if not (columns[name] or getattr(source, name, None))
    ]:
        raise refuse(
            file, f"there is no column for {', '.join(missing)}", "Name them in a [[sources]] entry.", table.header_row
        )
    reader = CellReader(table, dialect, [columns["date"]], [columns["cost"], columns["labour_minutes"]])

    def among(names: list[str], what: str):  # type: ignore[no-untyped-def]
        known = spellings(names)

        def parse(cell: str) -> str:
            if key(cell) in known:
                return known[key(cell)]
            raise CellError(f"{shown(cell)} is no known {what}", "Mend it.")

        return parse

    frame = table.cells.select(
        "row",
        file=pl.lit(file),
        date=reader.dates(columns["date"]),
        machine=reader.parse(columns["machine"], pl.String, among(fleet.machines["machine"].to_list(), "machine")),
        component=respell(reader.texts(columns["component"]), fleet.tasks["component"]),
        kind=pl.lit(source.kind)
        if source.kind
        else reader.parse(columns["kind"], pl.String, among(["preventive", "corrective"], "kind")),
        work_order=reader.texts(columns["work_order"]),
        status=reader.parse(columns["status"], pl.String, among(["done", "open", "cancelled"], "status")).fill_null(
            "done"
        ),
        cost=reader.numbers(columns["cost"]),
        labour_minutes=reader.numbers(columns["labour_minutes"], "minutes"),
    )
    for name in ("date", "machine", "component", "kind"):
        reader.require(frame[name], columns[name])
    reader.validate(frame, RECORDS, columns)
    faults = reader.faults.group_by("row", maintain_order=True).agg(
        reason=pl.format("{}: {}. {}", "column", "message", "mend").str.join(" ")
    )
    rejected = faults.with_columns(file=pl.lit(file), original=table.originals(faults["row"]))
    records = conform(RECORDS, frame.join(faults, on="row", how="anti"))
    return HistoryFile(
        file,
        sha256(content),
        sha256(content + records.write_csv().encode()),
        modified,
        frame.height,
        records,
        conform(REJECTED, rejected),
    )
