"""Finding a Prefect server, or starting one on loopback that ends with this process."""

import atexit
import gc
import os
import socket
import sys
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from taskplan.runtime.children import Child
from taskplan.schemas.problems import TaskplanError

LOOPBACK = "127.0.0.1"
_STARTUP_SECONDS, _SECONDS_TO_REPORT = 180, 10
_QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}


class Server(Child):
    """A Prefect server. Without a `database` it is temporary, and has no UI or scheduler."""

    def __init__(
        self, port: int | None = None, database: Path | None = None, *, verbose: bool = False, login: str | None = None
    ) -> None:
        """`login` is a user:password that it then asks for."""
        port = port or free_port()
        self.api_url = f"http://{LOOPBACK}:{port}/api"
        environment = {"PREFECT_SERVER_API_AUTH_STRING": login} if login else None
        super().__init__(
            f"{__package__}.server_process",
            port,
            *([database] if database else []),
            verbose=verbose,
            environment=environment,
        )

    def wait_until_up(self) -> None:
        deadline = time.monotonic() + _STARTUP_SECONDS
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        while self.is_running and time.monotonic() < deadline:
            with suppress(OSError), direct.open(f"{self.api_url}/health", timeout=5):
                return
            time.sleep(0.05)
        raise TaskplanError("Prefect's server did not start. Run again with --verbose to see why.")


_temporary: Server | None = None


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@contextmanager
def fast_imports() -> Iterator[None]:
    """Turn garbage collection off for the block. It takes a third of Prefect's import time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.freeze()  # Modules are never garbage, so later collections need not look at them.
            gc.enable()


def is_temporary(api_url: str | None) -> bool:
    return _temporary is not None and _temporary.api_url == api_url


def keep_quiet() -> None:
    """Keep Prefect's log off the terminal; it still goes to the server. Must come before Prefect is imported."""
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)


def start_temporary(*, verbose: bool = False) -> None:
    """Start the temporary server without waiting, unless the environment names one. Starting is most of a small run."""
    global _temporary
    if not os.environ.get("PREFECT_API_URL") and (_temporary is None or not _temporary.is_running):
        _temporary = Server(verbose=verbose)
        atexit.register(_stop_temporary, _temporary)


@contextmanager
def prefect_server(*, verbose: bool = False, meanwhile_import: str = "prefect.flows") -> Iterator[None]:
    """Use the server that Prefect is set up for, or else a temporary one, which later runs of this process share."""
    if not verbose:
        keep_quiet()
    if configured_server():
        if _temporary is not None and _temporary.is_running:  # Prefect's profile names a server after all.
            _temporary.stop()
        yield
        return
    start_temporary(verbose=verbose)
    assert _temporary is not None
    with fast_imports():  # Importing takes as long as the server does, so do both at once.
        from prefect import settings

        import_module(meanwhile_import)

    _temporary.wait_until_up()
    bypass_proxy()
    with (
        settings.temporary_settings(
            {settings.PREFECT_API_URL: _temporary.api_url, settings.PREFECT_LOGGING_TO_API_ENABLED: False}
        ),
        _without_events(),
    ):
        yield


@contextmanager
def _without_events() -> Iterator[None]:
    """Nobody can look at a temporary server's events, and sending them takes longer than a small fleet's solves."""
    from prefect.events.clients import NullEventsClient
    from prefect.events.worker import EventsWorker

    EventsWorker.set_client_override(NullEventsClient)
    try:
        yield
    finally:
        EventsWorker.set_client_override(None)


def bypass_proxy() -> None:
    """Add loopback to `no_proxy`, since a company's proxy cannot reach our server."""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if LOOPBACK not in listed and listed != "*":
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = f"{listed},{LOOPBACK}".strip(",")


def configured_server() -> str | None:
    """The API that PREFECT_API_URL or the Prefect profile names, if any. It must answer."""
    if not _may_name_server():
        return None
    with fast_imports():
        from prefect.settings import PREFECT_API_URL

        if not (address := PREFECT_API_URL.value()):
            return None
        from prefect import get_client

    try:
        get_client(sync_client=True).request(
            "POST", "/flows/count"
        )  # Its health is told to anyone; this needs the login.
    except Exception as error:
        if getattr(getattr(error, "response", None), "status_code", None) in (401, 403):
            raise TaskplanError(
                f"The Prefect server at {address} refuses this login. Set PREFECT_API_AUTH_STRING to its user:password, "
                "or PREFECT_API_KEY for Prefect Cloud."
            ) from None
        raise TaskplanError(
            f"The Prefect server at {address} does not answer ({error}). Start it, or unset PREFECT_API_URL."
        ) from None
    return str(address)


def _may_name_server() -> bool:
    """Whether any place that Prefect takes its settings from could hold an address. Asking Prefect costs a second's import."""
    if "prefect" in sys.modules or any(name.upper() == "PREFECT_API_URL" for name in os.environ):
        return True
    home = os.environ.get("PREFECT_HOME") or "~/.prefect"
    profiles = os.environ.get("PREFECT_PROFILES_PATH") or f"{home}/profiles.toml"
    for path, sign in (
        (profiles, b"url"),
        ("prefect.toml", b"url"),
        (".env", b"prefect"),
        ("pyproject.toml", b"tool.prefect"),
    ):
        with suppress(OSError, RuntimeError):  # The second is for a user with no home.
            if sign in Path(path).expanduser().read_bytes().lower():
                return True
    return False


def _stop_temporary(server: Server) -> None:
    if server.is_running and (events := sys.modules.get("prefect.events.worker")):
        events.EventsWorker.drain_all(timeout=5)
    server.stop()


def leave(status: int) -> None:
    """Bound the time that the process takes to exit: Prefect first waits for its last reports, even to a dead server."""
    timer = threading.Timer(_SECONDS_TO_REPORT, os._exit, [status])
    timer.daemon = True
    timer.start()
    if _temporary is not None and _temporary.is_running and "distributed" not in sys.modules:
        _temporary.stop()  # Its records die with it, so there is nothing to wait for.
        os._exit(status)
