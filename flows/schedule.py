"""The child process of `taskplan serve` that replans on a schedule: `python -m ... WORKSPACE CRON ZONE`."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from prefect import serve
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from taskplan.flows.pipeline import run_flow
from taskplan.runtime.children import when_parent_ends
from taskplan.store.text import file_names

_SECONDS_TO_PAUSE = 5


def _stop() -> None:
    """A run in progress is killed, which leaves the workspace whole. Prefect then pauses the schedule."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    signal.raise_signal(signal.SIGINT)
    time.sleep(_SECONDS_TO_PAUSE)
    os._exit(0)


def main(workspace: str, cron: str, zone: str) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    when_parent_ends(_stop)
    (name,) = file_names([Path(workspace).name]).values()
    deployment = run_flow.to_deployment(
        f"replan-{name}",
        schedule=Cron(cron, timezone=zone),
        parameters={"workspace": workspace},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    serve(deployment, limit=1, print_starting_message=False)  # type: ignore[arg-type]


if __name__ == "__main__":
    main(*sys.argv[1:])
