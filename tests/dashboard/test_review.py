"""Accepting and holding changes, from the review page through to the schedule, on simulated belts."""

import subprocess
from datetime import timedelta

import polars as pl
import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

import taskplan
from taskplan.dashboard.review import save_decisions
from taskplan.pages.changes.forms import job_page
from taskplan.pages.fleet import fleet_page
from taskplan.pages.kit.view import View
from taskplan.pages.machines.history import history_blocks
from taskplan.pages.review.page import review_page
from taskplan.pages.review.rows import review_rows
from taskplan.schemas.problems import TaskplanError
from tests.support.browser import launched_chromium
from tests.support.fleets import names, replaced_at
from tests.support.processes import background
from tests.support.runs import first_run, run_in_process
from tests.support.workspaces import AS_OF, calendar, command, day, write, write_workspace

BELT = "=belt <b>"
TASKS = (
    "model,component,duration_minutes,spare_cost,failure_cost,max_interval_days,renews,review\n"
    f"A,{BELT},60,100,2000,,,our own note\nA,check,10,0,,14,no,\n"
)


@pytest.fixture
def belts(tmp_path):
    """Twenty belts at two sites, replaced at 220 days where about 70 is best. Only M19's check is overdue."""
    records = [f"{own['date']},{own['machine']},{BELT},{own['kind']}\n" for own in replaced_at(220, names(20))]
    for name in names(20):
        records += [
            f"{day(offset)},{name},check,preventive\n" for offset in range(-20 if name == "M19" else -1, -1500, -14)
        ]
    machines = [f"{name},{'north' if n < 12 else 'south'},A,{day(-1500)}\n" for n, name in enumerate(names(20))]
    write_workspace(
        tmp_path,
        machines_csv="machine,site,model,installed_on\n" + "".join(machines),
        tasks_csv=TASKS,
        calendar_csv=calendar(weeks=52, minutes=2000),
        orders_csv="date,machine,component,kind\n" + "".join(records),
        taskplan_toml="gap = 0.01\nfreeze_days = 0\n",
    )
    first_run(tmp_path)
    return tmp_path


def belt(run):
    return review_rows(run).filter(component=BELT).row(0, named=True)


def decide(workspace, choice):
    run = taskplan.latest(workspace)
    save_decisions(workspace, run, {f"row-{belt(run)['number']}": choice})
    return run_in_process(workspace, AS_OF)


def days_between_jobs(run):
    jobs = run.table("schedule").filter(component=BELT).sort("date")
    return jobs.select(pl.col("date").diff().over("machine").dt.total_days()).to_series().drop_nulls()


def test_a_held_part_keeps_todays_interval_and_still_shows_its_proposal(belts):
    first = taskplan.latest(belts)
    proposed = belt(first)
    assert proposed["saving_per_year"] == pytest.approx(
        first.table("savings").filter(component=BELT)["saving_per_year"].sum()
    )
    assert days_between_jobs(first).median() == pytest.approx(70, abs=14)

    held = decide(belts, "held")
    assert days_between_jobs(held).median() == pytest.approx(220, abs=14) and days_between_jobs(held).min() > 190
    assert set(held.table("savings").filter(component=BELT).select("standing", "saving_per_year").rows()) == {
        ("held", 0)
    }
    assert {one.code for one in held.findings} <= {one.code for one in first.findings}
    row = belt(held)
    assert (row["status"], row["decision"], row["confirmation"]) == ("held", "shorten", proposed["confirmation"])
    tables = {block.name: block.frame for block in review_page(View(held, [])).blocks}
    assert tables["proposals"].is_empty() and tables["held"]["name"].to_list() == [f"{BELT} (A)"]
    assert row["proposed_interval_days"] == proposed["proposed_interval_days"]
    assert row["saving_per_year"] == pytest.approx(proposed["saving_per_year"], rel=0.05)

    accepted = decide(belts, "accepted")
    assert belt(accepted)["status"] == "accepted" and "our own note" in (belts / "tasks.csv").read_text()
    assert belt(accepted)["accepted_interval_days"] == round(proposed["proposed_interval_days"])
    assert days_between_jobs(accepted).median() == pytest.approx(70, abs=14)


def test_accepting_moves_no_job_and_a_later_proposal_is_marked_as_new(belts):
    assert all(site.reused for site in decide(belts, "accepted").summary.sites)
    write(belts, "tasks.csv", (belts / "tasks.csv").read_text().replace(",2000,", ",9000,"))
    assert belt(run_in_process(belts, AS_OF))["status"] == "changed since accepted"


def test_a_hard_limit_binds_a_part_held_in_a_spreadsheet(belts):
    write(belts, "tasks.csv", TASKS.replace("review", "review_decision").replace(",,,our own note", ",100,,Hold"))
    with pytest.raises(TaskplanError, match="newer decision"):
        decide(belts, "accepted")
    run = run_in_process(belts, AS_OF)
    assert belt(run)["status"] == "held" and 85 < days_between_jobs(run).median() <= days_between_jobs(run).max() <= 100


