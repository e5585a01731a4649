"""Faults, on the real Prefect, Dask, DuckDB and file system."""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack

import duckdb
import psutil
import pytest
from fastapi.testclient import TestClient

import taskplan
from taskplan.dashboard.app import create_app
from taskplan.models.planning import site_plan
from taskplan.runtime.server import Server, free_port
from taskplan.store.database import connection
from taskplan.store.lock import hold_workspace
from tests.support.processes import background, has_ended, wait_for
from tests.support.workspaces import AS_OF, ROOT, append, calendar, cli, command, day, write, write_workspace

FAULTS = ("killed", "killed once", "hangs", "raises")


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    workspace = write_workspace(tmp_path_factory.mktemp("fleet"), calendar_csv=calendar(("north", "south", *FAULTS)))
    append(workspace, "machines.csv", "".join(f"{site} 1,{site},B,2023-12-01,\n" for site in FAULTS))
    taskplan.run(workspace, AS_OF)
    return workspace


@pytest.fixture
def workspace(published, tmp_path):
    return shutil.copytree(published, tmp_path / "copy", symlinks=True)


@pytest.fixture(scope="module")
def with_server():
    """The environment for commands that share one Prefect server."""
    server = Server()
    server.wait_until_up()
    yield os.environ | {"PREFECT_API_URL": server.api_url}
    server.stop()


def ledger(workspace, columns="outcome"):
    with duckdb.connect(workspace / "taskplan.duckdb", read_only=True) as store:
        return store.sql(f"SELECT {columns} FROM ledger ORDER BY run_number").fetchall()


def assert_whole(workspace):
    latest, run = workspace / "published" / "latest", taskplan.latest(workspace)
    assert json.loads((latest / "summary.json").read_text())["sites"]
    assert (latest / "report.html").read_text().rstrip().endswith("</html>")
    assert run.table("schedule").height == sum(site.jobs for site in run.summary.sites)


def test_a_crash_a_hang_or_an_error_is_retried_once_and_costs_only_its_site(workspace, tmp_path, with_server):
    before, log = taskplan.latest(workspace), tmp_path / "attempts"
    write(workspace, "taskplan.toml", "time_limit_seconds = 1\nwatchdog_seconds = 4")
    preload = {
        "DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(ROOT / "tests/support/faulty_worker.py")]),
        "TASKPLAN_TEST_ATTEMPTS": str(log),
    }
    done = cli("run", workspace, "--as-of", day(1), "--workers", 2, env=with_server | preload)
    assert done.returncode == 3, done.stdout + done.stderr
    assert Counter(log.read_text().splitlines()) == {"north": 1, "south": 1} | dict.fromkeys(FAULTS, 2)
    run = taskplan.latest(workspace)
    for site in run.summary.sites:
        has_failed = site.site in ("killed", "hangs", "raises")
        assert (site.status == "failed", site.stale, site.planned_as_of) == (
            has_failed,
            has_failed,
            day(not has_failed),
        )
        assert site.retries == (site.site in FAULTS)
        if has_failed:
            assert run.table("schedule").filter(site=site.site).equals(before.table("schedule").filter(site=site.site))
    for reason in ("its worker died", "did not end within", "a fault at this site"):
        assert any(reason in message for site in run.summary.sites for message in site.messages)
    assert (run.findings[0].code, sorted(run.findings[0].names)) == ("solve_failed", ["hangs", "killed", "raises"])
    assert run.findings[0].text in done.stdout
    assert not taskplan.run(workspace, day(1)).summary.is_troubled


@pytest.fixture(scope="module")
def runs_without_server(published, tmp_path_factory):
    """By their number of workers, runs whose server was killed, each with its workspace and its deadline.

    Prefect waits a minute for the server. So an early test starts them, and the last one sees how they ended.
    """
    runs = {}
    with ExitStack() as stack:
        for workers in (1, 2):
            workspace = shutil.copytree(published, tmp_path_factory.mktemp("outage") / "copy", symlinks=True)
            server = Server()
            stack.callback(server.stop)
            server.wait_until_up()
            arguments = command("run", workspace, "--as-of", day(1), "--workers", workers)
            environment = os.environ | {"PREFECT_API_URL": server.api_url}
            process = stack.enter_context(
                background(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=environment)
            )
            next(line for line in process.stdout if line.startswith("History:"))
            server.process.kill()
            runs[workers] = process, workspace, time.monotonic() + 200
        yield runs


