"""What `/health` and `/metrics` say after commands fail."""

from contextlib import suppress

import pytest
from fastapi.testclient import TestClient

from taskplan.dashboard.app import create_app
from taskplan.store.failed_notices import log_failed_notices
from taskplan.tasks import run as runs
from tests.support.runs import first_run
from tests.support.workspaces import AS_OF, started_run


@pytest.mark.parametrize(
    ("commands", "failing"),
    [
        ("run! ingest ingest ingest", ["run"]),
        ("plan! reconcile! ingest", ["plan", "reconcile"]),
        ("plan! plan ingest ingest", []),
        ("ingest! reconcile! run ingest ingest", []),
        ("forget! ingest", []),
    ],
)
def test_a_failure_stands_until_its_own_work_is_done(workspace, monkeypatch, commands, failing):
    first_run(workspace)
    monkeypatch.setattr(runs, "_LEDGER_ENTRIES_COPIED", 2)
    for command in commands.split():
        with suppress(ZeroDivisionError), started_run(workspace, command.rstrip("!"), AS_OF):
            if command.endswith("!"):
                raise ZeroDivisionError
    client = TestClient(create_app(workspace), "http://localhost")
    health = client.get("/health").json()
    assert health["status"] == ("degraded" if failing else "ok")
    assert [command for command, is_failing in health["failing"].items() if is_failing] == failing
    assert all(f"The last taskplan {command} ended as failed" in client.get("/").text for command in failing)


def test_stage_times_and_failed_notices_are_metrics(workspace):
    seconds = first_run(workspace).summary.stage_seconds["read"]
    log_failed_notices(workspace, [1, 3])
    metrics = TestClient(create_app(workspace), "http://localhost").get("/metrics").text.splitlines()
    assert {f'taskplan_stage_seconds{{stage="read"}} {seconds}', "taskplan_failed_notices_total 2.0"} <= set(metrics)
