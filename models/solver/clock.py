"""The time left for a solve, and the user's wish to stop it."""

import math
import threading
import time


class Clock:
    def __init__(
        self,
        limit_seconds: float,
        interrupt: threading.Event | None = None,
        *,
        patience_seconds: float = math.inf,
        finish_first: bool = False,
    ) -> None:
        self.limit_seconds, self.patience_seconds, self.finish_first = limit_seconds, patience_seconds, finish_first
        self.interrupt = interrupt or threading.Event()
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(0.0, self.limit_seconds - self.seconds)

    def is_up(self) -> bool:
        return self.seconds_left <= 0