@pytest.mark.usefixtures("runs_without_server")
def test_a_missing_login_to_prefect_is_named(workspace, monkeypatch):
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "admin:secret")
    server = Server()
    try:
        server.wait_until_up()
        done = cli("ingest", workspace, env=os.environ | {"PREFECT_API_URL": server.api_url})
    finally:
        server.stop()
    assert done.returncode == 2 and "PREFECT_API_AUTH_STRING" in done.stderr


def test_a_small_site_that_hangs_in_its_thread_is_solved_again_on_a_worker(workspace, monkeypatch):
    release, real = threading.Event(), site_plan.plan_site
    monkeypatch.setattr(
        site_plan, "plan_site", lambda inputs: (inputs.site == "hangs" and release.wait(), real(inputs))[1]
    )
    write(workspace, "taskplan.toml", "time_limit_seconds = 1\nwatchdog_seconds = 8")
    try:
        run = taskplan.run(workspace, day(1))
    finally:
        release.set()
    assert not run.summary.is_troubled and [site.site for site in run.summary.sites if site.retries] == ["hangs"]
    assert any(one.code == "solve_retried" and "did not end within" in one.text for one in run.findings)
    assert "taskplan_retried_sites 1.0" in TestClient(create_app(workspace), "http://localhost").get("/metrics").text
    assert not any(site.retries for site in taskplan.run(workspace, day(1)).summary.sites)


def test_unchanged_sites_are_not_solved_again_and_move_nothing(workspace):
    before = taskplan.latest(workspace)
    append(workspace, "calendar.csv", f"south,{day(100)},plant,1,60\n")
    run = taskplan.run(workspace, AS_OF, time_limit=9)
    assert [site.site for site in run.summary.sites if not site.reused] == ["south"]
    assert run.table("schedule").filter(site="north").equals(before.table("schedule").filter(site="north"))
    assert set(run.table("changes")["site"]) <= {"south"}


def test_kill_9_at_any_stage_leaves_all_whole_and_no_process_behind(workspace, with_server):
    partial = workspace / "published" / ".partial"
    for offset, moment in enumerate(("History:", "Estimated", "  1/", "publishing"), 1):
        write(workspace, f"history/{offset}.csv", f"date,machine,component,kind\n{day(offset)},M1,belt,preventive\n")
        environment = os.environ if moment == "  1/" else with_server
        with background(
            command("run", workspace, "--as-of", day(offset)), stdout=subprocess.PIPE, env=environment
        ) as process:
            next(line for line in process.stdout if line.startswith("  1/" if moment == "publishing" else moment))
            children = psutil.Process(process.pid).children(recursive=True)
            while moment == "publishing" and not partial.exists():
                assert process.poll() is None
            process.kill()
            wait_for(lambda: all(map(has_ended, children)))  # noqa: B023
        assert_whole(workspace)
    run = taskplan.run(workspace, day(5))
    assert not partial.exists() and (workspace / "published" / "latest").resolve() == run.folder
    assert ledger(workspace) == [("done",), *[("interrupted",)] * 4, ("done",)]


def test_a_full_disk_while_publishing_leaves_all_whole(workspace, with_server):
    before = taskplan.latest(workspace)
    # Only `published` is on the small disk, within a mount namespace that ends with the command.
    script = (
        'set -e; cp -a "$1/published" "$1/kept"; mount -t tmpfs -o "size=$(($(du '
        '-sk "$1/kept" | cut -f1) + 40))k" none "$1/published";'
        'cp -a "$1/kept/." "$1/published"; folder=$1; shift; "$@" || echo "exit $?"; '
        'ls -A "$folder/published"; readlink "$folder/published/latest"'
    )
    isolated = ["unshare", "--mount", "--map-root-user", "sh", "-c"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*isolated, f"mount -t tmpfs none {workspace}"], capture_output=True).returncode
    ):
        pytest.skip("this system allows no private mount")
    arguments = [*isolated, script, "sh", workspace, *command("run", workspace, "--as-of", AS_OF)]
    done = subprocess.run(arguments, capture_output=True, text=True, env=with_server, timeout=300)
    assert "No space left on device" in done.stderr and "Traceback" not in done.stderr
    assert done.stdout.splitlines()[-4:] == ["exit 2", "latest", before.name, before.name]
    assert taskplan.run(workspace, AS_OF).name > before.name
    assert ledger(workspace) == [("done",), ("failed",), ("done",)]


def test_a_second_run_says_who_holds_the_workspace_and_waits(workspace, with_server):
    with background(command("ingest", workspace), stdout=subprocess.PIPE, env=with_server) as second:
        with hold_workspace(workspace, "run", 60, print):
            assert f"held by `taskplan run` (process {os.getpid()}" in second.stdout.readline()
        assert second.wait(120) == 0


