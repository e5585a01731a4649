"""From a raw export to a plan and the next week's, in a real browser and through the set-up's forms."""

import csv
import re
import threading
import tomllib
from datetime import date, timedelta

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from taskplan.dashboard.app import create_app
from taskplan.dashboard.setup import drafter, routes
from taskplan.drafting import draft
from taskplan.drafting.survey.stored import read_survey
from taskplan.reading.inputs import read_inputs
from taskplan.store.published.runs import latest_run
from taskplan.tasks.edit.drafts import planning_day
from taskplan.tasks.edit.tables import read_sheet, save_cells
from taskplan.tasks.figures.answers import read_figures
from tests.dashboard.test_desk import PATIENCE_MS
from tests.support.browser import dashboard, launched_chromium
from tests.support.runs import run_in_process
from tests.support.workspaces import ROOT

TUTORIAL = ROOT / "data" / "tutorial"
LOG = "Finished,Asset,Type,Text,Cost\n" + "".join(
    f"2024-{month:02}-{day:02},P-{day % 3},CM,{text},100\n"
    for month in range(1, 13)
    for day, text in ((3, "replaced seal"), (7, "replaced bearing"), (14, "replaced belt"), (20, "door stuck"))
)


def tasks_of(workspace):
    with (workspace / "tasks.csv").open(encoding="utf-8") as file:
        return {row["component"]: row for row in csv.DictReader(file)}


@pytest.mark.prefect
def test_from_the_raw_export_to_a_plan_and_the_next(tmp_path):
    workspace = tmp_path / "new"
    with dashboard(workspace) as url, launched_chromium() as browser:
        page = browser.new_page(viewport={"width": 768, "height": 900})
        page.set_default_timeout(PATIENCE_MS)

        def press(name, then):
            with page.expect_navigation():
                page.get_by_role("button", name=name).first.click()
            page.wait_for_selector(then)
            assert page.evaluate("document.documentElement.scrollWidth") <= 768

        page.goto(url)
        page.get_by_label("Drop files").set_input_files([TUTORIAL / "work_orders.csv", TUTORIAL / "assets.csv"])
        press("Add and read", "#files")
        expect(page.locator("#files")).to_contain_text("asset list")

        page.get_by_role("link", name="Next").click()
        expect(page.locator(".choices tbody tr").first).to_contain_text("ZM02")
        expect(page.locator(".card", has_text="Orders done")).to_contain_text("998")
        page.get_by_label("Cost", exact=True).select_option("")
        press("Save", ".cards")
        expect(page.locator(".cards")).to_contain_text(re.compile(r"Cost\s*none\s*was \d"))
        page.get_by_label("Cost", exact=True).select_option("Total Cost")
        press("Save", ".cards")
        expect(page.locator(".cards")).to_contain_text("was none")
        expect(page.locator(".doubtful")).to_have_count(0)

        page.get_by_role("link", name="Next").click()
        page.get_by_label("Name of bearing").fill("drive belt")
        press("Save", ".cards")
        expect(page.get_by_label("Name of bearing")).to_have_count(0)
        assert {item.name: item.orders for item in read_survey(workspace).work}["drive belt"] == 70 + 37

        page.get_by_role("link", name="5. Plan").click()
        press("Plan", "#account")
        assert page.url == f"{url}/"
        assert latest_run(workspace).as_of == planning_day(workspace) == date(2025, 2, 25)
        assert set(tasks_of(workspace)) == {"4-weekly lubrication", "knife", "drive belt", "sensor"}

        page.get_by_text("Update", exact=True).click()
        page.get_by_role("link", name="New export").first.click()
        page.get_by_label("Drop files").set_input_files(TUTORIAL / "work_orders_week10.csv")
        press("Add and replan", "#account")
        page.goto(f"{url}/setup/plan")
        expect(page.get_by_label("Plan as of")).to_have_value(str(planning_day(workspace)))
    run = latest_run(workspace)
    assert date(2025, 3, 3) <= run.as_of < date(2025, 3, 11)
    assert run.summary.reconciliation.has_plan
    assert [source.rejected for source in run.summary.intake.sources] == [0, 0]
    assert not (workspace / "before-redraft").exists()


class Planner:
    """Fills in the set-up's forms."""

    def __init__(self, workspace):
        self.workspace, self.client = workspace, TestClient(create_app(workspace), base_url="http://localhost")

    def upload(self, name, text, address="/setup/files"):
        return self.client.post(address, files=[("files", (name, text.encode()))])

    def post(self, step, fields):
        return self.client.post(f"/setup/{step}", data={"version": self.survey.sources_version, "table": 0} | fields)

    def decide(self, item, **fields):
        place = [own.name for own in self.survey.work].index(item)
        return self.post("work", {f"{field}:{place}": value for field, value in fields.items()})

    @property
    def survey(self):
        return read_survey(self.workspace)

    @property
    def planned(self):
        return {item.name: item.orders for item in self.survey.work if item.is_planned}


