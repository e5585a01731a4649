"""Running a query in a process of its own, which can be ended however its driver hangs."""

import pickle
import subprocess
import sys
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

PASSWORD = r"(?:://[^:/]*:(?=.*@)|(?i:password|passwd|pwd)(?:=|%3[dD]))((?<=:)[^@]*|[^&;]*)"
"""Matches a password in a connection string, with what leads up to it."""
_GRACE_SECONDS = 2
"""The process and the server's statement end by themselves this long after the time limit, even if the run was killed."""


class FetchError(Exception):
    """Why rows could not be fetched, in words that are safe to show and store."""


class Request(NamedTuple):
    workspace: Path
    address: str
    query: str
    changes: tuple[list[str], str, date] | None = None
    """The key's columns, the column of change times, and a day. Only the keys that changed since then are fetched."""


def fetch(request: Request, timeout_seconds: float) -> list[pl.DataFrame]:
    """The rows and, after changes, every row's key and change time. Raises FetchError, or subprocess.TimeoutExpired."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", f"{__package__}.selecting"],
        input=pickle.dumps((request, timeout_seconds + _GRACE_SECONDS)),
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        timeout=timeout_seconds,
    )
    if done.returncode:
        raise FetchError("the database's driver failed")
    if isinstance(answer := pickle.loads(done.stdout), FetchError):
        raise answer
    return answer
