"""Pages as HTML: one at a time for the dashboard, or all in one file for the report."""

import base64
import gzip
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from taskplan.schemas.summary import TROUBLED
from taskplan.tasks.pages.costs import costs_page
from taskplan.tasks.pages.fleet import fleet_page
from taskplan.tasks.pages.reliability import reliability_page
from taskplan.tasks.pages.site import site_page
from taskplan.tasks.pages.view import View
from taskplan.tasks.publishing.runs import PublishedRun

TEMPLATES = Path(__file__).parent / "templates"
SITES_IN_REPORT = 12
_environment = Environment(
    loader=FileSystemLoader(TEMPLATES), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)


def render(template: str, **context: Any) -> str:
    return _environment.get_template(template).render(context)


def report_html(run: PublishedRun) -> str:
    view = View(run, [])
    sites = sorted(run.summary.sites, key=lambda site: (site.status not in TROUBLED, -(site.cost or 0)))
    pages = [
        fleet_page(view),
        *(site_page(view, site) for site in sites[:SITES_IN_REPORT]),
        reliability_page(view),
        costs_page(view),
    ]
    packed_plotly = base64.b64encode(plotly_gzip()).decode()
    return render(
        "report.html",
        pages=pages,
        summary=run.summary,
        sites_left_out=len(sites[SITES_IN_REPORT:]),
        packed_plotly=packed_plotly,
    )


@cache
def plotly_gzip() -> bytes:
    script = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return gzip.compress(script.read_bytes(), 6, mtime=0)
