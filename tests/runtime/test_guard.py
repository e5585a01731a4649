"""The guard, in front of an application that answers everything."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from ipaddress import ip_network

import httpx
import pytest
from starlette.responses import PlainTextResponse

from taskplan.runtime.access import Access
from taskplan.runtime.guard import Guard
from taskplan.schemas.problems import TaskplanError

PROXY = {"hosts": ["Plan.test"], "password": "sésame"}
RIGHT = ("anyone", "sésame")
PRIVATE = PROXY | {"access": Access(protects_reading=True)}
TRUSTED, ELSEWHERE = ({"access": Access(True, (ip_network(net),), "X-User")} for net in ("127.0.0.1", "127.0.0.2"))


@pytest.mark.parametrize(
    ("options", "method", "headers", "auth", "status"),
    [
        ({}, "POST", {}, None, 200),
        ({}, "POST", {"Host": "[::1]:80", "Origin": "http://[::1]:80"}, None, 200),
        ({}, "GET", {"Host": "other.test"}, None, 400),
        ({}, "GET", {"Host": "[bad"}, None, 400),
        ({}, "GET", {"Sec-Fetch-Site": "cross-site"}, None, 200),
        ({}, "POST", {"Sec-Fetch-Site": "same-site"}, None, 403),
        ({}, "POST", {"Origin": "http://127.0.0.1:9"}, None, 403),
        ({}, "DELETE", {"Origin": "null"}, None, 403),
        ({}, "POST", {"X-Forwarded-For": "127.0.0.1"}, None, 403),
        ({"local": False}, "GET", {"Host": "other.test"}, None, 200),
        ({"local": False}, "POST", {}, None, 403),
        ({"hosts": ["plan.test"]}, "POST", {}, None, 403),
        (PROXY, "GET", {"Host": "plan.test:443"}, None, 200),
        (PROXY, "POST", {"Origin": "https://plan.test"}, RIGHT, 200),
        (PROXY, "POST", {"Origin": "https://other.test"}, RIGHT, 403),
        (PROXY, "POST", {}, None, 401),
        (PROXY, "POST", {}, ("anyone", "wrong"), 401),
        (PROXY, "POST", {"Authorization": "Basic a"}, None, 401),
        (PRIVATE, "GET", {}, None, 401),
        (PRIVATE, "GET", {}, RIGHT, 200),
        (TRUSTED, "POST", {"X-User": "planner"}, None, 200),
        (TRUSTED, "GET", {}, None, 403),
        (TRUSTED, "POST", [("X-User", "one"), ("X-User", "two")], None, 403),
        (TRUSTED | PROXY, "POST", {"X-User": "planner"}, None, 401),
        (ELSEWHERE, "POST", {"X-User": "planner"}, None, 403),
    ],
)
def test_who_is_let_through(options, method, headers, auth, status):
    async def ask():
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(Guard(PlainTextResponse("in"), **options))
        ) as client:
            return await client.request(method, "http://127.0.0.1:8050/", headers=headers, auth=auth)

    with ThreadPoolExecutor(1) as thread:  # A browser test may have left an event loop in this one.
        answer = thread.submit(asyncio.run, ask()).result()
    assert (answer.status_code, answer.text == "in") == (status, status == 200)


@pytest.mark.parametrize(
    ("name", "value"), [("PROTECT_READING", "1"), ("TRUSTED_PROXIES", "proxy.test"), ("USER_HEADER", "X-User")]
)
def test_half_a_set_up_is_refused(monkeypatch, name, value):
    monkeypatch.setenv(f"TASKPLAN_{name}", value)
    with pytest.raises(TaskplanError, match=name):
        Access.from_environment(None)
