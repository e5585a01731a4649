"""Changing the plan in a real browser, with scripts off."""

import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from playwright.sync_api import expect

import taskplan
from tests.support.browser import dashboard, launched_chromium
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, day, write, write_workspace

JOB = f"/job?machine=M1&component=filter&date={day(7)}"
VISIT = f"/site/north/{day(7)}"
PATIENCE_MS = 180_000


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    workspace = write_workspace(tmp_path_factory.mktemp("desk"))
    run_in_process(workspace, AS_OF)
    with dashboard(workspace) as url:
        yield workspace, url


@pytest.fixture(scope="module")
def chromium(desk):
    with launched_chromium() as browser:
        yield browser


@pytest.fixture
def page(chromium):
    with chromium.new_context(java_script_enabled=False, viewport={"width": 390, "height": 800}) as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()


def tab_to(page, target):
    for _ in range(150):
        page.keyboard.press("Tab")
        if target.and_(page.locator(":focus")).count():
            return
    raise AssertionError("the keyboard does not reach it")


def press(page, target):
    tab_to(page, target)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def wait_until_finished(page):
    expect(page.locator(".notices")).not_to_contain_text("This page follows", timeout=PATIENCE_MS)
    expect(page.locator(".notices")).to_contain_text("Finished", timeout=PATIENCE_MS)


def first_job(workspace):
    return taskplan.latest(workspace).table("schedule").filter(machine="M1", component="filter")["date"][0]


def test_a_job_is_moved_and_moved_back_by_keyboard_alone(desk, page):
    workspace, url = desk
    page.goto(url)
    press(page, page.locator(f"#visits a[href='{VISIT}']"))
    press(page, page.locator("a[href*='machine=M1&component=filter']"))
    tab_to(page, page.get_by_label("To the visit of"))
    page.keyboard.press("ArrowDown")
    press(page, page.get_by_role("form", name="Move it").get_by_role("button"))
    assert "An estimate" in page.inner_text("main") and not (workspace / "changes.csv").exists()
    tab_to(page, page.get_by_label("Note"))
    page.keyboard.type("<b>no spare</b>")
    press(page, page.get_by_role("button", name="Apply"))
    expect(page.get_by_role("progressbar")).to_be_visible()
    wait_until_finished(page)
    assert "Solving 1 site" in page.inner_text("pre") and first_job(workspace) == day(21)
    press(page, page.get_by_role("link", name="See your changes"))
    assert {"in the plan", "<b>no spare</b>"} <= set(page.locator("#changes td").all_inner_texts())
    press(page, page.get_by_role("button", name="Undo"))
    wait_until_finished(page)
    assert first_job(workspace) == day(7)


@pytest.mark.parametrize(
    ("path", "form", "words"),
    [
        (JOB, "Pin it here", f"Pin filter on M1 to {day(7)}"),
        (JOB, "Keep it out", f"Keep filter on M1 out of {day(7)}"),
        (JOB, "Mark it done", f"Mark filter on M1 done on {AS_OF}"),
        (JOB, "Report a failure", f"Mark filter on M1 failed and replaced on {AS_OF}"),
        (VISIT, "Cancel this visit", f"Cancel the visit at north on {day(7)}"),
        (VISIT, "Shorten this visit", f"Shorten the visit at north on {day(7)} to 20 minutes"),
    ],
)
def test_each_change_is_previewed(desk, page, path, form, words):
    page.goto(desk[1] + path)
    if form.startswith("Shorten"):
        tab_to(page, page.get_by_label("To how many minutes"))
        page.keyboard.type("20")
    press(page, page.get_by_role("form", name=form).get_by_role("button"))
    assert page.inner_text(".heading p") == f"{words}."
    assert (page.locator(".card strong").first.inner_text().strip("+") == "0") == form.startswith("Pin")


def test_a_study_is_run_from_its_page(desk, page):
    page.goto(f"{desk[1]}/what-if")
    page.get_by_label("Site").select_option("north")
    page.get_by_label("Price of one visit").fill("40")
    press(page, page.get_by_role("button", name="Run the study"))
    wait_until_finished(page)
    press(page, page.get_by_role("link", name="See the study"))
    assert page.inner_text("h1") == "What-if: north" and page.locator("#visits tbody tr").count() > 2


