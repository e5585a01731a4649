"""The commands that change the plan by hand."""

from pathlib import Path
from typing import Annotated

import typer

import taskplan
from taskplan.cli.options import Workspace

app = typer.Typer()
Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why.")]


@app.command()
def change(
    workspace: Workspace,
    action: Annotated[
        str, typer.Argument(metavar="ACTION", help="move, pin, keep-out, cancel, shorten, done, failed or repaired.")
    ],
    machine: Annotated[str | None, typer.Option(metavar="NAME", help="The job's machine.")] = None,
    component: Annotated[str | None, typer.Option(metavar="NAME", help="Its component.")] = None,
    position: Annotated[str | None, typer.Option(metavar="NAME", help="Which of several such parts.")] = None,
    site: Annotated[
        str | None, typer.Option(metavar="NAME", help="The site of the visit to cancel or shorten.")
    ] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="The visit; or the day of the work, by default today.")
    ] = None,
    to_date: Annotated[
        str | None, typer.Option("--to-date", "--to", metavar="DATE", help="The visit to move to.")
    ] = None,
    crew: Annotated[str | None, typer.Option(metavar="NAME", help="Who does the job, or whose visit changes.")] = None,
    minutes: Annotated[float | None, typer.Option(metavar="N", help="The shortened visit's length.")] = None,
    whole_stop: Annotated[
        bool, typer.Option("--whole-stop", help="Take all that visit's jobs on the machine or its line.")
    ] = False,
    note: Note = None,
) -> None:
    """Move or pin a job, cancel a visit, or mark work done."""
    from taskplan.cli.terminal import say
    from taskplan.tasks.edit.journal import note_on_early_work

    made = taskplan.change(
        workspace,
        action,
        machine=machine,
        component=component,
        position=position,
        site=site,
        date=date,
        to_date=to_date,
        crew=crew,
        minutes=minutes,
        whole_stop=whole_stop,
        note=note,
    )
    _say_saved(f"Saved as change {made}.", workspace)
    if early := note_on_early_work(workspace, made):
        say(early, "yellow")


@app.command()
def changes(workspace: Workspace) -> None:
    """List the changes made by hand, newest first."""
    from taskplan.cli.terminal import say
    from taskplan.pages.changes.listing import summarise_edits
    from taskplan.reading.workspace.fleet import require_workspace
    from taskplan.tasks.edit.journal import list_edits

    require_workspace(workspace)
    edits, faults = list_edits(workspace)
    listed = summarise_edits(edits, taskplan.latest(workspace)).rows()
    lines = [
        f"{name}  {state:12}  {words}" + f": {note}" * bool(note) + f" (by {by})" * bool(by)
        for name, _, by, words, note, state in listed
    ]
    say("\n".join(lines) or "No changes.")
    if faults:
        raise taskplan.InputError(faults)


@app.command()
def undo(
    workspace: Workspace,
    change: Annotated[str, typer.Argument(metavar="ID", help="As `taskplan changes` lists it.")],
    note: Note = None,
) -> None:
    """Take back a change."""
    taskplan.undo(workspace, change, note=note)
    _say_saved(f"Change {change} is undone.", workspace)


def _say_saved(what: str, workspace: Path) -> None:
    from taskplan.cli.terminal import say, shell_word

    say(f"{what} To replan: taskplan run {shell_word(workspace)}")
