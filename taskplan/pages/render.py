"""Pages as HTML: one at a time for the dashboard, or all in one file for the report."""

import base64
import gzip
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import polars as pl
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from taskplan.pages.costs import costs_page
from taskplan.pages.fleet import fleet_page
from taskplan.pages.kit.blocks import Page
from taskplan.pages.kit.view import Address, View
from taskplan.pages.lives.reliability import reliability_page
from taskplan.pages.outlook import outlook_page
from taskplan.pages.review.page import review_page
from taskplan.pages.site import site_page
from taskplan.pages.what_if import what_if_page
from taskplan.schemas.formats.summary import TROUBLED
from taskplan.schemas.wording import counted
from taskplan.store.published.runs import PublishedRun

TEMPLATES = Path(__file__).parent / "templates"
SITES_IN_REPORT = 12
_environment = Environment(
    loader=FileSystemLoader(TEMPLATES), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)


def render(template: str, **context: Any) -> str:
    return _environment.get_template(template).render(context)


def report_html(run: PublishedRun) -> str:
    view, summary = View(run, [], currency=run.summary.currency), run.summary
    sites = sorted(summary.sites, key=lambda site: (site.status not in TROUBLED, -(site.cost or 0)))
    pages = [
        fleet_page(view),
        review_page(view),
        *(site_page(view, site) for site in sites[:SITES_IN_REPORT]),
        outlook_page(view),
        reliability_page(view),
        costs_page(view),
    ]
    left_out = f" {counted(len(sites) - SITES_IN_REPORT, 'smaller site')} without a section here." * (
        len(sites) > SITES_IN_REPORT
    )
    footnote = (
        f"This is {summary.run}, published {summary.published_at:%Y-%m-%d %H:%M} UTC. Long tables show their first rows.{left_out} "
        "Everything is in schedule.xlsx and the CSV files beside this report, and in the dashboard (taskplan ui)."
    )
    return _one_file(f"Maintenance plan as of {summary.as_of}", pages, footnote)


def what_if_html(study: pl.DataFrame, name: str, currency: str) -> str:
    page = what_if_page(Address(currency=currency), {name: study})
    return _one_file(page.title, [page], "The figures are in what_if.csv beside this file.")


def page_html(page: Page, footnote: str) -> str:
    return _one_file(page.title, [page], footnote)


def _one_file(title: str, pages: list[Page], footnote: str) -> str:
    return render(
        "report.html",
        title=title,
        pages=pages,
        footnote=footnote,
        packed_plotly=base64.b64encode(plotly_gzip()).decode(),
    )


@cache
def plotly_gzip() -> bytes:
    script = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return gzip.compress(script.read_bytes(), 3, mtime=0)
