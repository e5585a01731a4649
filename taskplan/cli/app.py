"""The command line. Each command imports what it needs only when it runs, so that `--help` is instant."""

import atexit
import gc
import logging
import os
import sys
import threading
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import taskplan
from taskplan.cli import analysis_commands, change_commands, export_command, pipeline_commands
from taskplan.cli.budget import ProgressHandler, budget
from taskplan.cli.options import (
    BAD_INPUT,
    Verbose,
)

_COMMANDS_BY_USER = {
    "planner": ("demo", "ui", "init", "check", "run", "export", "change", "changes", "undo"),
    "reliability engineer": ("estimate", "history", "fit", "backtest", "reconcile", "what-if", "solve"),
    "data engineer": ("serve", "ingest", "plan", "forget", "backup"),
}


class _GroupedByUser(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for user, names in _COMMANDS_BY_USER.items():
            with formatter.section(f"For the {user}"):
                formatter.write_dl([(name.ljust(width), self.commands[name].get_short_help_str(200)) for name in names])


app = typer.Typer(
    cls=_GroupedByUser,
    help="Turn a fleet's maintenance history into the cheapest preventive schedule its crews can carry out.\n\n"
    "Start with `taskplan demo`, or with `taskplan ui DIR` for your own data.",
    epilog="Exit status: 0 done; 2 bad input, nothing published; 3 a site is short of capacity or failed, "
    "or `solve` has no schedule.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(pipeline_commands.app)
app.add_typer(export_command.app)
app.add_typer(change_commands.app)
app.add_typer(analysis_commands.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"taskplan {version('taskplan')}")
        raise typer.Exit


@app.callback()
def options(
    context: typer.Context,
    verbose: Verbose = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    budget.start(context.invoked_subcommand)


def main() -> None:
    status = 1
    atexit.register(lambda: _end_before_threads_are_unwound(status))  # Registered first, it is called last.
    try:
        _perform()
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else int(bool(end.code))
    sys.stdout.flush()
    sys.stderr.flush()
    if server := sys.modules.get("taskplan.runtime.server"):
        server.leave(status)
    sys.exit(status)


def _end_before_threads_are_unwound(status: int) -> None:
    """Skip the interpreter's last step if a daemon thread still works, as on a preview or on a solve that hung.

    That step unwinds the thread's stack. Inside DuckDB or HiGHS this aborts the process: "FATAL: exception not rethrown".
    """
    if threading.active_count() > 1:
        os._exit(status)


def _perform() -> None:
    # Our matrices are tiny: more threads only spin, and on a busy machine make each fit many times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # Imports make objects by the million, and next to no garbage.
    if not sys.warnoptions:  # Libraries' advice is for programmers, who can set PYTHONWARNINGS.
        warnings.simplefilter("ignore")
    progress = logging.getLogger("taskplan")
    progress.addHandler(ProgressHandler())
    progress.setLevel(logging.INFO)
    progress.propagate = False
    logging.raiseExceptions = False  # Or Prefect prints a line for each log record that a dead server does not take.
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
