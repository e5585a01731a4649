"""The log of notices that were not delivered. It is a file of its own, since they are sent after the store is let go."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from taskplan.store.published.runs import PRIVATE_FOLDER

_FILE = f"{PRIVATE_FOLDER}/failed_notices.log"


def log_failed_notices(workspace: Path, address_numbers: Iterable[int]) -> None:
    for number in address_numbers:
        with suppress(OSError):
            (workspace / PRIVATE_FOLDER).mkdir(exist_ok=True)
            with (workspace / _FILE).open("a", encoding="utf-8") as log:
                log.write(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} address {number}\n")


def count_failed_notices(workspace: Path) -> int:
    with suppress(OSError):
        return (workspace / _FILE).read_bytes().count(b"\n")
    return 0
