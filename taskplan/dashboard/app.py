"""The dashboard's routes. Pages read files only, so a run may be writing at any time."""

from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import asynccontextmanager
from datetime import date
from functools import partial
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, RedirectResponse, Response
from starlette.exceptions import HTTPException
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from taskplan.dashboard import showing
from taskplan.dashboard.desk import Desk, add_desk, refusal_page
from taskplan.dashboard.exporting import add_export
from taskplan.dashboard.library import Library, NothingPublishedError
from taskplan.dashboard.monitoring import add_monitoring
from taskplan.dashboard.review import add_review
from taskplan.dashboard.settings import add_settings
from taskplan.dashboard.setup.routes import add_setup
from taskplan.dashboard.tables import add_figures, add_tables
from taskplan.pages.costs import costs_page
from taskplan.pages.fleet import fleet_page
from taskplan.pages.kit.blocks import Link, Notice, Notices, Page
from taskplan.pages.kit.view import NotFoundError, View
from taskplan.pages.lives.reliability import reliability_page
from taskplan.pages.machines.page import machine_page
from taskplan.pages.outlook import outlook_page
from taskplan.pages.pipeline import last_run_notices, pipeline_page
from taskplan.pages.render import TEMPLATES, plotly_gzip
from taskplan.pages.site import site_page, visit_page
from taskplan.pages.what_if import what_if_page
from taskplan.reading.workspace.own_tables import locate
from taskplan.runtime.access import Access
from taskplan.runtime.guard import Guard
from taskplan.schemas.problems import TaskplanError
from taskplan.tasks.edit.drafts import planning_day

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'; form-action 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
}


def create_app(
    workspace: Path,
    *,
    only_local_names: bool = True,
    hosts: Collection[str] = (),
    password: str | None = None,
    access: Access | None = None,
) -> FastAPI:
    """The options are those of `Guard`. `only_local_names` is for a server that listens on loopback alone."""
    library = Library(workspace)
    desk = Desk(library)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        desk.commands.stop()

    app = FastAPI(openapi_url=None, lifespan=lifespan)
    app.add_middleware(ProxyHeadersMiddleware)
    app.add_middleware(Guard, local=only_local_names, hosts=hosts, password=password, access=access)
    add_monitoring(app, library)
    _add_pages(app, library, desk)
    add_desk(app, desk)
    add_setup(app, desk)
    add_tables(app, workspace)
    add_figures(app, workspace)
    add_review(app, desk)
    add_settings(app, desk)
    _add_files(app, library)
    add_export(app, workspace)
    _add_error_pages(app, library)

    @app.middleware("http")
    async def add_headers(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = await answer(request)
        response.headers.update(_HEADERS)
        return response

    return app


def _add_pages(app: FastAPI, library: Library, desk: Desk) -> None:
    show = partial(showing.show, library)

    def today(view: View) -> date:
        return view.run.as_of if "run" in view.query else planning_day(library.workspace)

    @app.get("/")
    @app.get("/fleet")
    def fleet(request: Request) -> Response:
        return show(
            request, lambda view: fleet_page(view, [*last_run_notices(library.ledger()), *desk.news(view)], today(view))
        )

    @app.get("/site")
    def first_site(request: Request) -> Response:
        return show(request, lambda view: site_page(view, view.site(None)))

    @app.get("/site/{name}")
    def site(request: Request, name: str) -> Response:
        return show(request, lambda view: site_page(view, view.site(name)))

    @app.get("/site/{name}/{day}")
    def visit(request: Request, name: str, day: date) -> Response:
        return show(request, lambda view: visit_page(view, view.site(name), day, today(view)))

    @app.get("/machine")  # Its name is in the query, where slashes and dots mean nothing.
    def machine(request: Request) -> Response:
        return show(request, machine_page)

    @app.get("/outlook")
    def outlook(request: Request) -> Response:
        return show(request, outlook_page)

    @app.get("/what-if")
    def what_if(request: Request) -> Response:
        return show(request, lambda view: what_if_page(view, library.studies(), view.run.summary.sites))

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
    def explain(request: Request, error: Exception) -> Response:
        if isinstance(error, TaskplanError) and request.method == "POST":
            return showing.respond(refusal_page(error), 422)
        if isinstance(error, NothingPublishedError):
            if request.url.path == "/" and not locate(library.workspace, "tasks"):
                return RedirectResponse("/setup", 303)
            advice = Notice(
                "fine",
                f"Run “taskplan run {library.workspace}”, then reload this page. To see an example first, run “taskplan demo”.",
                Link("Or plan it here", "/setup/plan"),
            )
            status, title, notices = 200, "No plan is published yet", [*last_run_notices(library.ledger()), advice]
        elif isinstance(error, TaskplanError):
            status, title, notices = 503, "This run cannot be read", [Notice("problem", str(error))]
        else:
            text = str(error) if isinstance(error, NotFoundError) else "There is no page at this address."
            status, title, notices = 404, "Not found", [Notice("warning", text, Link("The latest plan", "/"))]
        return showing.respond(Page("", title, "", [Notices(notices=notices)]), status)

    for kind in (NothingPublishedError, NotFoundError, TaskplanError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, explain)
