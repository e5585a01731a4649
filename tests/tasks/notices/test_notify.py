"""Notices, against real mail and HTTP servers on loopback."""

import email
import email.policy
import json
import socket
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from aiosmtpd.controller import Controller

import taskplan
from taskplan.flows import pipeline
from taskplan.runtime.server import prefect_server
from taskplan.schemas.formats.summary import Intake, SourceSummary
from taskplan.store.failed_notices import count_failed_notices
from taskplan.tasks.notices import notify as telling
from taskplan.tasks.notices.notify import alert_to_failed_queries, notifying
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, FILES, cli, day, write_workspace

SECRET = "s3cr3tT0ken"


@pytest.fixture
def hook():
    """An address, and what was posted to it."""
    posts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(500 if "broken" in self.path else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever).start()
        yield f"json://127.0.0.1:{server.server_port}/{SECRET}", posts
        server.shutdown()


@pytest.fixture
def mailbox():
    mails = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = Controller(Handler(), hostname="127.0.0.1", port=port)
    server.start()
    yield f"mailto://127.0.0.1:{port}?from=plan@example.com&to=planner@example.com&smtp=127.0.0.1", mails
    server.stop()


def test_the_digest_goes_by_mail_and_http(tmp_path, monkeypatch, hook, mailbox):
    monkeypatch.setenv("TASKPLAN_NOTIFY", f"{hook[0]} {mailbox[0]}")
    renamed = {
        name: FILES[name.replace("_", ".")].replace("north", "<i>north") for name in ("machines_csv", "calendar_csv")
    }
    with notifying(write_workspace(tmp_path, **renamed)):
        run = run_in_process(tmp_path, AS_OF)
    with notifying(tmp_path, digest=False):
        run_in_process(tmp_path, AS_OF)
    (post,), (mail,) = hook[1], mailbox[1]
    assert post["type"] == "info" and post["title"] == mail["subject"] and str(AS_OF) in post["title"]
    assert (
        f"{day(7)}, <i>north: {run.table('schedule').filter(site='<i>north', date=day(7)).height} job"
        in post["message"]
    )
    assert mail.get_content_type() == "text/plain" and mail.get_content().split() == post["message"].split()


def test_a_hard_limit_at_risk_is_an_alert(tmp_path, monkeypatch, hook):
    monkeypatch.setenv("TASKPLAN_NOTIFY", hook[0])
    write_workspace(tmp_path, tasks_csv=FILES["tasks.csv"].replace("0.01,,", "0.01,25,"))
    with notifying(tmp_path, digest=False):
        run_in_process(tmp_path, AS_OF)
    (post,) = hook[1]
    assert "hard limit" in post["title"] and f"filter on M1 has its limit on {day(4)}" in post["message"]


def test_a_refused_run_is_an_alert(tmp_path, monkeypatch, hook):
    monkeypatch.setenv("TASKPLAN_NOTIFY", hook[0])
    done = cli("run", write_workspace(tmp_path, crews_csv="crew,cost_per_hour\nplant,lots\n"))
    (post,) = hook[1]
    assert done.returncode == 2 and "refused" in post["title"] and "crews.csv, row 2" in post["message"]


def test_bad_addresses_spoil_nothing_and_stay_secret(tmp_path, monkeypatch, hook, caplog, capfd):
    monkeypatch.setattr(telling, "MOST_SECONDS", 8)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        hanging = f"json://127.0.0.1:{silent.getsockname()[1]}/{SECRET}?rto=3600"
        monkeypatch.setenv("TASKPLAN_NOTIFY", f"{hanging} nonsense-{SECRET} {hook[0]}/broken {hook[0]}")
        with pytest.raises(ZeroDivisionError), notifying(tmp_path):
            raise ZeroDivisionError
    assert [f"address {number} " in caplog.text for number in (1, 2, 3, 4)] == [True, True, True, False]
    assert hook[1][0]["type"] == "failure" and SECRET not in caplog.text + "".join(capfd.readouterr())
    assert count_failed_notices(tmp_path) == 3


@pytest.mark.prefect
def test_the_flow_sends_one_notice_and_stores_no_address(tmp_path, monkeypatch, hook):
    monkeypatch.setenv("TASKPLAN_NOTIFY", hook[0])
    taskplan.run(write_workspace(tmp_path), AS_OF, workers=1)
    assert [post["type"] for post in hook[1]] == ["info"]
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]


@pytest.mark.prefect
@pytest.mark.parametrize(("name", "words"), [("ingest", "the ingest"), ("reconcile", "the reconciliation")])
def test_a_scheduled_flow_alerts_once_however_it_was_started(tmp_path, monkeypatch, hook, name, words):
    monkeypatch.setenv("TASKPLAN_NOTIFY", hook[0])
    write_workspace(tmp_path, orders_csv="a,b\n1,2\n")
    with pytest.raises(taskplan.InputError):
        getattr(taskplan, name)(tmp_path)
    with pytest.raises(taskplan.InputError), prefect_server():
        getattr(pipeline, f"{name}_flow")(str(tmp_path))
    assert [f"{words} was refused" in post["title"] for post in hook[1]] == [True, True]


def test_an_ingest_alerts_only_to_a_query_that_failed(tmp_path, monkeypatch, hook):
    monkeypatch.setenv("TASKPLAN_NOTIFY", hook[0])
    counts = dict.fromkeys(("read", "loaded", "duplicates", "ignored", "rejected"), 0)
    for stale in (False, True):
        source = SourceSummary(file="cmms", fetched_at=datetime(2024, 1, 1), stale=stale, **counts)
        alert_to_failed_queries(tmp_path, Intake(sources=(source,)))
    (post,) = hook[1]
    assert "1 query failed" in post["title"] and "cmms could not be fetched" in post["message"]


def test_a_notice_is_cut_to_each_services_length(tmp_path, monkeypatch, hook):
    rocket_chat = hook[0].replace("json://", "rocket://web/token@").removesuffix(SECRET)
    monkeypatch.setenv("TASKPLAN_NOTIFY", f"{hook[0]} {rocket_chat}")
    with pytest.raises(ValueError), notifying(tmp_path):
        raise ValueError("\n".join(["a long fault " * 20] * 8))
    texts = {name: post[name] for post in hook[1] for name in ("message", "text") if name in post}
    assert len(texts["message"]) > 2000 and 900 < len(texts["text"]) <= 1000 and "the run failed" in texts["text"]