def test_another_sites_page_cannot_post(desk, page, tmp_path):
    write(tmp_path, "index.html", f'<form method="post" action="{desk[1]}/changes/replan"><button>Go</button></form>')
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        with page.expect_navigation() as navigation:
            page.get_by_role("button").click()
        other.shutdown()
    assert navigation.value.status == 403


def test_behind_a_proxy_it_is_read_only_without_a_password(desk, page):
    with dashboard(desk[0], "--allow-host", "plan.test") as url, httpx.Client(base_url=url, trust_env=False) as client:
        page.goto(url + VISIT)
        assert page.locator("form[method=post], a[href^='/job']").count() == 0
        assert client.post("/changes/replan").status_code == 403
        assert [client.head("/health", headers={"Host": name}).status_code for name in ("plan.test", "x.test")] == [
            200,
            400,
        ]


def test_the_password_lets_a_browser_write(desk, chromium):
    with dashboard(desk[0], TASKPLAN_HOSTS="plan.test", TASKPLAN_PASSWORD="sesame") as url:
        assert httpx.post(f"{url}/changes/replan", trust_env=False).status_code == 401
        page = chromium.new_page(http_credentials={"username": "planner", "password": "sesame"})
        page.goto(url + JOB)
        page.get_by_role("form", name="Pin it here").get_by_role("button").click(timeout=PATIENCE_MS)
        expect(page.locator("h1")).to_have_text("Preview", timeout=PATIENCE_MS)


def test_it_listens_on_the_ipv6_loopback(desk):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    with dashboard(desk[0], "--host", "::1") as url:
        assert url.startswith("http://[::1]:") and "<form method" in httpx.get(url + VISIT, trust_env=False).text


@pytest.mark.parametrize(
    "form", [{}, {"action": "move"}, {"action": "pin", "date": "x"}, {"action": "shorten", "minutes": "nan"}]
)
def test_a_faulty_form_is_explained(desk, form):
    answer = httpx.post(f"{desk[1]}/changes/apply", data=form, trust_env=False, timeout=60)
    assert answer.status_code == 422 and "Nothing was changed" in answer.text


def test_every_kind_of_change_is_applied(desk, page):
    """Last, as it leaves the plan changed. All are previewed first, so that they share their replans."""
    workspace, url = desk
    asked = [
        (JOB, "Pin it here", None),
        (f"/job?machine=M2&component=filter&date={day(21)}", "Keep it out", None),
        ("/job?machine=M1&component=belt", "Mark it done", None),
        ("/job?machine=M2&component=belt", "Report a failure", "failed"),
        ("/job?machine=007&component=belt", "Report a failure", "repaired"),
        (f"/site/north/{day(35)}", "Cancel this visit", None),
        (f"/site/north/{day(42)}", "Shorten this visit", "20"),
    ]
    tabs = [page.context.new_page() for _ in asked]
    for tab, (path, title, value) in zip(tabs, asked, strict=True):
        tab.goto(url + path)
        form = tab.get_by_role("form", name=title)
        if value:
            form.get_by_role("spinbutton").fill(value) if value.isdigit() else form.locator("select").select_option(
                value
            )
        form.get_by_role("button").click()
    for tab in tabs:
        tab.get_by_role("button", name="Apply").click()
    page.goto(f"{url}/tables/crews")
    page.get_by_label("cost_per_hour of plant").fill("90")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("button", name="Replan").click()
    wait_until_finished(page)
    page.goto(f"{url}/changes")
    assert page.locator("#changes td").all_inner_texts().count("in the plan") == len(asked)
    run = taskplan.latest(workspace)
    minutes = dict(run.table("load").filter(site="north").select("date", "minutes").rows())
    assert day(35) not in minutes and minutes[day(42)] == 20 and first_job(workspace) == day(7)
    assert set(run.table("schedule").filter(component="filter")["labour_cost"]) == {45}
    assert run.table("schedule").filter(machine="M2", component="filter", date=day(21)).is_empty()
    assert sorted(run.table("parts").filter(component="belt", renewed_on=AS_OF)["machine"]) == ["M1", "M2"]
