"""The time left for a solve, and the user's wish to stop it."""

import math
import threading
import time
from collections.abc import Iterator
from typing import Literal


class Clock:
    """Steps are counted, never timed, so a solve repeats exactly unless it has to be `hurried`."""

    def __init__(
        self,
        limit_seconds: float,
        interrupt: threading.Event | None = None,
        *,
        patience_seconds: float = math.inf,
        grace_seconds: float = math.inf,
    ) -> None:
        """A solve with no schedule after `patience_seconds` gives up. So does one still building its model
        `grace_seconds` after the limit.
        """
        self.limit_seconds = min(limit_seconds, patience_seconds)
        self.interrupt = interrupt or threading.Event()
        self.hurried = False
        self._grace_seconds = grace_seconds
        self._full_seconds = limit_seconds
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(0.0, self.limit_seconds - self.seconds)

    @property
    def why_up(self) -> Literal["interrupt", "time_limit"]:
        return "interrupt" if self.interrupt.is_set() else "time_limit"

    def is_up(self) -> bool:
        return self.seconds_left <= 0

    def is_long_past(self) -> bool:
        return self.seconds > self.limit_seconds + self._grace_seconds

    def grant_full_time(self) -> None:
        self.limit_seconds = self._full_seconds

    def pace(self, steps: int, share: float) -> Iterator[float]:
        """Count from 0 to 1 in `steps`, or in fewer where those would take more than `share` of the time left."""
        started, allowed = self.seconds, share * self.seconds_left
        for step in range(steps):
            if self.is_up():
                return
            done, spent = step / (steps - 1), (self.seconds - started) / max(allowed, 1e-9)
            # The margin keeps a hiccup in the first steps from counting as a lack of time.
            if spent > done + 0.05 * (1 - done):
                done, self.hurried = min(spent, 1), True
            yield done
            if done >= 1:
                return
