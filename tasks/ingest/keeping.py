"""Keeping a copy of the rows that vanish from a changed history file, and telling the user."""

from pathlib import Path

import polars as pl

from taskplan.reading.formats.files import sha256
from taskplan.schemas.findings import Finding
from taskplan.schemas.wording import counted
from taskplan.store.database.history import Losses
from taskplan.store.published.folder import replace_file
from taskplan.store.published.runs import REPORTS_FOLDER

_RESTORE = "If it is a new export rather than a correction, move {} into {}/."
_ALWAYS = ["work_order", "date", "machine", "component", "kind", "status", "cost", "labour_minutes"]
_WHERE_FILLED = ["effect", "position", "description", "siteid", "job_id", "failure_code", "reason", "original"]


def keep_losses(workspace: Path, file: str, losses: Losses) -> list[Finding]:
    """Write the copies to `reports/`, and return the notes. An export saved over another looks like a correction."""
    gone, changed, siblings = losses.records
    is_unused = pl.col("status") == "ignored"
    notes = []
    if rows := _count_rows(loadable := gone.filter(~is_unused)):
        copy = _write(workspace, "dropped", pl.concat([loadable, siblings.filter(~is_unused)]))
        text = f"{file}: it no longer holds {counted(rows, 'earlier row')}, now left out of the history."
        notes.append(Finding("act", "rows_dropped", text, _RESTORE.format(copy, "history"), f"{file} ({copy})"))
    if rows := _count_rows(changed):
        copy = _write(workspace, "changed", changed)
        text = f"{file}: {counted(rows, 'row')} changed, and the new values count. The old ones are in {copy}."
        notes.append(Finding("note", "rows_changed", text, subject=f"{file} ({copy})"))
    if rows := _count_rows(unused := pl.concat([gone.filter(is_unused), losses.rejected], how="diagonal")):
        copy = _write(workspace, "unused", unused)
        text = f"{file}: {counted(rows, 'ignored or rejected row')} changed or left it. A copy is in {copy}."
        notes.append(Finding("note", "unused_rows_changed", text, subject=f"{file} ({copy})"))
    if rows := losses.readings.height:
        copy = _save(workspace, "dropped", losses.readings.select("date", "machine", "reading", "meter"))
        text = f"{file}: it no longer holds {counted(rows, 'earlier meter reading')}, now left out."
        notes.append(Finding("act", "readings_dropped", text, _RESTORE.format(copy, "meters"), f"{file} ({copy})"))
    return notes


def _count_rows(records: pl.DataFrame) -> int:
    return records.n_unique(["sheet", "row"])


def _write(workspace: Path, name: str, records: pl.DataFrame) -> str:
    """Write records as a history file, and return its path. `came_from` keeps equal rows apart."""
    records = records.sort("sheet", "row", maintain_order=True).rename({"order_site": "siteid"})
    filled = [name for name in _WHERE_FILLED if name in records and records[name].null_count() < records.height]
    came_from = pl.concat_str("file", "sheet", pl.format("row {}", "row"), separator=" ", ignore_nulls=True)
    rank = f"-{records['delivery'].max()!s}" if name == "dropped" else ""
    return _save(workspace, name, records.select(*_ALWAYS, *filled, came_from=came_from), rank)


def _save(workspace: Path, name: str, table: pl.DataFrame, rank: str = "") -> str:
    # A spreadsheet would run a text that starts like a formula. Reading trims the tab again.
    content = table.with_columns(pl.col(pl.String).str.replace(r"^([=+@-])", "\t$1")).write_csv().encode()
    copy = f"{REPORTS_FOLDER}/{name}-{sha256(content)[:8]}{rank}.csv"
    replace_file(workspace / copy, content)
    return copy