def test_the_first_page_leads_with_urgent_work_then_the_year_then_the_changes(belts):
    run = taskplan.latest(belts)
    week, account, changes, *_ = fleet_page(View(run, [], path="/")).blocks
    assert (week.title, account.name, changes.frame["name"].to_list()) == ("This week", "account", [f"{BELT} (A)"])
    assert week.frame["jobs"].sum() == run.table("schedule").filter(pl.col("date") <= day(7)).height
    assert week.frame.filter(site="south")["overdue"][0] == 1
    # The checks done yesterday are 8 days old at this visit, and would be 15 at the next.
    assert week.frame["at_limit"].sum() == 19 and week.frame["date"].is_sorted()
    idle = fleet_page(View(run, [], path="/"), today=AS_OF - timedelta(30)).blocks[0]
    assert "next visit" in idle.title and set(idle.frame["date"]) == {day(7)}


def test_a_viewer_and_the_report_get_no_forms(belts):
    run = taskplan.latest(belts)
    blocks = review_page(View(run, [], path="/review")).blocks
    assert not any(block.kind == "form" or getattr(block, "choices", None) for block in blocks)
    report = (run.folder / "report.html").read_text()
    assert "Proposed changes" in report and "<form" not in report and "<select" not in report


def test_rows_are_decided_by_keyboard_at_a_tablets_width(belts):
    with (
        background(command("ui", belts, "--port", 0), stdout=subprocess.PIPE) as server,
        launched_chromium() as browser,
    ):
        url = server.stdout.readline().split()[-1]
        page = browser.new_page(viewport={"width": 768, "height": 900}, java_script_enabled=False)
        page.goto(f"{url}/review")
        page.locator("nav summary", has_text="More").press("Enter")
        page.keyboard.press("Tab")
        expect(page.locator(":focus")).to_have_text("Reliability")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the interval changes").press("Enter")
        with download.value.path().open("rb") as file:
            header, *rows = CalamineWorkbook.from_filelike(file).get_sheet_by_name("Interval changes").to_python()
        cells = dict(zip(header, rows[0], strict=True))
        assert (cells["Task"], cells["Interval today days"], cells["Decision"]) == (BELT, 220, "open")
        page.get_by_label(f"Decision on {BELT}").press("h")
        page.locator("#kept summary").press("Enter")
        page.get_by_label("Decision on check").press("a")
        assert page.evaluate("document.documentElement.scrollWidth") <= 768
        page.get_by_role("button", name="Save the decisions").press("Enter")
        page.get_by_role("link", name="Back to the review").click(timeout=180_000)
        expect(page.locator(".heading")).to_contain_text("1 accepted, 1 held")
        expect(page.locator("#held")).to_contain_text("Held, which costs roughly")
    assert days_between_jobs(taskplan.latest(belts)).min() > 190


def test_unsaved_choices_outlast_a_page_that_hides_their_rows(belts):
    with (
        background(command("ui", belts, "--port", 0), stdout=subprocess.PIPE) as server,
        launched_chromium() as browser,
    ):
        url, page = server.stdout.readline().split()[-1], browser.new_page()
        page.goto(f"{url}/review")
        page.get_by_label(f"Decision on {BELT}").select_option("held")
        page.reload()
        expect(page.get_by_label(f"Decision on {BELT}")).to_have_value("held")
        page.goto(f"{url}/review?q=check")
        expect(page.get_by_label(f"Decision on {BELT}")).to_have_count(0)
        page.get_by_label("Decision on check").select_option("accepted")
        page.get_by_role("button", name="2 not yet saved").click()
        page.wait_for_url("**/progress/*")
    assert pl.read_csv(belts / "tasks.csv")["review_decision"].to_list() == ["held", "accepted"]


def test_a_routine_has_no_failure_to_report_and_needs_no_spares(belts):
    run = taskplan.latest(belts)

    def titles(component):
        view = View(run, [], path="/job", query={"machine": "M19", "component": component}, may_write=True)
        return [block.title for block in job_page(view, AS_OF).blocks]

    assert "Report a failure" in titles(BELT) and "Report a failure" not in titles("check")
    assert set(run.table("spares")["component"]) == {BELT}
    records = next(block for block in history_blocks(View(run, []), "M19") if block.title == "Records").frame
    assert set(records.filter(component="check")["taken_as"]) == {"routine done"}


def test_a_decision_reaches_every_row_of_a_schedule_that_is_by_machine(tmp_path):
    rows = "".join(f"{machine},filter,30,50,1000,28,56,0.01\n" for machine in ("M1", "M2", "007"))
    mapping = '[tasks]\ncolumns = { machine = "machine" }'
    header = (
        "machine,component,duration_minutes,spare_cost,failure_cost,nominal_days,t_failure_days,failure_probability\n"
    )
    run = run_in_process(
        write_workspace(
            tmp_path, tasks_csv=header + rows, orders_csv="date,machine,component,kind\n", taskplan_toml=mapping
        ),
        AS_OF,
    )
    save_decisions(tmp_path, run, {f"row-{review_rows(run).filter(model='A')['number'][0]}": "held"})
    assert pl.read_csv(tmp_path / "tasks.csv")["review_decision"].to_list() == ["held", "held", None]
