"""A machine's page, on a small fleet whose history is known by hand."""

import html
import io
import math
import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from fastapi.testclient import TestClient

from taskplan.dashboard.app import create_app
from taskplan.pages.lives.wear import describe_bad_actors
from taskplan.tasks.publish import machine_history
from tests.support.fleets import published_hazard
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, day, write, write_workspace

ODD = "../Line 1/<b>A</b> & 50%?#"
MACHINES = (ODD, "B", "C")
FAILED_ON = (-700, -590, -500, -370, -270, -150, -40)


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    workspace = write_workspace(
        tmp_path_factory.mktemp("plant"),
        machines_csv=lines(("machine,site,model,installed_on",), *((name, "S", "M", day(-800)) for name in MACHINES)),
        tasks_csv="model,component,duration_minutes,spare_cost,failure_cost,meter\n*,belt,30,10,900,km\n",
        crews_csv="crew,cost_per_hour\nown,60\n",
        calendar_csv=lines(
            ("site,date,crew,technicians,minutes",), *(("S", day(7 * week), "own", 1, 120) for week in range(1, 20))
        ),
        orders_csv=lines(
            ("date,machine,component,kind",),
            *((day(offset), name, "belt", "corrective") for name in MACHINES for offset in FAILED_ON),
        ),
    )
    (workspace / "meters").mkdir()
    readings = ((day(offset), name, "km", 50 * (800 + offset)) for name in MACHINES for offset in range(-800, 1, 20))
    write(workspace, "meters/km.csv", lines(("date,machine,meter,reading",), *readings))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(machine_history, "_MOST_EACH", 5)
        return workspace, run_in_process(workspace, AS_OF)


def get(workspace, path, **query):
    return TestClient(create_app(workspace), base_url="http://127.0.0.1").get(path, params=query or None)


def table(workspace, name):
    return pl.read_csv(io.BytesIO(get(workspace, "/machine", name=ODD, download=name).content))


@pytest.mark.parametrize("path", ["/site", "/machine", "/costs"])
def test_an_odd_name_leads_to_its_page_and_stays_text(plant, path):
    links = re.findall(r'<a href="(/machine\?[^"]+)">([^<]+)</a>', get(plant[0], path).text)
    address = {html.unescape(name): html.unescape(address) for address, name in links}[ODD]
    page = get(plant[0], address).text
    assert f"<h1>{html.escape(ODD)}</h1>" in page and "<b>A" not in page
    assert get(plant[0], "/machine", name="nobody").status_code == 404


def test_age_and_risk_are_on_the_meter(plant):
    part, fit = table(plant[0], "parts").row(0, named=True), plant[1].table("estimates").row(0, named=True)
    assert part["age"] == "2,000 km (40 days)" and fit["distribution"] == "weibull"
    hazard = published_hazard(fit, 70) - published_hazard(fit, 40)
    assert part["risk"] == pytest.approx(1 - math.exp(-hazard), rel=0.01)
    assert f"{50 * fit['b10_days']:,.0f} km" in get(plant[0], "/reliability").text


def test_the_history_is_the_latest_events_and_says_so(plant):
    records = table(plant[0], "records")
    assert records["date"].to_list() == [str(day(offset)) for offset in FAILED_ON[:1:-1]]
    assert records["days_since_renewal"].to_list() == [110, 120, 100, 130, None]
    assert set(records["taken_as"]) == {"failure, replaced (assumed)"}
    assert "The latest 5 of 7 events" in get(plant[0], "/machine", name=ODD).text


def test_like_machines_are_said_to_be_alike(plant):
    assert describe_bad_actors(plant[1].table("machine_effects")) is None
    assert "No machine differs from the others beyond chance" in get(plant[0], "/reliability").text


def test_a_retired_machine_and_one_with_no_history_have_pages(tmp_path):
    machines = f"machine,site,model,installed_on,retired_on\nNew,S,M,{day(-9)},\nOld,S,M,{day(-90)},{day(-9)}\n"
    workspace = write_workspace(
        tmp_path,
        machines_csv=machines,
        tasks_csv="model,component,duration_minutes,spare_cost,failure_cost\n*,belt,30,10,900\n",
        crews_csv="crew,cost_per_hour\nown,60\n",
        calendar_csv=f"site,date,crew,technicians,minutes\nS,{day(7)},own,1,60\n",
        orders_csv="date,machine,component,kind\n",
    )
    run_in_process(workspace, AS_OF)
    new, old = (get(workspace, "/machine", name=name).text for name in ("New", "Old"))
    assert "No work on its parts is recorded" in new and "too few machines or failures" in new and "&lt;1%" not in new
    assert "It has no part in this plan" in old


def test_a_released_run_has_machine_pages(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "releases/workspace-0.1.0.tar.xz", tmp_path, filter="data")
    workspace = next(tmp_path.rglob("published")).parent
    addresses = re.findall(r'href="(/machine\?name[^"]+)"', get(workspace, "/machine").text)
    assert addresses
    for address in addresses:
        page = get(workspace, address).text
        assert "Coming jobs" in page and "published without wear factors" in page


def test_a_site_counts_the_visits_that_have_jobs(plant):
    booked = len(set(plant[1].table("schedule")["date"]))
    assert 0 < booked < 19
    assert f"on 3 of 3 parts, in {booked} of 19 visits" in get(plant[0], "/site").text
