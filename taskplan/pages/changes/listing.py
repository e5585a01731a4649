"""The list of the planner's changes."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from taskplan.models.planning.instance.part import PartName
from taskplan.pages.kit.blocks import Block, Notice, Notices, Page
from taskplan.pages.kit.forms import Form
from taskplan.pages.kit.tables import Button, Column, TableLayout
from taskplan.pages.kit.view import View
from taskplan.schemas.tables.edits import RECENT
from taskplan.schemas.wording import counted
from taskplan.store.published.runs import PublishedRun

READ_ONLY = "This dashboard is shared and has no password, so it is read-only. Start it with TASKPLAN_PASSWORD set."
_WORDS = {
    "move": "Move {part} from {date} to {to_date}",
    "pin": "Pin {part} to {date}",
    "keep_out": "Keep {part} out of {date}",
    "cancel": "Cancel the visit{by} at {site} on {date}",
    "shorten": "Shorten the visit{by} at {site} on {date} to {minutes:,.0f} minutes",
    "done": "Mark {part} done on {date}",
    "failed": "Mark {part} failed and replaced on {date}",
    "repaired": "Mark {part} failed and repaired on {date}",
}
_LISTED = dict.fromkeys(("id", "made_at", "made_by", "change", "note", "state"), pl.String)


def describe_edit(rows: pl.DataFrame) -> str:
    """One change in words, from its rows of changes.csv."""
    row = rows.row(0, named=True)
    machines = ", ".join(rows["machine"].drop_nulls().unique(maintain_order=True))
    part = PartName.of(row) if rows.height == 1 else f"{rows.height} jobs on {machines}"
    by = f" by {row['crew']}" if row["crew"] else ""
    return _WORDS[row["action"]].format(**row | {"minutes": row["minutes"] or 0}, part=part, by=by)


def summarise_edits(edits: pl.DataFrame, run: PublishedRun | None) -> pl.DataFrame:
    """One row for each change, newest first, with its `state` in this run."""
    is_undo = pl.col("action") == "undo"
    undone = set(edits.filter(is_undo)["id"])
    planned = {change for site in (run.summary.sites if run else ()) for change in site.change_ids}
    listed = []
    for (change,), rows in edits.filter(~is_undo).partition_by("id", as_dict=True).items():
        first = rows.row(0, named=True)
        is_past = run and max(first["date"] or date.max, first["to_date"] or date.min) < run.as_of - RECENT
        if change in undone:
            state = "undo waiting" if change in planned else "undone"
        else:
            state = "in the plan" if change in planned else "past" if is_past else "waiting"
        made_at = (first["made_at"] or "").replace("T", " ")[:16]
        listed.append((change, made_at, first["made_by"], describe_edit(rows), first["note"], state))
    return pl.DataFrame(listed[::-1], _LISTED, orient="row")


def describe_waiting(changes: pl.DataFrame) -> str | None:
    waiting = changes["state"].str.ends_with("waiting").sum()
    return f"The plan does not yet allow for {counted(int(waiting), 'change')}." if waiting else None


def edits_page(view: View, changes: pl.DataFrame, notices: Sequence[Notice]) -> Page:
    blocks: list[Block] = [Notices(notices=list(notices))] if notices else []
    if view.may_write and (waiting := describe_waiting(changes)):
        blocks.append(Form("Replan", waiting, address="/changes/replan", button="Replan now"))
    columns = [
        Column("change", "Change", "wrapped"),
        Column("state", "State", "badge"),
        Column("note", "Note", "wrapped"),
        Column("made_at", "Made"),
        *[Column("made_by", "By")] * bool(changes["made_by"].count()),
        Column("id", "Id"),
    ]
    empty = "None yet. To make one, open a job from its site or machine, or a visit by its date."
    table = TableLayout("changes", "", columns, empty=empty, size=25).fill(view, changes)
    if view.may_write:
        table.buttons = [
            None if state.text.startswith("undo") else Button("Undo", "/changes/undo", change.text, words.text)
            for words, state, *_, change in table.rows
        ]
    return Page("Changes", "Your changes", "They are kept in changes.csv, and outlast replans.", [*blocks, table])
