"""Telling the user how a run is going, and timing its stages for the ledger."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

progress = logging.getLogger("taskplan")
progress.setLevel(progress.level or logging.INFO)

stage_seconds: ContextVar[dict[str, float]] = ContextVar("stage_seconds")
"""Those of the run in progress."""


@contextmanager
def timed(stage: str) -> Iterator[None]:
    started = time.perf_counter()
    try:
        yield
    finally:
        stage_seconds.get({})[stage] = round(time.perf_counter() - started, 3)
