"""Declaring a stage of a run as a Prefect task."""

from collections.abc import Callable
from datetime import date
from functools import wraps
from pathlib import Path
from typing import Concatenate, Generic, ParamSpec, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL

from taskplan.tasks.orchestration.server import is_temporary
from taskplan.tasks.run import Run

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Stage = Callable[Concatenate[Run, Arguments], Returned]


class Parcel(Generic[Returned]):
    """Hides large data from Prefect and Dask, which search every collection and dataclass for futures."""

    def __init__(self, content: Returned) -> None:
        self.content = content


def stage(name: str) -> Callable[[Stage[Arguments, Returned]], Stage[Arguments, Returned]]:
    """The task is timed for the ledger. Its large arguments are neither hashed nor searched, and nothing is cached."""

    def declare(function: Stage[Arguments, Returned]) -> Stage[Arguments, Returned]:
        @task(name=name, task_run_name=name, description=function.__doc__, cache_policy=NO_CACHE, persist_result=False)
        def perform(work: Callable[[], Returned]) -> Parcel[Returned]:
            return Parcel(work())

        @wraps(function)
        def call(run: Run, /, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            with run.stage(name):
                return perform(lambda: function(run, *arguments, **keywords)).content

        return call

    return declare


def prefect_url() -> str | None:
    """Where this flow run can be seen afterwards."""
    return None if is_temporary(PREFECT_API_URL.value()) else flow_run.ui_url


def name_flow_run() -> str:
    """Such as "fleet as of 2024-03-31"."""
    return f"{Path(flow_run.parameters['workspace']).name} as of {flow_run.parameters.get('as_of') or date.today()}"
