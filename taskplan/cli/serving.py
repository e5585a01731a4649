"""`taskplan ui` and `taskplan serve`: servers that run until Ctrl-C or SIGTERM."""

import os
import signal
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import uvicorn

from taskplan.cli.terminal import say, shell_word
from taskplan.dashboard.app import create_app
from taskplan.dashboard.commands import PASSWORD_VARIABLE
from taskplan.reading.inputs import read_inputs
from taskplan.reading.workspace.fleet import require_workspace
from taskplan.runtime.access import Access
from taskplan.runtime.children import Child
from taskplan.runtime.cron import local_zone, next_run
from taskplan.runtime.guard import is_loopback
from taskplan.runtime.server import LOOPBACK, Server, bypass_proxy, configured_server
from taskplan.schemas.problems import TaskplanError
from taskplan.store.published.runs import PRIVATE_FOLDER

DASHBOARD_PORT, PREFECT_PORT = 8050, 4200


def show_dashboard(workspace: Path, host: str, port: int | None, hosts: Sequence[str] = ()) -> None:
    if not workspace.exists() and workspace.parent.is_dir():
        workspace.mkdir()
    require_workspace(workspace)
    stop = _stop_on_signals()
    with _dashboard(workspace, host, port, hosts) as url:
        say(f"Dashboard: {url}\nCtrl-C stops it.")
        while not stop.wait(0.2):
            pass


def serve_fleet(
    workspace: Path, cron: str, zone: str | None, host: str, port: int | None, prefect_port: int | None, verbose: bool
) -> None:
    stop, zone = _stop_on_signals(), zone or local_zone()
    first_run = next_run(cron, zone)
    read_inputs(workspace, with_history=False).valid_fleet()
    with ExitStack() as running:
        dashboard_url = running.enter_context(_dashboard(workspace, host, port))
        children: dict[str, Child] = {}
        environment = {"PREFECT_LOGGING_EXTRA_LOGGERS": "taskplan"}
        if (api_url := configured_server()) is None:
            say("Starting Prefect's server.")
            with _listen(LOOPBACK, prefect_port, PREFECT_PORT, "--prefect-port") as probe:
                prefect_port = probe.getsockname()[1]
            (workspace / PRIVATE_FOLDER).mkdir(exist_ok=True)
            if login := (password := os.environ.get(PASSWORD_VARIABLE)) and f"admin:{password}":
                environment["PREFECT_API_AUTH_STRING"] = login
            children["Prefect's server"] = server = Server(
                prefect_port, workspace.absolute() / PRIVATE_FOLDER / "prefect.db", verbose=verbose, login=login
            )
            running.callback(server.stop)
            server.wait_until_up()
            bypass_proxy()
            api_url = server.api_url
        environment["PREFECT_API_URL"] = api_url
        children["The schedule"] = Child(
            "taskplan.flows.schedule", workspace.absolute(), cron, zone, verbose=verbose, environment=environment
        )
        running.callback(children["The schedule"].stop)
        say(f"Dashboard: {dashboard_url}\nPrefect:   {api_url.removesuffix('/api')}")
        say(
            f"Replanning on the schedule {cron!r}, next on {first_run:%A %Y-%m-%d at %H:%M} in {zone} (UTC{first_run:%z})."
        )
        say(f"To plan now: taskplan run {shell_word(workspace)}\nCtrl-C stops everything.")
        while not stop.wait(0.2):
            for name in (name for name, child in children.items() if not child.is_running):
                raise TaskplanError(f"{name} has stopped. Run again with --verbose to see why.")
    say("Stopped.")


def _stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def _listen(host: str, port: int | None, usual_port: int, option: str) -> socket.socket:
    """A socket listening on `port`. Without one, on the usual port if it is free, or else on any."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, usual_port if port is None else port), family=family)
    except (OSError, OverflowError) as error:
        if port is None and usual_port:
            return _listen(host, None, 0, option)
        raise TaskplanError(f"Cannot listen on {host}:{port}: {error}. Choose another {option}.") from None


@contextmanager
def _dashboard(workspace: Path, host: str, port: int | None, hosts: Sequence[str] = ()) -> Iterator[str]:
    host, hosts = host.strip("[]"), [*hosts, *os.environ.get("TASKPLAN_HOSTS", "").replace(",", " ").split()]
    password = os.environ.get(PASSWORD_VARIABLE) or None
    access = Access.from_environment(password)
    with _listen(host, port, DASHBOARD_PORT, "--port") as listener:
        app = create_app(workspace, only_local_names=is_loopback(host), hosts=hosts, password=password, access=access)
        # The guard must see the connection's own address, so the application reads a proxy's headers after it.
        server = uvicorn.Server(
            uvicorn.Config(app, log_level="error", proxy_headers=False, timeout_graceful_shutdown=2)
        )
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join(5)