@pytest.fixture
def planner(tmp_path, monkeypatch):
    monkeypatch.setattr(drafter, "_PATIENCE_SECONDS", 120)
    return Planner(tmp_path)


def test_a_failed_draft_is_mended_by_choosing_its_columns(planner):
    assert "no column holds the dates" in planner.upload("log.csv", LOG.replace("Finished", "Warranty expiry")).text
    assert "2024-01-03" in planner.client.get("/setup/columns").text
    assert "No row is work that was done" in planner.post("columns", {"column:date": "Cost"}).text
    planner.post("columns", {"column:date": "Warranty expiry"})
    assert (planner.survey.totals.whole.orders, planner.survey.totals.whole.cost) == (48, 4800)
    planner.post("redraft", {})
    assert planner.survey.totals.whole.orders == 48


def test_a_machine_column_that_was_not_found_can_be_chosen(planner):
    planner.upload(
        "log.csv", re.sub(r"P-(\d)", lambda own: ("ash", "elm", "oak")[int(own[1])], LOG).replace("Asset", "X")
    )
    assert "machine" in planner.survey.tables[0].doubts
    page = planner.post("columns", {"column:machine": "X"}).text
    assert planner.survey.totals.machines == 3
    assert "was 1" in page


def test_the_downtime_column_is_chosen_and_given_up(planner):
    planner.upload("log.csv", LOG.replace(",100\n", ",100,3\n").replace("Cost\n", "Cost,Lost\n"))
    for header, words in (("Lost", "lasts 3.0 hours"), ("", "a typical breakdown")):
        planner.post("columns", {"column:downtime": header})
        assert words in planner.client.get("/setup/figures").text


def test_an_asset_lists_columns_are_corrected(planner):
    planner.upload("log.csv", LOG)
    planner.upload("assets.csv", "Asset,Model,Hall,Make\nP-0,a,east,x\nP-1,a,west,x\nP-2,a,west,y\n")
    assert 'name="column:model"' in planner.client.get("/setup/columns").text

    def correct(**columns):
        page = planner.post("columns", {"table": 1} | {f"column:{role}": own for role, own in columns.items()}).text
        return page, read_inputs(planner.workspace).fleet.machines.select("site", "model").rows()

    assert correct(site="Hall", model="Make")[1] == [("east", "x"), ("west", "x"), ("west", "y")]
    page, machines = correct(site="", installed_on="Model")
    assert machines == [("main site", "x"), ("main site", "x"), ("main site", "y")]
    assert "lacks one clear value" in page


