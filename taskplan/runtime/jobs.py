"""What goes to a worker and what comes back, whether it is a thread or a Dask process."""

from dataclasses import dataclass
from typing import Generic, TypeVar

Content = TypeVar("Content")


class Parcel(Generic[Content]):
    """A wrapper that hides large data from Prefect and Dask, which search every collection and dataclass for futures."""

    def __init__(self, content: Content) -> None:
        self.content = content


@dataclass(frozen=True)
class Failure:
    reason: str
    is_retried: bool = False
    """Another outcome of the same job follows."""


def report_start(ticket: str | None) -> None:
    """Tell a cluster's watchdog to start counting. A task calls this once it is ready to work; a thread has no ticket."""
    if ticket is not None:
        import distributed

        distributed.get_worker().log_event(ticket, "started")
