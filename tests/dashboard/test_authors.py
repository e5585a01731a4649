"""Who made a change."""

import httpx

import taskplan
from taskplan.tasks.edit.journal import list_edits
from tests.support.browser import dashboard
from tests.support.commands import cli_in_process
from tests.support.runs import first_run
from tests.support.workspaces import day, write


def test_the_author_is_the_login_or_a_trusted_proxys_user(workspace):
    first_run(workspace)
    environment = {
        "PASSWORD": "sesame",
        "PROTECT_READING": "1",
        "TRUSTED_PROXIES": "127.0.0.2",
        "USER_HEADER": "X-User",
    }
    with dashboard(workspace, **{f"TASKPLAN_{name}": value for name, value in environment.items()}) as url:
        for week, peer, claimed in ((1, "127.0.0.1", "127.0.0.2"), (2, "127.0.0.2", "127.0.0.9")):
            transport = httpx.HTTPTransport(local_address=peer)
            with httpx.Client(transport=transport, auth=("<b>équipe", "sesame"), trust_env=False, timeout=60) as client:
                form = {"action": "cancel", "site": "north", "date": str(day(7 * week))}
                headers = {"X-User": "night shift", "X-Forwarded-For": claimed}
                assert client.post(f"{url}/changes/apply", data=form, headers=headers).status_code == 303
                page = client.get(f"{url}/changes").text
        statuses = [httpx.get(url + path, trust_env=False).status_code for path in ("/files/schedule.csv", "/health")]
    assert statuses == [401, 200]
    assert list_edits(workspace)[0]["made_by"].to_list() == ["<b>équipe", "night shift"]
    assert "&lt;b&gt;équipe" in page and "night shift" in page


def test_changes_with_no_author_keep_their_ids(workspace, monkeypatch):
    monkeypatch.setenv("LOGNAME", "planner")
    write(workspace, "changes.csv", "action,site,date\ncancel,north,2024-01-08\n")
    assert list_edits(workspace)[0].select("id", "made_by").rows() == [("he716b7", None)]
    assert "Cancel the visit" in cli_in_process("changes", workspace).stdout
    taskplan.undo(workspace, "he716b7")
    assert list_edits(workspace)[0].select("id", "made_by").rows() == [("he716b7", None), ("he716b7", "planner")]
