"""The manual's commands and examples work, and its generated pages are up to date."""

import json
import re
import shlex
import shutil
import signal
from datetime import date, timedelta
from functools import partial

import polars as pl
import pytest
import typer
from scipy.stats import CensoredData, weibull_min
from typer.testing import CliRunner

import taskplan
from docs.generate import PAGES
from taskplan.cli.app import app
from taskplan.reading.formats.documents import parse_toml
from taskplan.schemas.config.scenarios import Scenarios
from taskplan.schemas.config.settings import Settings
from tests.support.workspaces import ROOT

FIRST = ROOT / "docs" / "your-data.md"
MANUAL = [FIRST, ROOT / "README.md", *sorted(set((ROOT / "docs").glob("*.md")) - {FIRST})]


TUTORIAL = ROOT / "docs" / "tutorial.md"


def blocks(language, pages=tuple(page for page in MANUAL if page != TUTORIAL)):
    return [block for page in pages for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)]


@pytest.mark.prefect
def test_every_command_runs(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(ROOT / "data")
    request.addfinalizer(partial(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT)))
    # The example workspace is dated from today, and so must the manual's dates be.
    text = re.sub(r"\d{4}-\d\d-\d\d", str(date.today() - timedelta(290)), "".join(blocks("sh")))
    lines = [tuple(shlex.split(line, comments=True)) for line in text.splitlines()]
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert all(words[1] in targets for words in lines if words[0] == "make")
    commands = [list(words[1:]) for words in dict.fromkeys(lines) if words[0] == "taskplan"]
    assert len(commands) > 10
    for name, *arguments in commands:
        if name in ("ui", "serve"):  # These never end, and have tests of their own.
            typer.main.get_command(app).commands[name].make_context(name, arguments)
        else:
            result = CliRunner().invoke(app, [name, *arguments], catch_exceptions=False)
            assert result.exit_code == 0, (name, result.output)
    for code in blocks("python"):
        exec(code, {})
    # The lives that "Checking the fits" saves give the figures that it promises, which are those of `estimate`.
    belts = taskplan.estimate("plant").row(by_predicate=pl.col("component") == "drive belt", named=True)
    lives = pl.read_csv("belts.csv")
    sample = CensoredData.right_censored(lives["age"].to_numpy(), (lives["ended"] != "failure").to_numpy())
    shape, _, scale = weibull_min.fit(sample, floc=0)
    assert (belts["weibull_shape"], belts["weibull_scale_days"]) == pytest.approx((shape, scale), rel=1e-3)
    assert (round(shape, 2), round(scale)) == (6.19, 382)


@pytest.mark.prefect
def test_the_tutorial_leads_to_a_replan(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(ROOT / "data")
    request.addfinalizer(partial(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT)))
    said = ""
    for line in "".join(blocks("sh", [TUTORIAL])).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "cp":
            shutil.copy(*arguments)
        elif arguments[0] == "ui":  # It never ends. The browser's path is followed in tests/dashboard/test_setup.py.
            typer.main.get_command(app).commands["ui"].make_context("ui", arguments[1:])
        else:
            result = CliRunner().invoke(app, arguments, catch_exceptions=False)
            assert result.exit_code == 0, (line, result.output)
            said += result.output
    for line in "".join(blocks("text", [TUTORIAL])).splitlines():
        assert " ".join(line.removesuffix("...").split()) in " ".join(said.split())
    latest = tmp_path / "packing" / "published" / "latest"
    summary = json.loads((latest / "summary.json").read_text())
    assert summary["reconciliation"]["has_plan"]
    assert [source["rejected"] for source in summary["intake"]["sources"]] == [0, 0]
    assert "rest on assumed figures" in (latest / "report.html").read_text()


@pytest.mark.parametrize("text", blocks("toml"))
def test_every_toml_example_is_valid(text):
    assert parse_toml(text.encode(), "example", Scenarios if "[[scenario]]" in text else Settings).model_fields_set


def test_generated_pages_are_up_to_date():
    for path, write in PAGES.items():
        assert path.read_text(encoding="utf-8") == write(), "run `make docs`"


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    beside_code = [*(ROOT / "models").glob("*/README.md"), *(ROOT / "taskplan").glob("**/README.md")]
    for page in MANUAL + [page for page in beside_code if page == page.resolve()]:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page, file, anchor)
