"""Running one task for each job in threads of this process, for work that is smaller than a cluster's start."""

import contextvars
import queue
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

from prefect import Task
from prefect.utilities.engine import get_state_for_result, link_state_to_task_run_result

from taskplan.runtime.jobs import Failure, Parcel


def cpu_count() -> int:
    """The cores that this process may use, within its container's quota."""
    from dask import system  # Dask is slow to import.

    return system.cpu_count()


def run_in_threads(
    task: Task[Any, Any], jobs: Mapping[str, Any], threads: int, most_seconds: float, made_from: object = None
) -> Iterator[tuple[str, Any]]:
    """Yield each job's name with its result or Failure, as they come. `task` takes `name`, `job` and `ticket`.

    `made_from` is the result of the task that made the jobs, so that Prefect's graph shows the link.
    A thread cannot be stopped, so one that outlasts `most_seconds` is left behind, and ends with the process.
    """
    ended: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    source = get_state_for_result(made_from)

    def perform(name: str) -> None:
        try:
            job = Parcel(jobs[name])
            if source:
                link_state_to_task_run_result(source[0], job)
            ended.put((name, task(name, job, None, return_state=True)))
        except BaseException as error:
            ended.put((name, error))

    waiting, deadlines = deque(jobs), dict[str, float]()
    while waiting or deadlines:
        while waiting and len(deadlines) < threads:
            deadlines[name := waiting.popleft()] = time.monotonic() + most_seconds
            threading.Thread(target=contextvars.copy_context().run, args=(perform, name), daemon=True).start()
        try:
            name, state = ended.get(timeout=0.2)  # Briefly, since Windows lets no Ctrl-C through a wait.
        except queue.Empty:
            for name in [name for name, deadline in deadlines.items() if time.monotonic() > deadline]:
                del deadlines[name]
                yield name, Failure(f"it did not end within {most_seconds:.0f} s")
            continue
        if deadlines.pop(name, None) is not None:
            yield name, _outcome(state)


def _outcome(state: Any) -> Any:
    try:
        if isinstance(state, BaseException):
            raise state
        content = state.result().content
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")
    link_state_to_task_run_result(state, content)
    return content
