"""The command line in this process, which saves the seconds that its imports take. `workspaces.cli` starts a real one."""

import logging
import signal
import subprocess
import sys
import warnings
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

from taskplan.cli import app
from taskplan.cli.budget import budget


def cli_in_process(*arguments):
    """What `taskplan ARGUMENTS` prints, and its exit status. What it sets up for its process is undone."""
    argv, progress = ["taskplan", *map(str, arguments)], logging.getLogger("taskplan")
    level, on_ctrl_c = progress.level, signal.getsignal(signal.SIGINT)
    with (
        patch.object(sys, "argv", argv),
        patch.multiple(progress, handlers=[], propagate=progress.propagate),
        patch.object(logging, "raiseExceptions"),
        warnings.catch_warnings(),
        CliRunner().isolation() as streams,
    ):
        try:
            with pytest.raises(SystemExit) as end:
                app._perform()
        finally:
            progress.setLevel(level)
            signal.signal(signal.SIGINT, on_ctrl_c)
            budget.start(None)
        sys.stdout.flush()
        sys.stderr.flush()
        stdout, stderr = (stream.getvalue().decode() for stream in streams[:2])
    assert "Traceback" not in stdout + stderr, stderr
    return subprocess.CompletedProcess(argv, end.value.code, stdout, stderr)
