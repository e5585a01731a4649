"""The commands. Each imports what it needs only when it runs, so that `--help` is instant."""

import logging
import os
import signal
import sys
import threading
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import taskplan

BAD_INPUT, TROUBLED, INTERRUPTED = 2, 3, 130

app = typer.Typer(
    help="Turn a fleet's maintenance history into the cheapest preventive schedule its crews can carry out.\n\n"
    "Start with `taskplan demo`, or with `taskplan init DIR` for your own data.",
    epilog="Exit status: 0 done; 2 bad input, nothing published; 3 a site is short of capacity or failed, "
    "or `solve` has no schedule.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _be_verbose(verbose: bool) -> None:
    if verbose:
        logging.getLogger("taskplan").setLevel(logging.DEBUG)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"taskplan {version('taskplan')}")
        raise typer.Exit


class FormulationName(StrEnum):
    interval = "interval"
    paper = "paper"


Workspace = Annotated[Path, typer.Argument(metavar="DIR", help="The workspace folder.", show_default=False)]
AsOf = Annotated[
    str | None, typer.Option(metavar="DATE", help="Use history up to this day, and plan after it. Default: today.")
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help="Seconds of search for each site. Default: the setting.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Sites solved at once. Default: one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster instead.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Ignore the last plan: nothing is frozen, kept or reused.")]
Port = Annotated[int | None, typer.Option(metavar="N", help="The dashboard's port. Default: 8050, or any free one.")]
Host = Annotated[str, typer.Option(metavar="ADDRESS", help="Where the dashboard listens. It has no login.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", callback=_be_verbose, help="Show Prefect's log, and tracebacks.")
]


@app.callback()
def options(
    verbose: Verbose = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(workspace: Workspace = Path("demo"), verbose: Verbose = False) -> None:
    """Simulate a fleet, plan it, move time on and replan."""
    _show_run(taskplan.demo(workspace), workspace)


@app.command()
def init(workspace: Workspace) -> None:
    """Write a commented workspace with example rows."""
    from taskplan.cli.terminal import say, shell_word

    taskplan.init(workspace)
    say(f"Wrote an example workspace to {workspace}; its taskplan.toml explains each file.")
    say(
        f"Put your own rows in its tables, then:\n  taskplan check {shell_word(workspace)}\n  taskplan run {shell_word(workspace)}"
    )


@app.command()
def check(workspace: Workspace, as_of: AsOf = None) -> None:
    """List every problem in the inputs. Writes nothing."""
    from taskplan.cli.show_inputs import show_check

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
def ingest(
    workspace: Workspace, as_of: Annotated[str | None, typer.Option(hidden=True)] = None, verbose: Verbose = False
) -> None:
    """Bring the history files into the store."""
    from taskplan.cli.show_inputs import show_ingest

    show_ingest(taskplan.ingest(workspace), workspace)


@app.command()
def forget(
    workspace: Workspace, file: Annotated[str, typer.Argument(metavar="FILE", help="Such as history/old.csv.")]
) -> None:
    """Drop a removed history file's rows from the store."""
    from taskplan.cli.terminal import say

    say(f"Forgot {file}.\n{taskplan.forget(workspace, file).describe()}")


@app.command()
def estimate(workspace: Workspace, as_of: AsOf = None, verbose: Verbose = False) -> None:
    """Estimate each task's life and best interval."""
    from taskplan.cli.show_lives import show_estimates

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
    from taskplan.cli.show_run import show_reconciliation

    show_reconciliation(taskplan.reconcile(workspace, as_of, first_day=first_day, last_day=last_day), workspace)


@app.command()
def solve(
    instance: Annotated[Path, typer.Argument(metavar="INSTANCE.json", show_default=False)],
    out: Annotated[Path | None, typer.Option(metavar="RESULT.json", help="Write the result here.")] = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds, model building included.")] = 60,
    gap: Annotated[
        float, typer.Option(metavar="G", help="Stop when proved within this fraction of the optimum.")
    ] = 0.0001,
    formulation: Annotated[
        FormulationName, typer.Option(help="Our solver, or the paper's equations on HiGHS.")
    ] = FormulationName.interval,
) -> None:
    """Solve one site's instance file. Ctrl-C keeps the best so far."""
    interrupt = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: interrupt.set())
    from taskplan.cli.show_result import show_result
    from taskplan.cli.terminal import say

    if out and (out.is_dir() or (out.exists() and instance.exists() and out.samefile(instance))):
        raise taskplan.TaskplanError(f"--out {out} is a folder or the instance itself. Name a file for the result.")
    problem = taskplan.load_instance(instance)
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
    say(f"Solving {problem.name}, for at most {time_limit:g} s. Ctrl-C keeps the best schedule so far.", "dim")
    result = taskplan.solve(problem, time_limit=time_limit, gap=gap, formulation=formulation.value, interrupt=interrupt)
    if out:
        out.write_text(result.model_dump_json() + "\n", encoding="utf-8")
    show_result(problem, result, out)
    raise typer.Exit(TROUBLED if result.objective is None else 0)


