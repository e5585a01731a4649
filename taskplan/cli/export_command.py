"""The command that sends the plan to a CMMS."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import taskplan
from taskplan.cli.options import Verbose, Workspace

if TYPE_CHECKING:
    from taskplan.tasks.export.sending import Export

app = typer.Typer()
_MOST_TABLE_WORDS = 150


@app.command()
def export(
    workspace: Workspace,
    to: Annotated[str, typer.Option(metavar="SYSTEM", help="maximo, sap, odoo, erpnext, atlas or csv.")],
    days: Annotated[
        int | None, typer.Option(metavar="N", help="Send new jobs this many days ahead. Default: near_term_days.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it here as well as under exports/.")] = None,
    preview: Annotated[bool, typer.Option("--preview", help="Say what would be sent, and write nothing.")] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Take the last file as never imported, and write it anew.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Write the coming jobs as a CMMS imports them, and say what changed since the last export."""
    _show(
        taskplan.export(workspace, to, days=days, out=out, preview=preview, again=again),
        workspace,
        is_preview=preview,
        again=again,
    )


def _show(export: Export, workspace: Path, *, is_preview: bool, again: bool) -> None:
    import polars as pl

    from taskplan.cli.terminal import ending_with, say, show_table
    from taskplan.schemas.wording import counted
    from taskplan.store.sent import CHANGES_SUFFIX, export_file

    if is_preview:
        ending = "This was a preview: nothing is written, or recorded as sent."
    elif export.has_news:
        changes = export_file(workspace, export.system, export.number, CHANGES_SUFFIX)
        ending = f"Wrote {export.file}, to be imported. Every change is listed in {changes}."
    else:
        last_file = export_file(workspace, export.system, export.number - 1)
        last = f" The last export is {last_file}. If it was refused, add --again." * (export.number > 1 and not again)
        ending = f"There is nothing new to import{f' in {export.file}' * bool(export.file)}.{last}"
    with ending_with(ending):
        say(export.describe())
        altered = export.changes.filter(~pl.col("change").is_in(["new", "unchanged"]))
        if altered.height:
            cells = altered.select("job_id", "change", "date", "previous_date", "machine", "component")
            rows = cells.cast(pl.String).fill_null("").rows()
            show_table(["Job", "Change", "Date", "Was", "Machine", "Component"], rows, _MOST_TABLE_WORDS)
        if by_hand := int(export.changes["by_hand"].sum()):
            say(f"Change {counted(by_hand, 'work order')} by hand: this import cannot move or cancel them.", "yellow")
        for note in export.notes:
            say(note, "yellow")
