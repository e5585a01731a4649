"""Declaring a stage of a run as a Prefect task."""

from collections.abc import Callable
from datetime import date
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL

from taskplan.runtime.server import is_temporary
from taskplan.tasks.progress import timed

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def stage(name: str) -> Callable[[Callable[Arguments, Returned]], Task[Arguments, Returned]]:
    """A Prefect task that is timed for the ledger. Its arguments are large, so they are neither hashed nor stored."""

    def declare(function: Callable[Arguments, Returned]) -> Task[Arguments, Returned]:
        @wraps(function)
        def perform(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            with timed(name):
                return function(*arguments, **keywords)

        return task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(perform)

    return declare


def prefect_url() -> str | None:
    """The flow run's address in Prefect's UI, or None on a temporary server."""
    return None if is_temporary(PREFECT_API_URL.value()) else flow_run.ui_url


def name_flow_run() -> str:
    """The flow run's name, such as "fleet as of 2024-03-31"."""
    return f"{Path(flow_run.parameters['workspace']).name} as of {flow_run.parameters.get('as_of') or date.today()}"
