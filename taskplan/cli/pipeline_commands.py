"""The commands that keep a workspace planned."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import taskplan
from taskplan.cli.options import (
    BAD_INPUT,
    TROUBLED,
    AllowHost,
    AsOf,
    Fresh,
    Host,
    Port,
    Scheduler,
    TimeLimit,
    Verbose,
    Workers,
    Workspace,
)

app = typer.Typer()


@app.command()
def demo(workspace: Workspace = Path("demo"), verbose: Verbose = False) -> None:
    """Simulate a fleet, plan it, move time on and replan."""
    _show_run(taskplan.demo(workspace), workspace)


@app.command()
def init(
    workspace: Workspace,
    more_files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", hidden=True)] = None,
    from_files: Annotated[
        list[Path] | None,
        typer.Option(
            "--from", metavar="FILE...", help="Exports of work orders, and any asset lists or meter readings."
        ),
    ] = None,
    redraft: Annotated[
        bool,
        typer.Option("--redraft", help="Draft again from its exports and taskplan.toml, keeping what you changed."),
    ] = False,
) -> None:
    """Draft a workspace from your exports, or write an example."""
    from taskplan.cli.show.draft import ask, show_draft
    from taskplan.cli.terminal import say, shell_word

    if more_files and not from_files:
        raise typer.BadParameter("put --from before the files")
    if from_files or redraft:
        is_terminal = sys.stdin.isatty() and sys.stdout.isatty()
        files = [*(from_files or ()), *(more_files or ())]
        draft = taskplan.init(workspace, files, ask=ask if is_terminal else None, redraft=redraft)
        assert draft is not None
        show_draft(draft, workspace)
        raise typer.Exit(BAD_INPUT if draft.problems else 0)
    taskplan.init(workspace)
    say(f"Wrote an example workspace to {workspace}; its taskplan.toml explains each file.")
    say(
        f"Put your own rows in its tables, then:\n  taskplan check {shell_word(workspace)}\n  taskplan run {shell_word(workspace)}"
    )


@app.command()
def check(workspace: Workspace, as_of: AsOf = None, verbose: Verbose = False) -> None:
    """List every problem in the inputs. Writes nothing."""
    from taskplan.cli.show.inputs import show_check

    report = taskplan.check(workspace, as_of)
    show_check(report)
    raise typer.Exit(BAD_INPUT if report.problems else 0)


@app.command()
def run(
    workspace: Workspace,
    as_of: AsOf = None,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    verbose: Verbose = False,
) -> None:
    """Ingest, reconcile, estimate, plan each site, publish."""
    _show_run(
        taskplan.run(workspace, as_of, time_limit=time_limit, workers=workers, scheduler=scheduler, fresh=fresh),
        workspace,
    )


@app.command()
def ui(workspace: Workspace, port: Port = None, host: Host = "127.0.0.1", allow_host: AllowHost = None) -> None:
    """See and change the plan in a dashboard. On a new folder, set one up from your exports."""
    from taskplan.cli.serving import show_dashboard

    show_dashboard(workspace, host, port, allow_host or ())


@app.command()
def serve(
    workspace: Workspace,
    cron: Annotated[str, typer.Option(metavar="EXPR", help="When to replan.")] = "0 5 * * 1",
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Such as Europe/Rome. Default: this machine's.")
    ] = None,
    port: Port = None,
    host: Host = "127.0.0.1",
    prefect_port: Annotated[int | None, typer.Option(metavar="N", help="Default: 4200, or any free one.")] = None,
    verbose: Verbose = False,
) -> None:
    """Run Prefect, scheduled replanning and the dashboard."""
    from taskplan.cli.serving import serve_fleet

    serve_fleet(workspace, cron, timezone, host, port, prefect_port, verbose)


@app.command()
def ingest(
    workspace: Workspace, as_of: Annotated[str | None, typer.Option(hidden=True)] = None, verbose: Verbose = False
) -> None:
    """Bring the history files into the store."""
    from taskplan.cli.show.inputs import show_ingest

    show_ingest(taskplan.ingest(workspace), workspace)


@app.command()
def estimate(workspace: Workspace, as_of: AsOf = None, verbose: Verbose = False) -> None:
    """Estimate each component's life and best interval."""
    from taskplan.cli.show.lives import show_estimates

    show_estimates(taskplan.estimate(workspace, as_of), workspace)


@app.command()
def plan(
    workspace: Workspace,
    as_of: AsOf = None,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    verbose: Verbose = False,
) -> None:
    """Plan and publish from the history already ingested."""
    _show_run(
        taskplan.plan(workspace, as_of, time_limit=time_limit, workers=workers, scheduler=scheduler, fresh=fresh),
        workspace,
    )


@app.command()
def reconcile(
    workspace: Workspace,
    as_of: AsOf = None,
    first_day: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="Default: the first plan's first day.")
    ] = None,
    last_day: Annotated[str | None, typer.Option("--to", metavar="DATE", help="Default: the as-of date.")] = None,
    verbose: Verbose = False,
) -> None:
    """Explain what was spent against what was planned."""
    from taskplan.cli.show.run import show_reconciliation

    show_reconciliation(taskplan.reconcile(workspace, as_of, first_day=first_day, last_day=last_day), workspace)


@app.command()
def forget(
    workspace: Workspace, file: Annotated[str, typer.Argument(metavar="FILE", help="Such as history/old.csv.")]
) -> None:
    """Drop a removed history file's rows from the store."""
    from taskplan.cli.terminal import say

    say(f"Forgot {file}.\n{taskplan.forget(workspace, file).describe()}")


@app.command()
def backup(
    workspace: Workspace, file: Annotated[Path, typer.Argument(metavar="FILE", help="A .tar.gz or .zip file.")]
) -> None:
    """Archive all that cannot be made again. Safe during a run."""
    from taskplan.cli.terminal import say

    taskplan.backup(workspace, file)
    say(f"Wrote {file} ({file.stat().st_size / 1e6:,.1f} MB). To restore it, unpack it into an empty folder.")


def _show_run(published: "taskplan.PublishedRun", workspace: Path) -> None:
    from taskplan.cli.show.run import show_run

    show_run(published, workspace)
    raise typer.Exit(TROUBLED if published.summary.is_troubled else 0)
