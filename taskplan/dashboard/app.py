"""The dashboard's routes. They read published files only, so a run may be writing at any time."""

from collections.abc import Awaitable, Callable
from datetime import date
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, Response
from starlette.exceptions import HTTPException
from starlette.middleware.trustedhost import TrustedHostMiddleware

from taskplan.dashboard.exporting import add_export
from taskplan.dashboard.library import Library, NothingPublishedError
from taskplan.dashboard.monitoring import add_monitoring
from taskplan.pages.blocks import Dropdown, Link, Notice, Notices, Page
from taskplan.pages.costs import costs_page
from taskplan.pages.fleet import fleet_page
from taskplan.pages.machine import machine_page
from taskplan.pages.outlook import outlook_page
from taskplan.pages.pipeline import last_run_notices, pipeline_page
from taskplan.pages.reliability import reliability_page
from taskplan.pages.render import TEMPLATES, plotly_gzip, render
from taskplan.pages.site import site_page, visit_page
from taskplan.pages.tables import Table
from taskplan.pages.view import NotFoundError, View
from taskplan.pages.what_if import what_if_page
from taskplan.schemas.problems import TaskplanError
from taskplan.store.text import csv_bytes

MENU = {
    "Fleet": "/",
    "Site": "/site",
    "Machines": "/machine",
    "Outlook": "/outlook",
    "What-if": "/what-if",
    "Reliability": "/reliability",
    "Costs": "/costs",
    "Pipeline": "/pipeline",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


def create_app(workspace: Path, *, only_local_names: bool = True) -> FastAPI:
    app, library = FastAPI(openapi_url=None), Library(workspace)
    if only_local_names:  # Or any web page could read the dashboard by pointing a name of its own at 127.0.0.1.
        app.add_middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])
    add_monitoring(app, library)
    _add_pages(app, library)
    _add_files(app, library)
    add_export(app, workspace, may_write=only_local_names)
    _add_error_pages(app, library)

    @app.middleware("http")
    async def add_headers(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = await answer(request)
        response.headers.update(_HEADERS)
        return response

    return app


def _add_pages(app: FastAPI, library: Library) -> None:
    def show(request: Request, build: Callable[[View], Page]) -> Response:
        view = library.view(request.url.path, dict(request.query_params))
        page = build(view)
        if wanted := view.query.get("download"):
            for block in page.blocks:
                if isinstance(block, Table) and block.name == wanted:
                    return Response(
                        csv_bytes(block.frame),
                        media_type="text/csv",
                        headers={"Content-Disposition": f'attachment; filename="{wanted}.csv"'},
                    )
        options = [
            Link(f"{run.number}: as of {run.as_of}", view.again(run=run.name)) for run in reversed(library.runs())
        ]
        runs = Dropdown(
            "Run",
            [Link("latest", view.again(run=None)), *options],
            f"{view.run.number}: as of {view.run.as_of}" if "run" in view.query else "latest",
        )
        menu = [Link(name, view.link(path)) for name, path in MENU.items()]
        return HTMLResponse(render("dashboard.html", page=page, menu=menu, runs=runs, query=view.query))

    @app.get("/")
    @app.get("/fleet")
    def fleet(request: Request) -> Response:
        return show(request, lambda view: fleet_page(view, last_run_notices(library.ledger())))

    @app.get("/site")
    def first_site(request: Request) -> Response:
        return show(request, lambda view: site_page(view, view.site(None)))

    @app.get("/site/{name}")
    def site(request: Request, name: str) -> Response:
        return show(request, lambda view: site_page(view, view.site(name)))

    @app.get("/site/{name}/{day}")
    def visit(request: Request, name: str, day: date) -> Response:
        return show(request, lambda view: visit_page(view, view.site(name), day))

    @app.get("/machine")  # Its name is in the query, where slashes and dots mean nothing.
    def machine(request: Request) -> Response:
        return show(request, machine_page)

    @app.get("/outlook")
    def outlook(request: Request) -> Response:
        return show(request, outlook_page)

    @app.get("/what-if")
    def what_if(request: Request) -> Response:
        return show(request, lambda view: what_if_page(view, library.studies()))

    @app.get("/reliability")
    def reliability(request: Request) -> Response:
        return show(request, reliability_page)

    @app.get("/costs")
    def costs(request: Request) -> Response:
        return show(request, costs_page)

    @app.get("/pipeline")
    def pipeline(request: Request) -> Response:
        return show(request, lambda view: pipeline_page(view, library.ledger()))


def _add_files(app: FastAPI, library: Library) -> None:
    @app.get("/files/{name:path}")
    def published_file(request: Request, name: str) -> Response:
        folder = library.view(request.url.path, dict(request.query_params)).run.folder
        for path in folder.rglob("*.*"):
            if path.relative_to(folder).as_posix() == name:
                return FileResponse(path, filename=path.name)
        raise NotFoundError("This run has no such file.")

    @app.get("/static/plotly.js")
    def plotly() -> Response:
        return Response(
            plotly_gzip(),
            media_type="text/javascript",
            headers={"Content-Encoding": "gzip", "Cache-Control": "max-age=86400"},
        )

    @app.get("/static/page.js")
    def script() -> Response:
        return FileResponse(TEMPLATES / "page.js", media_type="text/javascript")


def _add_error_pages(app: FastAPI, library: Library) -> None:
    def explain(_: Request, error: Exception) -> Response:
        if isinstance(error, NothingPublishedError):
            advice = Notice(
                "fine",
                f"Run “taskplan run {library.workspace}”, then reload this page. To see an example first, run “taskplan demo”.",
            )
            status, title, notices = 200, "No plan is published yet", [*last_run_notices(library.ledger()), advice]
        elif isinstance(error, TaskplanError):
            status, title, notices = 503, "This run cannot be read", [Notice("problem", str(error))]
        else:
            text = str(error) if isinstance(error, NotFoundError) else "There is no page at this address."
            status, title, notices = 404, "Not found", [Notice("warning", text, Link("The latest plan", "/"))]
        page, menu = Page("", title, "", [Notices(notices=notices)]), [Link(*entry) for entry in MENU.items()]
        return HTMLResponse(render("dashboard.html", page=page, menu=menu, runs=None, query={}), status)

    for kind in (NothingPublishedError, NotFoundError, TaskplanError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, explain)