def test_a_store_open_in_another_program_is_named(workspace, monkeypatch):
    monkeypatch.setattr(connection, "WAIT_FOR_STORE_SECONDS", 0.3)
    shell = "import duckdb, sys; store = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()"
    with background(
        [sys.executable, "-c", shell, workspace / "taskplan.duckdb"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as user:
        user.stdout.readline()
        with pytest.raises(taskplan.TaskplanError, match=rf"is open in .*PID {user.pid}.*Close it"):
            taskplan.ingest(workspace)


def test_the_ledger_records_inputs_settings_versions_and_stage_times(workspace):
    ((inputs, settings, versions, stages),) = [
        map(json.loads, row) for row in ledger(workspace, "inputs, settings, versions, stage_seconds")
    ]
    digest = hashlib.sha256((workspace / "history/orders.csv").read_bytes()).hexdigest()
    assert inputs["history/orders.csv"] == digest and "tasks.csv" in inputs
    assert settings["time_limit_seconds"] == 5 and versions["duckdb"] == duckdb.__version__
    assert set(stages) == {"read", "ingest", "jobs", "reconcile", "estimate", "prepare", "plan", "publish"}


def test_a_workspace_copied_without_links_and_pruned_of_old_runs_goes_on(published, tmp_path):
    workspace = shutil.copytree(published, tmp_path / "copy")
    first = taskplan.latest(workspace)
    taskplan.reconcile(workspace, day(7))
    shutil.rmtree(first.folder)
    assert taskplan.reconcile(workspace, day(14)).summary.reconciliation.first_day == day(1)
    assert (workspace / "published" / "latest").is_symlink()


def test_sites_are_solved_on_an_existing_cluster_that_shares_no_files(workspace, tmp_path):
    address, dask = f"tcp://127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    (elsewhere := tmp_path / "elsewhere").mkdir()
    log = elsewhere / "attempts"
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    # Where the system allows it, the workers see an empty folder in place of the workspace.
    hide = ["unshare", "--mount", "--map-root-user", "sh", "-c", f'mount -t tmpfs none {workspace} && exec "$@"', "sh"]
    hide = (
        hide if shutil.which("unshare") and not subprocess.run([*hide, "true"], capture_output=True).returncode else []
    )
    workers = [*hide, *dask, "worker", address, "--nworkers", 2, "--nthreads", 1, "--host", "127.0.0.1", *quiet]
    with (
        background([*dask, "scheduler", "--host", address, *quiet], cwd=elsewhere),
        background(
            [*workers, "--preload", ROOT / "tests/support/faulty_worker.py"],
            cwd=elsewhere,
            env=os.environ | {"TASKPLAN_TEST_ATTEMPTS": str(log)},
        ),
    ):
        write(
            workspace, "machines.csv", "".join((workspace / "machines.csv").read_text().splitlines(keepends=True)[:4])
        )
        write(workspace, "calendar.csv", calendar())
        run = taskplan.run(workspace, day(1), scheduler=address)
    assert [site.status for site in run.summary.sites] == ["optimal", "optimal"]
    assert sorted(log.read_text().split()) == ["north", "south"]


def test_ctrl_c_while_the_workers_start_prints_no_traceback_and_leaves_no_process(workspace, with_server):
    arguments = command("run", workspace, "--as-of", day(1), "--workers", 2)
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "start_new_session": True, "env": with_server}
    # A shell's background job, as a test run may be, starts with Ctrl-C ignored.
    with background(arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options) as process:
        parent = psutil.Process(process.pid)
        wait_for(
            lambda: any(
                "forkserver" in child.cmdline()[-1] and child.cpu_times().user > 0.5 for child in parent.children()
            )
        )
        children = parent.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        output, _ = process.communicate(timeout=120)
    assert (process.returncode, "Traceback" in output) == (130, False), output
    wait_for(lambda: all(map(has_ended, children)))
    assert ledger(workspace)[-1] == ("interrupted",)
    assert_whole(workspace)


@pytest.mark.parametrize("workers", [1, 2], ids=["in threads", "on Dask"])
def test_the_plan_is_finished_when_prefects_server_goes_away(runs_without_server, workers):
    process, workspace, deadline = runs_without_server[workers]
    output, _ = process.communicate(timeout=max(1, deadline - time.monotonic()))
    assert (process.returncode, "Traceback" in output, "could not be told" in output) == (0, False, True), output
    assert {site.planned_as_of for site in taskplan.latest(workspace).summary.sites} == {day(1)}
