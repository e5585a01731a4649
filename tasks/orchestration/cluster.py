"""The Dask workers that solve sites: local processes, or an existing cluster."""

import logging
import sys
import types
from collections.abc import Iterator
from contextlib import contextmanager

import dask.config
from dask.system import CPU_COUNT
from prefect_dask import DaskTaskRunner

from taskplan.tasks.orchestration.server import LOOPBACK


@contextmanager
def dask_runner(workers: int | None, scheduler: str | None, most_workers: int) -> Iterator[DaskTaskRunner]:
    local = {
        "n_workers": min(workers or CPU_COUNT, most_workers),
        "threads_per_worker": 1,
        "processes": True,
        "host": LOOPBACK,
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        "memory_limit": None,
        "silence_logs": logging.CRITICAL,
    }
    runner = DaskTaskRunner(address=scheduler) if scheduler else DaskTaskRunner(cluster_kwargs=local)
    with _main_hidden(), dask.config.set({"distributed.scheduler.worker-saturation": 1.0}), runner:
        yield runner


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A new worker process would run the user's script again, unless that has a `__main__` guard."""
    script = sys.modules["__main__"]
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script
