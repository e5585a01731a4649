"""Child processes that end with their parent, even one killed by kill -9."""

import os
import signal
import subprocess
import sys
import threading
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager


class Child:
    """A module run as a program. It has a session of its own, so that Ctrl-C reaches the parent alone."""

    def __init__(
        self, module: str, *arguments: object, verbose: bool = False, environment: Mapping[str, str] | None = None
    ) -> None:
        output = None if verbose else subprocess.DEVNULL
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
            env={**os.environ, **(environment or {})},
        )

    @property
    def is_running(self) -> bool:
        return self.process.poll() is None

    def stop(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()
        try:
            self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.process.kill()


def when_parent_ends(action: Callable[[], None]) -> None:
    """In a Child, call `action` when the parent stops it or dies. Either closes the pipe that is its input."""
    pipe = os.dup(sys.stdin.fileno())
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())

    def wait() -> None:
        os.read(pipe, 1)
        action()

    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def main_hidden() -> Iterator[None]:
    """Hide the user's script from new worker processes, which would run it again if it has no `__main__` guard."""
    script = sys.modules["__main__"]
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


@contextmanager
def ctrl_c_deferred() -> Iterator[None]:
    """Put off a first Ctrl-C until the block ends: half-started workers cannot be stopped cleanly.

    A second acts at once.
    """
    usual = signal.default_int_handler
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, usual))
    try:
        yield
    finally:
        if signal.signal(signal.SIGINT, usual) is usual:
            raise KeyboardInterrupt
