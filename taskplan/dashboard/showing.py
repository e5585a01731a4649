"""Answering a request with a page, or with one of its tables as a file."""

from collections.abc import Callable
from dataclasses import replace

from fastapi import Request
from fastapi.responses import HTMLResponse, Response

from taskplan.dashboard.library import Library
from taskplan.pages.kit.blocks import Dropdown, Link, Page
from taskplan.pages.kit.tables import Table
from taskplan.pages.kit.view import View
from taskplan.pages.render import render
from taskplan.runtime.guard import MAY_WRITE
from taskplan.store.text import csv_bytes

MENU = {
    "": {"Fleet": "/", "Site": "/site", "Machines": "/machine", "Review": "/review"},
    "Update": {
        "New export": "/exports",
        "Send to CMMS": "/export",
        "Data": "/tables/tasks",
        "Changes": "/changes",
        "Set-up": "/setup",
    },
    "More": {
        "Reliability": "/reliability",
        "Costs": "/costs",
        "Outlook": "/outlook",
        "What-if": "/what-if",
        "Pipeline": "/pipeline",
    },
}
"""By the label that opens them. Those with none are always in sight."""


def show(library: Library, request: Request, build: Callable[[View], Page]) -> Response:
    """A page of the run that the address names. Only the latest can be changed."""
    view = library.view(request.url.path, dict(request.query_params))
    view = replace(view, may_write=request.scope[MAY_WRITE] and view.run.name == library.runs()[-1].name)
    page = build(view)
    if wanted := view.query.get("download"):
        for block in page.blocks:
            if isinstance(block, Table) and block.name == wanted:
                return Response(
                    csv_bytes(block.frame),
                    media_type="text/csv",
                    headers={"Content-Disposition": f'attachment; filename="{wanted}.csv"'},
                )
    options = [Link(f"{run.number}: as of {run.as_of}", view.again(run=run.name)) for run in reversed(library.runs())]
    runs = Dropdown(
        "Run",
        [Link("latest", view.again(run=None)), *options],
        f"{view.run.number}: as of {view.run.as_of}" if "run" in view.query else "latest",
    )
    return HTMLResponse(render("dashboard.html", page=page, menu=_menu(view.link), runs=runs, query=view.query))


def respond(page: Page, status: int = 200) -> Response:
    """A page that belongs to no run."""
    return HTMLResponse(render("dashboard.html", page=page, menu=_menu(str), runs=None, query={}), status)


def _menu(address: Callable[[str], str | None]) -> dict[str, list[Link]]:
    return {group: [Link(name, address(path)) for name, path in own.items()] for group, own in MENU.items()}
