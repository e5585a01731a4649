"""Reading the exports as their drafted entries say, with the reader that a run uses."""

from collections import Counter
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from taskplan.schemas.config.settings import Settings
from taskplan.schemas.config.sources import Source
from taskplan.schemas.tables.columns import empty, shape_as
from taskplan.schemas.tables.inputs import CALENDAR, CREWS, MACHINES, PINS, TASKS, Fleet
from taskplan.tasks.ingest.reading.consistency import machine_spellings
from taskplan.tasks.ingest.reading.copies import find_copies
from taskplan.tasks.ingest.reading.layout import Layout, list_codes
from taskplan.tasks.ingest.reading.names import key, spellings
from taskplan.tasks.ingest.reading.numbers import parse_number
from taskplan.tasks.ingest.reading.records import read_records
from taskplan.tasks.ingest.reading.tables import RawTable
from taskplan.tasks.workspaces.drafting.dialogue import Dialogue
from taskplan.tasks.workspaces.drafting.exports import Export
from taskplan.tasks.workspaces.drafting.sources import is_in_minutes

_TEXTS_SHOWN = 8
_NAMES = ("machine", "site", "model", "former_names")
_UNMATCHED = "(no keyword)"


def read_work(
    exports: list[Export], machines: list[dict[str, Any]], today: date
) -> tuple[pl.DataFrame, pl.DataFrame, float]:
    """The records of work done, with each one's `model`, `site` and `downtime_hours`; the readings; and the share of
    rows rejected.

    A record that no keyword matches has no component.
    """
    listed = shape_as(
        MACHINES,
        pl.DataFrame([{name: row.get(name) for name in _NAMES} for row in machines], dict.fromkeys(_NAMES, pl.String)),
    )
    fleet = Fleet(Settings(), listed, empty(TASKS), empty(CREWS), empty(CALENDAR), empty(PINS))
    frames, readings, rejected, rows = [], [], 0, 0
    for export in exports:
        entry = {name: value for name, value in export.entry.items() if value}
        source = Source(files=f"{export.folder}/*", **{"component": _UNMATCHED} | entry)
        for table in export.tables:
            # The reader knows a meter file by its folder.
            placed = replace(table, file=f"meters/{table.file}") if export.folder == "meters" else table
            layout = Layout(placed, source, machine_spellings(listed))
            read = read_records(layout, fleet, find_copies([layout])[0])
            readings.append(read.readings)
            if export.folder == "meters":
                continue
            frames.append(read.records.join(_downtimes(export, table), on="row", how="left"))
            rejected, rows = rejected + read.rejected.height, rows + table.cells.height
    work = pl.concat(frames).filter(~pl.col("is_copy"), pl.col("date") <= today, status="done")
    # Exports overlap, but the lines of one work order within a file all count.
    job = ["machine", "component", "date", "kind", "work_order"]
    work = work.filter(pl.col("file") == pl.col("file").last().over(job))
    spelt = spellings(work["component"].unique(maintain_order=True))
    names = {name: None if name == _UNMATCHED else spelt[key(name)] for name in work["component"].unique()}
    work = work.with_columns(pl.col("component").replace_strict(names, return_dtype=pl.String))
    work = work.join(listed.select("machine", "site", "model"), on="machine")
    return work, pl.concat(readings), rejected / max(rows, 1)


def _downtimes(export: Export, table: RawTable) -> pl.DataFrame:
    hours: list[float | None] = [None] * table.cells.height
    if column := export.columns.get("downtime"):
        is_minutes, mark = is_in_minutes(column), export.entry.get("decimal_mark", ".")
        minutes = (parse_number(cell, mark, "minutes" if is_minutes else "hours") for cell in table.cells[column.place])
        hours = [value / 60 if value else None for value in minutes]
    return table.cells.select("row", downtime_hours=pl.Series(hours, dtype=pl.Float64))


def report_coverage(work: pl.DataFrame, components: set[str], dialogue: Dialogue) -> None:
    """Say how much of the work the tasks cover, and what is left over."""
    rows = work.group_by("file", "sheet", "row", maintain_order=True).agg(
        pl.col("cost").sum().clip(0),
        is_covered=pl.col("component").is_in(components).any(),
        text=pl.coalesce("description", "component").first().fill_null("").str.to_lowercase(),
    )
    covered, left = rows.filter("is_covered"), rows.filter(~pl.col("is_covered"))
    total = float(rows["cost"].sum())
    of_cost = f" and {float(covered['cost'].sum()) / total:.0%} of their cost" if total else ""
    dialogue.findings.append(
        f"{rows.height:,} records of work done, from {work['date'].min()!s} to {work['date'].max()!s}. "
        f"The tasks below cover {covered.height / rows.height:.0%} of them{of_cost}."
    )
    if left.height:
        dialogue.findings.append(f"The commonest texts left over: {list_codes(Counter(left['text']), _TEXTS_SHOWN)}.")
