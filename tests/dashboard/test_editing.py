"""Editing the workspace's tables in a real browser, with scripts off, at a tablet's width."""

import httpx
import pytest
from playwright.sync_api import expect

from taskplan.reading.inputs import read_inputs
from tests.support.browser import dashboard, launched_chromium
from tests.support.workspaces import AS_OF, FILES, day, write, write_workspace

SPARES = "".join(f"S{number},south,B,2023-01-01,\n" for number in range(40))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with dashboard(folder := write_workspace(tmp_path_factory.mktemp("tables"))) as url, launched_chromium() as browser:
        yield folder, url, browser


@pytest.fixture
def folder(server):
    (server[0] / "jobs.csv").unlink(missing_ok=True)
    return write_workspace(server[0], machines_csv=FILES["machines.csv"] + SPARES)


@pytest.fixture
def page(server):
    viewport = {"width": 768, "height": 900}
    with server[2].new_context(java_script_enabled=False, viewport=viewport, base_url=server[1]) as context:
        yield context.new_page()


def fill(page, cells):
    for label, text in cells.items():
        page.get_by_label(label, exact=True).fill(text)


def save(page):
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_role("link", name="Make the plan")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 768


def test_each_table_is_edited_before_there_is_a_plan(folder, page):
    page.goto("/tables/tasks")
    fill(page, {"spare_cost of A, filter": "55"})
    page.get_by_label("Column to add").select_option("positions")
    page.get_by_role("button", name="Add column").click()
    fill(page, {"positions of *, belt": "2"})
    save(page)
    page.goto("/tables/machines")
    page.get_by_role("link", name="Next").click()
    page.get_by_label("Remove S39").check()
    save(page)
    page.get_by_label("Search this table").fill("m2")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Remove M1")).to_have_count(0)
    fill(page, {"site of M2": "south"})
    save(page)
    page.goto("/tables/crews")
    fill(page, {"crew of new row 1": '"><b>night', "cost_per_hour of new row 1": "90"})
    save(page)
    assert page.locator("main b").count() == 0
    page.goto("/tables/calendar")
    fill(page, {f"minutes of north, {day(7)}, plant": "4:00"})
    save(page)
    page.goto("/tables/jobs")
    fill(page, {"machine of new row 1": "M1", "component of new row 1": "leak", "duration_minutes of new row 1": "20"})
    save(page)
    fleet = read_inputs(folder, AS_OF).valid_fleet()
    assert fleet.tasks.select("spare_cost", "positions").rows()[:2] == [(100, "2"), (55, None)]
    assert fleet.machines.filter(site="north")["machine"].to_list() == ["M1"] and fleet.machines.height == 42
    assert fleet.crews.row(2)[:2] == ('"><b>night', 90) and fleet.calendar["minutes"].max() == 240
    assert (folder / "jobs.csv").read_text() == "machine,component,duration_minutes\nM1,leak,20\n"


def test_nothing_typed_is_lost_to_a_fault_or_a_spreadsheet(folder, page):
    page.goto("/tables/crews")
    fill(page, {"cost_per_hour of plant": "dear", "cost_per_hour of provider": "130"})
    page.keyboard.press("Enter")
    faulty = page.get_by_label("cost_per_hour of plant")
    expect(faulty).to_have_accessible_description("'dear' is not a number. Write it plainly, such as 12.5.")
    faulty.fill("65")
    path = write(folder, "crews.csv", theirs := "crew,cost_per_hour\nprovider,120\nplant,70\n")
    page.keyboard.press("Enter")
    expect(page.locator(".fault")).to_contain_text("Changed elsewhere to '70'. You typed '65'")
    assert path.read_text() == theirs
    save(page)
    assert path.read_text() == theirs.replace("120", "130")


def test_a_figure_that_is_entered_is_no_longer_assumed(folder, page):
    write(folder, "crews.csv", "crew,cost_per_hour,assumed\nplant,60,cost_per_hour\n")
    write(folder, "calendar.csv", f"site,date,crew,technicians,minutes,repeat\nnorth,{AS_OF},plant,1,120,weekly\n")
    page.goto("/tables/crews")
    expect(page.locator("input.assumed")).to_have_count(1)
    page.goto("/setup/figures")
    page.get_by_label("an hour of one technician").fill("60")
    page.get_by_label("Wed").check()
    page.get_by_role("button", name="Save and go on").click()
    page.wait_for_url("**/setup/plan")
    assert (folder / "crews.csv").read_text() == "crew,cost_per_hour,assumed\nplant,60,\n"
    assert (folder / "calendar.csv").read_text().endswith(',1,120,"FREQ=WEEKLY;BYDAY=MO,WE"\n')


def test_a_reader_gets_no_form(folder):
    with dashboard(folder, "--allow-host", "plan.test") as url, httpx.Client(base_url=url, trust_env=False) as client:
        text = client.get("/tables/crews").text
        assert "provider" in text and 'method="post"' not in text + client.get("/setup/figures").text
        assert {client.post(path).status_code for path in ("/tables/crews", "/setup/figures")} == {403}
