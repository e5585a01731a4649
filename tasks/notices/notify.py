"""Sending a notice when a run ends. Nothing that goes wrong here reaches the run."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from taskplan.schemas.formats.summary import Intake
from taskplan.store.failed_notices import log_failed_notices
from taskplan.store.published.runs import latest_run
from taskplan.tasks.notices import deliver
from taskplan.tasks.notices.messages import Notice, failure_notice, query_notice, run_notice
from taskplan.tasks.progress import progress

MOST_SECONDS = 20.0
_is_alerting = ContextVar("is_alerting", default=False)


@contextmanager
def notifying(workspace: Path, *, digest: bool = True) -> Iterator[None]:
    """Alert if the block raises, or publishes a run that needs attention. Else send that run's `digest`.

    Enter it before the workspace is locked, so that a refusal is told and nobody waits for a notice.
    """

    def outcome() -> Notice | None:
        run = latest_run(workspace)
        notice = run and run_notice(workspace.name, run)
        return notice if notice and (digest or notice.kind != "info") else None

    with alerting(workspace):
        yield
    _tell(workspace, outcome)


@contextmanager
def alerting(workspace: Path, command: str = "run") -> Iterator[None]:
    """Alert if the block raises. Of two such blocks, one within the other, only the outer does."""
    is_inner, token = _is_alerting.get(), _is_alerting.set(True)
    try:
        yield
    except Exception as error:
        fault = error
        _tell(workspace, lambda: None if is_inner else failure_notice(workspace.name, command, fault))
        raise
    finally:
        _is_alerting.reset(token)


def alert_to_failed_queries(workspace: Path, intake: Intake) -> None:
    """For a command that plans nothing. A query that fails raises no error, since its older rows serve."""
    _tell(workspace, lambda: query_notice(workspace.name, intake))


def _tell(workspace: Path, compose: Callable[[], Notice | None]) -> None:
    if not (count := len(deliver.addresses())):
        return
    try:
        notice = compose()
        failed = sorted(set(range(1, count + 1)) - _send(notice)) if notice else []
    except Exception as error:
        progress.warning(f"No notice was sent ({type(error).__name__}).")
        log_failed_notices(workspace, range(1, count + 1))
        return
    log_failed_notices(workspace, failed)
    for number in failed:
        progress.warning(
            f"The notice did not reach address {number} of {deliver.ADDRESSES_VARIABLE}: it is not valid, was refused, "
            f"or gave no answer in {MOST_SECONDS:g} s. Try it with the `apprise` command."
        )


def _send(notice: Notice) -> set[int]:
    """The numbers of the addresses reached. A child can be ended if it hangs, and its log, which may hold secrets, dropped."""
    try:
        reached = subprocess.run(
            [sys.executable, "-m", deliver.__name__],
            input=json.dumps(notice).encode(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=MOST_SECONDS,
        ).stdout
    except subprocess.TimeoutExpired as expired:
        reached = expired.stdout or b""
    return {int(word) for word in reached.split() if word.isdigit()}
