"""Reading the exports as their drafted entries say, with the reader that a run uses."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.sources.entries import is_in_minutes
from taskplan.drafting.sources.exports import Export
from taskplan.models.history.parts import COMPONENT, list_components
from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.cells.numbers import parse_number
from taskplan.reading.columns.layout import Layout
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.history.copies import find_copies
from taskplan.reading.history.sheets import describe_repeats
from taskplan.reading.names import key, shown, spellings
from taskplan.reading.records.rows import read_records
from taskplan.reading.workspace.consistency import machine_spellings
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.config.sources import Source
from taskplan.schemas.formats.survey import Amount
from taskplan.schemas.tables.columns import empty, shape_as
from taskplan.schemas.tables.inputs import CALENDAR, CREWS, MACHINES, PINS, TASKS, Fleet

_TEXTS_SHOWN = 2
_TEXT_LENGTH = 40
_NAMES = ("machine", "site", "model", "former_names")


def read_work(
    exports: list[Export], machines: list[dict[str, Any]], today: date, dialogue: Dialogue
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame, float]:
    """The records of work done, with each one's `model`, `site` and `downtime_hours`; those of open orders; the
    readings; and the share of rows rejected.
    """
    listed = shape_as(MACHINES, _frame(machines, *_NAMES))
    fleet = Fleet(Settings(), listed, empty(TASKS), empty(CREWS), empty(CALENDAR), empty(PINS))
    by_file: dict[tuple[str, str], dict[Layout, Export]] = defaultdict(dict)
    for export in exports:
        source = Source(files=f"{export.folder}/*", **{name: value for name, value in export.entry.items() if value})
        for table in export.tables:
            # The reader knows a meter file by its folder.
            placed = replace(table, file=f"meters/{table.file}") if export.folder == "meters" else table
            by_file[export.folder, table.file][Layout(placed, source, machine_spellings(listed))] = export
    frames, readings, rejected, rows = [], [], 0, 0
    for (folder, file), sheets in by_file.items():
        dialogue.findings += [f"{file}: {text}" for text in describe_repeats([*sheets])]
        for layout, copies in zip(sheets, find_copies([*sheets]), strict=True):
            read = read_records(layout, fleet, copies)
            readings.append(read.readings)
            if folder == "history":
                frames.append(read.records.join(_downtimes(sheets[layout], layout.table), on="row", how="left"))
                rejected, rows = rejected + read.rejected.height, rows + layout.table.cells.height
    is_done, is_open = (pl.col("status") == "done") & (pl.col("date") <= today), pl.col("status") == "open"
    work = pl.concat(frames).filter(~pl.col("is_copy"), is_done | is_open & pl.col("component").is_not_null())
    # Exports overlap, but the lines of one work order within a file all count.
    job = ["machine", "component", "date", "kind", "work_order", "status"]
    work = work.filter(pl.col("file") == pl.col("file").last().over(job))
    spelt = spellings(work.sort(is_open, maintain_order=True)["component"].unique(maintain_order=True))
    names = {name: spelt[key(name)] for name in work["component"].unique()}
    work = work.with_columns(pl.col("component").replace_strict(names, return_dtype=pl.String))
    work = work.join(listed.select("machine", "site", "model"), on="machine")
    return work.filter(is_done), work.filter(is_open), pl.concat(readings), rejected / max(rows, 1)


def _downtimes(export: Export, table: RawTable) -> pl.DataFrame:
    hours: list[float | None] = [None] * table.cells.height
    if column := export.columns.get("downtime"):
        is_minutes, mark = is_in_minutes(column), export.entry.get("decimal_mark", ".")
        minutes = (parse_number(cell, mark, "minutes" if is_minutes else "hours") for cell in table.cells[column.place])
        hours = [value / 60 if value else None for value in minutes]
    return table.cells.select("row", downtime_hours=pl.Series(hours, dtype=pl.Float64))


def mark_covered(work: pl.DataFrame, machines: list[dict[str, Any]], tasks: list[dict[str, Any]]) -> pl.DataFrame:
    """The work, with `is_covered` for the records that a run will load as a task's own."""
    planned = list_components(_frame(machines, "machine", "model"), _frame(tasks, "model", "component", "machines"))
    return work.join(planned.select(*COMPONENT, is_covered=True), on=COMPONENT, how="left")


def report_coverage(marked: pl.DataFrame, dialogue: Dialogue) -> Amount:
    """How much of the work is covered. The user is also told what is left over."""
    rows = marked.group_by("file", "sheet", "row").agg(
        pl.col("cost").sum().clip(0),
        pl.col("is_covered").any(),
        text=pl.coalesce("description", "component").first().fill_null("").str.to_lowercase(),
    )
    covered, left = rows.filter("is_covered"), rows.filter(~pl.col("is_covered"))
    total = float(rows["cost"].sum())
    of_cost = f" and {float(covered['cost'].sum()) / total:.0%} of their cost" if total else ""
    texts = Counter(text[:_TEXT_LENGTH] for text in left["text"].sort() if text not in ("", OTHER_WORK))
    such_as = ", such as " * bool(texts) + ", ".join(
        f"{shown(text)} ({n:,})" for text, n in texts.most_common(_TEXTS_SHOWN)
    )
    dialogue.findings.append(
        f"{rows.height:,} records of work done, from {marked['date'].min()!s} to {marked['date'].max()!s}. "
        f"The tasks cover {covered.height / rows.height:.0%} of them{of_cost}."
        + f" The rest is forecast as other work{such_as}."
        * bool(left.height)
    )
    return Amount(orders=covered.height, cost=float(covered["cost"].sum()))


def _frame(rows: list[dict[str, Any]], *names: str) -> pl.DataFrame:
    return pl.DataFrame([{name: row.get(name) for name in names} for row in rows], dict.fromkeys(names, pl.String))
