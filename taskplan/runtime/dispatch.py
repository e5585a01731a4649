"""Running one task for each job on Dask, so that a crash, a hang or an error costs that job alone.

Each worker gets one job at a time, by its address. So a dead worker takes only its own job with it,
whatever the scheduler's settings, and no two solves share a process.
"""

import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any
from uuid import uuid4

import distributed
from prefect import Task
from prefect.client.schemas.objects import TaskRunResult
from prefect.utilities.engine import get_state_for_result, link_state_to_task_run_result
from prefect_dask.client import PrefectDaskClient

from taskplan.runtime.jobs import Failure, Parcel

ATTEMPTS = 2
_SECONDS_TO_START = 900
"""A worker may have to compile the solver, or finish someone else's work."""
_SECONDS_WITHOUT_WORKERS = 60
_SECONDS_BETWEEN_CHECKS = 0.5


@dataclass
class _Attempt:
    name: str
    number: int
    future: distributed.Future
    ticket: str
    deadline: float
    has_started: bool = False


def dispatch(
    client: PrefectDaskClient,
    task: Task[Any, Any],
    jobs: Mapping[str, Any],
    most_seconds: float,
    made_from: object = None,
    first_attempt: int = 1,
) -> Iterator[tuple[str, Any]]:
    """Yield each attempt's name with its result or Failure, as they come. `task` takes `name`, `job` and `ticket`.

    `made_from` is the result of the task that made the jobs, so that Prefect's graph shows the link.
    """
    source = get_state_for_result(made_from)
    upstream = {TaskRunResult(id=source[0].state_details.task_run_id)} if source else set()

    def submit(address: str, name: str, number: int) -> _Attempt:
        ticket = f"taskplan-{uuid4()}"
        future = client.submit(
            task,
            parameters={"name": name, "job": Parcel(jobs[name]), "ticket": ticket},
            dependencies={"job": upstream},
            return_type="state",
            workers=[address],
            pure=False,
        )
        return _Attempt(name, number, future, ticket, time.monotonic() + _SECONDS_TO_START)

    queue = deque((name, first_attempt) for name in jobs)
    running: dict[str, _Attempt] = {}
    stuck: set[str] = set()
    something_ended = threading.Event()
    workers: set[str] = set()
    next_check = last_busy = time.monotonic()
    while queue or running:
        ended: list[tuple[_Attempt, Any]] = []
        for address in [address for address, attempt in running.items() if attempt.future.done()]:
            ended.append((running[address], _outcome(running.pop(address).future)))
            if isinstance(ended[-1][1], Failure):
                next_check = 0
        if time.monotonic() >= next_check:
            workers, next_check = _list_workers(client) - stuck, time.monotonic() + _SECONDS_BETWEEN_CHECKS
            for address, attempt in list(running.items()):
                if failure := _watch(client, address, attempt, address in workers, most_seconds):
                    ended.append((running.pop(address), failure))
                    stuck.add(address)
        queue.extend((attempt.name, attempt.number + 1) for attempt, outcome in ended if _is_retried(attempt, outcome))
        for address in sorted(workers - stuck - set(running))[: len(queue)]:
            running[address] = submit(address, *queue.popleft())
            running[address].future.add_done_callback(lambda _: something_ended.set())
        for attempt, outcome in ended:
            yield attempt.name, replace(outcome, is_retried=True) if _is_retried(attempt, outcome) else outcome
        if running or ended:
            last_busy = time.monotonic()
        elif client.status != "running" or time.monotonic() - last_busy > _SECONDS_WITHOUT_WORKERS:
            yield from ((name, Failure("the Dask cluster has no working worker")) for name, _ in queue)
            return
        if queue or running:
            something_ended.wait(_SECONDS_BETWEEN_CHECKS)
            something_ended.clear()


def _is_retried(attempt: _Attempt, outcome: Any) -> bool:
    return isinstance(outcome, Failure) and attempt.number < ATTEMPTS


def _list_workers(client: PrefectDaskClient) -> set[str]:
    with suppress(OSError, AttributeError):  # The scheduler itself is gone.
        return set(client.nthreads())
    return set()


def _outcome(future: distributed.Future) -> Any:
    try:
        state = future.result(timeout=60)
        content = state.result().content
        link_state_to_task_run_result(state, content)
        return content
    except distributed.KilledWorker:
        return Failure("its worker died")
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _watch(
    client: PrefectDaskClient, address: str, attempt: _Attempt, is_alive: bool, most_seconds: float
) -> Failure | None:
    if is_alive and not attempt.has_started and client.get_events(attempt.ticket):
        attempt.has_started, attempt.deadline = True, time.monotonic() + most_seconds
    if is_alive and time.monotonic() < attempt.deadline:
        return None
    with suppress(Exception):  # Whatever state the cluster is in, the job has failed and this worker is not used again.
        attempt.future.cancel()
        if is_alive and attempt.has_started:
            client.restart_workers([address], timeout=10, raise_for_error=False)
    return Failure(f"it did not end within {most_seconds:.0f} s" if is_alive else "its worker died")