@app.command()
def backtest(
    workspace: Workspace,
    as_of: Annotated[str, typer.Option(metavar="DATE", help="Fit on the history up to this day.")],
    verbose: Verbose = False,
) -> None:
    """Compare forecast with actual failures after a date."""
    from taskplan.cli.show_lives import show_backtest

    show_backtest(taskplan.backtest(workspace, as_of), workspace)


@app.command()
def fit(
    lives: Annotated[Path, typer.Argument(metavar="LIVES.csv", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Age at failure or suspension, in any unit.")
    ] = None,
    event: Annotated[str | None, typer.Option(metavar="COLUMN", help="Whether it failed.")] = None,
    entry: Annotated[str | None, typer.Option(metavar="COLUMN", help="Age at which observation began.")] = None,
    count: Annotated[str | None, typer.Option(metavar="COLUMN", help="How many lives a row stands for.")] = None,
    failed: Annotated[
        list[str] | None, typer.Option(metavar="WORD", help="An event that is a failure. May repeat.")
    ] = None,
    censored: Annotated[
        list[str] | None, typer.Option(metavar="WORD", help="An event that is none. May repeat.")
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="LEVEL", help="Of the intervals.")] = 0.9,
    percentile: Annotated[float, typer.Option(metavar="P", help="The percentile taken as T_failure.")] = 99,
    decimal_mark: Annotated[str | None, typer.Option(metavar=".|,", help="Where the file does not show it.")] = None,
) -> None:
    """Fit one table of lives: time, event, [entry, count]."""
    from taskplan.cli.show_lives import show_fit

    figures = taskplan.fit(
        lives, time=time, event=event, entry=entry, count=count, failed=failed or (), censored=censored or (),
        confidence=confidence, percentile=percentile, decimal_mark=decimal_mark,
    )  # fmt: skip
    show_fit(figures, as_json)


@app.command("what-if")
def what_if(
    target: Annotated[Path, typer.Argument(metavar="DIR|INSTANCE.json", show_default=False)],
    site: Annotated[str | None, typer.Option("--site", metavar="SITE", help="Which site of the workspace.")] = None,
    scenarios: Annotated[Path | None, typer.Option(metavar="FILE", help="Named scenarios, in TOML.")] = None,
    visit_price: Annotated[
        float | None, typer.Option(metavar="PRICE", help="Find the cheapest number of visits.")
    ] = None,
    crew: Annotated[
        str | None, typer.Option("--crew", metavar="CREW", help="Vary and price this crew's visits alone.")
    ] = None,
    as_of: Annotated[str | None, typer.Option(metavar="DATE", help="Default: that of the latest run.")] = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for each case.")] = 10,
    gap: Annotated[
        float, typer.Option(metavar="G", help="Stop when proved within this fraction of the optimum.")
    ] = 0.001,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Cases solved at once. Default: one for each core.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Where to save the table and the plot.")] = None,
    verbose: Verbose = False,
) -> None:
    """Cost a site under other capacities and calendars."""
    from taskplan.cli.show_what_if import show_what_if

    study = taskplan.what_if(
        target, site, scenarios=scenarios, visit_price=visit_price, crew=crew, as_of=as_of,
        time_limit=time_limit, gap=gap, workers=workers, out=out,
    )  # fmt: skip
    show_what_if(study)


@app.command()
def ui(workspace: Workspace, port: Port = None, host: Host = "127.0.0.1") -> None:
    """Open the published plans in a dashboard."""
    from taskplan.cli.serving import show_dashboard

    show_dashboard(workspace, host, port)


@app.command()
def serve(
    workspace: Workspace,
    cron: Annotated[str, typer.Option(metavar="EXPR", help="When to replan, in local time.")] = "0 5 * * 1",
    port: Port = None,
    host: Host = "127.0.0.1",
    prefect_port: Annotated[int | None, typer.Option(metavar="N", help="Default: 4200, or any free one.")] = None,
    verbose: Verbose = False,
) -> None:
    """Run Prefect, scheduled replanning and the dashboard."""
    from taskplan.cli.serving import serve_fleet

    serve_fleet(workspace, cron, host, port, prefect_port, verbose)


def _show_run(published: "taskplan.PublishedRun", workspace: Path) -> None:
    from taskplan.cli.show_run import show_run

    show_run(published, workspace)
    raise typer.Exit(TROUBLED if published.summary.is_troubled else 0)


def main() -> None:
    # Our matrices are tiny: more threads only spin, and on a busy machine make each fit many times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    progress = logging.getLogger("taskplan")
    progress.addHandler(logging.StreamHandler(sys.stdout))
    progress.setLevel(logging.INFO)
    progress.propagate = False
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        app(prog_name="taskplan")
    except Exception as error:
        if progress.isEnabledFor(logging.DEBUG) and not isinstance(error, taskplan.InputError):
            raise
        from taskplan.cli.terminal import show_error

        show_error(error)
        sys.exit(BAD_INPUT if isinstance(error, taskplan.TaskplanError | OSError) else 1)