def test_entered_figures_follow_a_rename_a_merge_and_a_split(planner):
    planner.upload("log.csv", LOG)
    tasks = tasks_of(planner.workspace)
    tasks["seal"] |= {"failure_cost": "9000", "spare_cost": "11"}
    tasks["belt"]["spare_cost"] = "77"
    with (planner.workspace / "tasks.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, tasks["seal"])
        writer.writeheader()
        writer.writerows(tasks.values())
    name = '<b>"lip" seal'
    assert "<b>&#34;lip" not in planner.decide("seal", name=name).text
    assert tasks_of(planner.workspace)[name]["failure_cost"] == "9000"
    planner.decide(name, name="Belt")
    assert planner.planned == {"belt": 24, "bearing": 12}
    merged = tasks_of(planner.workspace)
    assert (set(merged), merged["belt"]["failure_cost"], merged["belt"]["spare_cost"]) == (
        {"belt", "bearing"},
        "9000",
        "77",
    )
    planner.decide("belt", action="split")
    assert planner.planned == {"belt": 12, "bearing": 12, "seal": 12}
    assert [path.name for path in (planner.workspace / "before-redraft").iterdir()] == ["1"]


def test_work_is_left_and_accepted_and_the_totals_stay(planner):
    planner.upload("log.csv", LOG)
    planner.decide("seal", action="leave")
    assert (set(tasks_of(planner.workspace)), planner.survey.covered.orders) == ({"belt", "bearing"}, 24)
    assert planner.survey.totals == planner.survey.totals_before
    planner.decide("seal", action="plan")
    planner.decide("door", action="plan")
    assert planner.planned == dict.fromkeys(["belt", "bearing", "seal", "door"], 12)


def enter(planner, part, **figures):
    sheet = read_sheet(planner.workspace, "tasks")
    row = next(row for row, cells in sheet.rows.items() if cells["component"] == part)
    save_cells(planner.workspace, "tasks", sheet.version, {(row, name): cell for name, cell in figures.items()})


def test_entered_figures_return_with_a_part_that_was_left(planner):
    planner.upload("log.csv", LOG)
    planner.decide("seal", name="gasket")
    enter(planner, "gasket", failure_cost="9000")
    planner.decide("gasket", action="leave")
    planner.post("redraft", {})
    assert set(tasks_of(planner.workspace)) == {"belt", "bearing"}
    planner.decide("seal", action="plan")
    seal = tasks_of(planner.workspace)["seal"]
    assert (seal["failure_cost"], "failure_cost" in seal["assumed"]) == ("9000", False)


def test_words_are_excluded_from_a_part_and_let_in_again(planner):
    planner.upload("log.csv", LOG + "2024-05-05,P-1,CM,replaced belt lamp,5\n2024-06-05,P-1,CM,seat belt torn,5\n")
    planner.decide("belt", name="drive", exclude=" lamp, Seat belt,*")
    assert (planner.planned["drive"], planner.survey.totals.whole.orders) == (12, 50)
    assert 'value="lamp, Seat belt"' in planner.client.get("/setup/work").text
    planner.decide("drive", exclude="")
    assert planner.planned["drive"] == 14


def test_a_candidate_stays_when_its_code_becomes_planned_work(planner):
    days = ("01-05", "01-06", "01-09", "02-27", "03-01")
    planner.upload("log.csv", LOG + "".join(f"2024-{day},P-1,EM,cuci lori,10\n" for day in days))
    place = [code.code for code in planner.survey.tables[0].codes].index("EM")
    planner.post("columns", {f"code:{place}": "preventive"})
    assert "cuci lori" not in planner.planned
    planner.decide("cuci lori", action="plan")
    assert planner.planned["cuci lori"] == 5 and tasks_of(planner.workspace)["cuci lori"]["renews"] == "no"


def test_candidates_are_ranked_by_their_planned_orders_too(planner, monkeypatch):
    monkeypatch.setattr("taskplan.drafting.work.naming._MOST_OFFERS", 1)
    rows = (f"2024-01-{day:02},P-1,{'CM' if day < 5 else 'PM'},window,100\n" for day in range(1, 25))
    planner.upload("log.csv", LOG + "".join(rows))
    assert [item.name for item in planner.survey.work if not item.is_planned] == ["window"]


def test_a_job_costs_what_the_log_says_whatever_its_rate_and_duration(planner):
    planner.upload("log.csv", LOG)

    def answer(rate):
        figures = read_figures(planner.workspace)
        assert planner.client.post("/setup/figures", data=figures.versions | {figures.rates[0].id: rate}).is_success
        return {name: float(row["spare_cost"]) for name, row in tasks_of(planner.workspace).items()}

    assert answer("200") == {"seal": 0, "belt": 0, "bearing": 0}
    enter(planner, "seal", duration_minutes="15")
    enter(planner, "belt", duration_minutes="15", spare_cost="7")
    assert answer("120") == {"seal": 70, "belt": 7, "bearing": 0}
    assert answer("40") == {"seal": 90, "belt": 7, "bearing": 60}


def test_a_candidate_in_a_log_without_kinds_can_be_a_routine(planner):
    planner.upload("log.csv", LOG.replace(",Type", "").replace(",CM", ""))
    planner.decide("door", action="routine", name="door round")
    assert tasks_of(planner.workspace)["door round"]["renews"] == "no"
    assert planner.survey.totals.by_kind["preventive"].orders == 12


def test_parts_named_in_a_column_are_merged_too(planner):
    planner.upload("log.csv", LOG.replace("Text", "Component").replace("replaced ", ""))
    planner.decide("seal", name="belt")
    assert planner.planned["belt"] == 24
    assert "seal" not in tasks_of(planner.workspace)


def test_an_edit_made_meanwhile_is_kept(planner, monkeypatch):
    planner.upload("log.csv", LOG)
    settings = planner.workspace / "taskplan.toml"
    settings.write_text(edited := f'# Ask the stores.\ncurrency = "NOK"\n{settings.read_text()}')
    assert planner.decide("seal", name="gasket").status_code == 422
    assert settings.read_text() == edited
    planner.post("redraft", {})
    planner.decide("seal", name="gasket")
    assert "# Ask the stores." in settings.read_text()
    assert tomllib.loads(settings.read_text())["currency"] == "NOK"

    def edit_and_draft(*arguments, real=draft.draft_tasks):
        settings.write_text(settings.read_text().replace("NOK", "SEK"))
        return real(*arguments)

    monkeypatch.setattr(draft, "draft_tasks", edit_and_draft)
    assert "nothing was written" in planner.post("redraft", {}).text
    assert "SEK" in settings.read_text()


def test_a_slow_draft_holds_up_no_page_and_is_not_run_twice(planner, monkeypatch):
    finish = threading.Event()
    monkeypatch.setattr(drafter, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(drafter, "redraft_workspace", lambda *_, **__: finish.wait(60))
    try:
        assert "Reading your files" in planner.upload("log.csv", LOG).text
        assert {planner.post(step, {}).status_code for step in ("redraft", "plan")} == {422}
    finally:
        finish.set()


def test_files_keep_inside_the_workspace_and_overwrite_nothing(planner):
    planner.upload("../../<img src=x>.csv", LOG)
    page = planner.upload("../../<img src=x>.csv", LOG.replace("2024", "2023")).text
    assert "<img" not in page
    assert {path.name for path in (planner.workspace / "history").iterdir()} == {"img src-x.csv", "img src-x-2.csv"}
    planner.upload("other.csv", LOG.replace("2024", "2022").replace("Finished,Asset", "Completed,Machine"))
    assert (planner.survey.totals.whole.orders, planner.survey.problems) == (144, [])
    assert planner.post("remove", {"id": "../taskplan.toml"}).status_code == 422
    planner.post("remove", {"id": "history/img src-x.csv"})
    assert planner.survey.totals.whole.orders == 96
    assert (planner.workspace / "removed" / "img src-x.csv").read_text() == LOG


def test_a_second_log_is_mended_and_a_later_export_is_read_like_its_first(planner):
    planner.upload("orders.csv", LOG)
    older = LOG.replace("Finished", "Warranty expiry")
    planner.upload("orders old.csv", older.replace("2024", "2023"))
    assert [table.use for table in planner.survey.tables] == ["work orders", "not read"]
    planner.post("columns", {"table": 1, "column:date": "Warranty expiry"})
    planner.upload("a.csv", older.replace("2024", "2022"))
    planner.upload("b.csv", LOG.replace("2024", "2021"))
    assert (planner.survey.totals.whole.orders, planner.survey.problems) == (4 * 48, [])
    assert [file.records.height for file in read_inputs(planner.workspace).files] == [48] * 4


def test_a_plan_of_a_recent_past_day_keeps_that_day(tmp_path):
    day = date.today() - timedelta(45)
    draft.draft_workspace(tmp_path, [TUTORIAL / "work_orders.csv"], day)
    run_in_process(tmp_path, day)
    assert all(site.planned_until > date.today() for site in latest_run(tmp_path).summary.sites)
    assert planning_day(tmp_path) == day


def test_a_file_that_cannot_be_used_is_refused_and_changes_nothing(planner, monkeypatch):
    planner.upload("log.csv", LOG)
    for name, text, address, words in (
        ("log.pdf", LOG, "/setup/files", "CSV or XLSX"),
        ("empty.csv", "", "/setup/files", "empty.csv"),
        ("broken.xlsx", "PK\x03\x04nothing", "/setup/files", "broken.xlsx"),
        ("again.csv", LOG, "/exports", "already here"),
        ("menu.csv", "dish,price\nsoup,4\n", "/exports", "menu.csv"),
    ):
        answer = planner.upload(name, text, address)
        assert (answer.status_code, words in answer.text) == (422, True), name
    monkeypatch.setattr(routes, "MAX_FILE_BYTES", 100)
    assert "Split the export" in planner.upload("large.csv", LOG + LOG).text
    assert "have changed" not in planner.client.get("/setup").text


def test_a_viewer_sees_no_forms_and_cannot_upload(planner):
    planner.upload("log.csv", LOG)
    planner.client.headers["x-forwarded-for"] = "a proxy"
    for path in ("/setup", "/setup/columns", "/setup/work", "/setup/plan", "/exports"):
        answer = planner.client.get(path)
        assert (answer.status_code, 'method="post"' in answer.text) == (200, False)
    assert planner.upload("more.csv", LOG).status_code == 403


@pytest.mark.parametrize(("action", "renews"), [("plan", ""), ("routine", "no")])
def test_words_that_were_not_offered_become_a_task(planner, action, renews):
    kind = "PM" if renews else "CM"
    planner.upload("log.csv", LOG.replace("CM,door stuck", f"{kind},door stuck"))
    assert "every order that says “stuck”" in planner.client.get("/setup/work?q=Stuck").text
    place = len(planner.survey.work)
    form = {"words": "stuck", f"name:{place}": "latch", f"action:{place}": action}
    planner.post("work", form | {"version": planner.survey.sources_version})
    assert planner.planned["latch"] == 12 and tasks_of(planner.workspace)["latch"].get("renews", "") == renews


def test_elapsed_time_is_doubted_beside_its_column_until_that_is_saved(planner):
    log = re.sub(r"(?m)^([\d-]{10})(.*)", r"\1 10:30\2,\1 08:00,2.5", LOG)
    planner.upload("log.csv", log.replace("Cost\n", "Cost,Started,Duration\n"))
    assert "is just the time from 'Started' to 'Finished'" in planner.survey.tables[0].doubts["labour_hours"]
    planner.post("columns", {"column:labour_hours": "Duration"})
    assert "labour_hours" not in planner.survey.tables[0].doubts
