import logging
import shutil

import polars as pl
import pytest

from taskplan.cli.budget import MOST_WORDS, ProgressHandler, budget
from taskplan.cli.show.run import show_run
from taskplan.cli.terminal import ending_with, say, show_table
from taskplan.pages.render import report_html
from taskplan.store.published.runs import PublishedRun
from tests.support.commands import cli_in_process
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, HISTORY_HEADER, calendar, cli, day, write, write_workspace

SITES = [f"works number {number}" for number in range(8)]
MACHINES = [f"filling machine {number}" for number in range(40)]


def write_noisy(folder, sites=SITES, machines=MACHINES):
    """Overdue parts at each site, unknown components, unreadable rows and figures, and many files."""
    fleet = "".join(f"{name},{sites[n % len(sites)]},A,2021-01-01,\n" for n, name in enumerate(machines))
    tasks = "".join(f"A,spare part {number},10,50,900,,\n" for number in range(30))
    write_workspace(
        folder,
        machines_csv="machine,site,model,installed_on,retired_on\n" + fleet,
        tasks_csv="model,component,duration_minutes,spare_cost,failure_cost,max_interval_days,assumed\n"
        "A,belt,10,100,2000,60,failure_cost\n" + tasks,
        calendar_csv=calendar(sites, weeks=3),
        orders_csv=HISTORY_HEADER,
        taskplan_toml="time_limit_seconds = 1\n",
    )
    for number, machine in enumerate(machines):
        rows = [f"{day(-100 - 21 * n - number % 9)},{machine},belt,corrective,,done,2100,90\n" for n in range(40)]
        rows += [
            f"{day(-200)},{machine},odd thing {number},corrective,,done,dear,\n",
            f"soon,{machine},belt,corrective,,,,\n",
        ]
        write(folder, f"history/export {number}.csv", HISTORY_HEADER + "".join(rows))
    return folder


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    workspace = write_noisy(tmp_path_factory.mktemp("noisy") / "plant")
    return workspace, run_in_process(workspace, AS_OF)


@pytest.fixture
def brief():
    budget.start("run")
    yield
    budget.start(None)


def test_each_cause_is_one_row_with_its_whole_subject(noisy):
    _, run = noisy
    table = pl.read_csv(run.folder / "findings.csv")
    assert table["code"].is_unique().all() and table["code"].equals(run.table("findings")["code"])
    found = {finding.code: finding for finding in run.findings}
    assert run.findings[0].code == "overdue" and run.findings[0].level == "act"
    assert set(found["overdue"].names) == {f"belt on {machine}" for machine in MACHINES}
    counts = [
        found[code].count for code in ("unplanned", "component_not_in_tasks", "figure_unreadable", "rows_rejected")
    ]
    assert counts == [30, 40, 40, 40]
    assert max(len(finding.text.split()) for finding in run.findings) < 60


def test_a_run_of_an_earlier_release_shows_its_warnings(noisy, tmp_path):
    folder = shutil.copytree(noisy[1].folder, tmp_path / noisy[1].name)
    (folder / "data/findings.parquet").unlink()
    page = report_html(PublishedRun(folder))
    assert "rest on assumed figures" in page and "past a hard limit" in page


def test_two_hundred_sites_fit_with_their_progress(noisy, brief, capsys):
    workspace, run = noisy
    wide = PublishedRun(run.folder)
    wide.summary = run.summary.model_copy(update={"sites": run.summary.sites * 25})
    for site in wide.summary.sites:
        ProgressHandler().emit(
            logging.makeLogRecord({"msg": f"{site.site}: {site.describe()}", "levelno": logging.INFO})
        )
    show_run(wide, workspace)
    printed = capsys.readouterr().out
    assert len(printed.split()) <= MOST_WORDS
    assert "200 sites" in printed and "past a hard limit" in printed and "findings.csv" in printed


def test_nothing_printed_can_pass_the_budget_or_crowd_out_the_ending(brief, capsys):
    with ending_with("The rest is here."):
        show_table(["Name"], [["two words"]] * 100)
        say("word " * 1000)
        show_table(["Name"], [["two words"]] * 100)
    printed = capsys.readouterr().out
    assert len(printed.split()) == MOST_WORDS and printed.endswith("The rest is here.\n")


def test_a_table_of_events_keeps_its_newest_rows_in_order(brief, capsys):
    show_table(["Day"], [[f"d{number}"] for number in range(50)], 8, keeps_last=True)
    assert capsys.readouterr().out.split()[2:] == ["d47", "d48", "d49", "(47", "earlier", "rows.)"]


@pytest.mark.prefect
@pytest.mark.parametrize(
    ("command", "pointer"),
    [
        (["check", "--as-of", AS_OF], "--verbose"),
        (["ingest"], "reports/findings.csv"),
        (["estimate", "--as-of", AS_OF], "reports/findings.csv"),
        (["history", MACHINES[0], "belt", "--as-of", AS_OF], "--verbose"),
        (["run", "--as-of", day(1)], "latest/findings.csv"),
        (["reconcile", "--as-of", day(30)], "latest/findings.csv"),
    ],
)
def test_a_command_is_brief_and_says_where_the_rest_is(noisy, command, pointer):
    # `run` has a process of its own, where any words of Prefect's or a library's would count too.
    done = (cli if command[0] == "run" else cli_in_process)(command[0], noisy[0], *map(str, command[1:]))
    assert done.returncode == 0, done.stderr
    assert len((done.stdout + done.stderr).split()) <= MOST_WORDS and pointer in done.stdout
