"""The routes of the set-up steps, and of each later week's export."""

from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Annotated

from fastapi import Depends, FastAPI, Request
from fastapi.responses import RedirectResponse, Response
from starlette.datastructures import FormData, UploadFile

from taskplan.dashboard.desk import TROUBLED, Desk
from taskplan.dashboard.setup.drafter import Drafter
from taskplan.dashboard.showing import respond
from taskplan.drafting.edits.columns import correct_table
from taskplan.drafting.edits.files import add_files, add_history, remove_file
from taskplan.drafting.edits.work import Decision, decide_work, excluded_words
from taskplan.drafting.sources.earlier_draft import read_earlier
from taskplan.pages.kit.blocks import Link, Notice
from taskplan.pages.setup.columns import ASSET_ROLES, ROLES, columns_page
from taskplan.pages.setup.files import exports_page, files_page
from taskplan.pages.setup.frame import STEPS
from taskplan.pages.setup.plan import plan_page, planning_page
from taskplan.pages.setup.work import work_page
from taskplan.reading.formats.limits import MAX_FILE_BYTES
from taskplan.reading.workspace.own_tables import locate
from taskplan.runtime.guard import MAY_WRITE
from taskplan.schemas.formats.survey import Survey, WorkItem
from taskplan.schemas.problems import TaskplanError
from taskplan.tasks.edit.drafts import planning_day


async def _read_form(request: Request) -> AsyncIterator[FormData]:
    """The length is checked first, since the files go to disk as they come."""
    length = request.headers.get("content-length", "")
    if "transfer-encoding" in request.headers or int(length or 0) > MAX_FILE_BYTES:
        raise TaskplanError(f"At most {MAX_FILE_BYTES / 1e6:,.0f} MB can be added at once. Split the export.")
    async with request.form() as form:
        yield form


Posted = Annotated[FormData, Depends(_read_form)]


def _uploads(form: FormData) -> list[tuple[str, bytes]]:
    files = [own for own in form.getlist("files") if isinstance(own, UploadFile) and own.filename]
    if not files:
        raise TaskplanError("Choose a file first.")
    return [(own.filename or "", own.file.read()) for own in files]


def _go(address: str) -> Response:
    return RedirectResponse(address, 303)


def add_setup(app: FastAPI, desk: Desk) -> None:
    drafter = app.state.drafter = Drafter(desk)
    _add_files(app, drafter)
    _add_corrections(app, drafter)
    _add_planning(app, drafter)


def _add_files(app: FastAPI, drafter: Drafter) -> None:
    @app.get("/setup")
    def files(request: Request) -> Response:
        return respond(files_page(drafter.view(request), has_plan=bool(drafter.desk.library.runs())))

    @app.post("/setup/files")
    def add(form: Posted) -> Response:
        drafter.change(lambda _: add_files(drafter.workspace, _uploads(form)))
        return _go("/setup")

    @app.post("/setup/remove")
    def remove(form: Posted) -> Response:
        drafter.change(lambda _: remove_file(drafter.workspace, str(form.get("id"))))
        return _go("/setup")

    @app.post("/setup/redraft")
    def redraft(form: Posted) -> Response:
        drafter.change(lambda _: None)
        return _go(next((path for path in STEPS if path == form.get("back")), "/setup"))


def _add_corrections(app: FastAPI, drafter: Drafter) -> None:
    @app.get("/setup/columns")
    def columns(request: Request) -> Response:
        return respond(columns_page(drafter.view(request)))

    @app.post("/setup/columns")
    def correct(form: Posted) -> Response:
        def edit(survey: Survey) -> None:
            for table in (own for place, own in enumerate(survey.tables) if str(place) == form.get("table")):
                roles = (role for role in ROLES | ASSET_ROLES if f"column:{role}" in form)
                chosen = {role: [str(own) for own in form.getlist(f"column:{role}") if own] for role in roles}
                codes = [(own, str(form.get(f"code:{place}", own.meaning))) for place, own in enumerate(table.codes)]
                correct_table(drafter.workspace, table, chosen, codes, str(form.get("date_order", "")))

        drafter.change(edit, str(form.get("version")))
        return _go("/setup/columns")

    @app.get("/setup/work")
    def work(request: Request) -> Response:
        view, sources = drafter.view(request), []
        with suppress(TaskplanError):  # The page says what stands in the way.
            sources = read_earlier(drafter.workspace).settings.get("sources", [])
        excluded = {item.name: excluded_words(sources, item) for item in view.survey.work}
        return respond(work_page(replace(view, excluded=excluded)))

    @app.post("/setup/work")
    def decide(request: Request, form: Posted) -> Response:
        def edit(survey: Survey) -> None:
            # The user's own words have the row after the last, and count only once they are accepted.
            is_accepted = form.get("words") and form.get(f"action:{len(survey.work)}", "leave") != "leave"
            items = [*survey.work, *[WorkItem.of_words(str(form.get("words")))] * bool(is_accepted)]
            texts = {name: str(text) for name, text in form.items()}
            decisions = [
                Decision(
                    item, texts.get(f"action:{n}", item.action), texts.get(f"name:{n}", ""), texts.get(f"exclude:{n}")
                )
                for n, item in enumerate(items)
            ]
            decide_work(drafter.workspace, decisions)

        drafter.change(edit, str(form.get("version")))
        return _go(f"/setup/work?{request.url.query}".rstrip("?"))


def _add_planning(app: FastAPI, drafter: Drafter) -> None:
    desk, workspace = drafter.desk, drafter.workspace

    def under_way() -> list[Notice]:
        running = desk.commands.unfinished()
        return [
            Notice("fine", f"{own.title} is under way.", Link("Progress", f"/planning/{own.id}")) for own in running
        ]

    def start(day: date | None) -> Response:
        return desk.plan("Planning", day, Link("See the plan", "/"), "/planning")

    @app.get("/setup/plan")
    def offer(request: Request) -> Response:
        view, last_day = drafter.view(request), planning_day(workspace)
        # Since the draft, a newer export may have moved the plan on.
        ended_on = (last_day if last_day < date.today() else None) if view.is_stale else view.survey.ended_on
        return respond(plan_page(view, under_way(), ended_on, has_tasks=bool(locate(workspace, "tasks"))))

    @app.post("/setup/plan")
    def plan(form: Posted) -> Response:
        try:
            day = date.fromisoformat(str(form["as_of"])) if form.get("as_of") else None
        except ValueError:
            raise TaskplanError("Choose the day from the list.") from None
        with drafter.turn():
            running = [own for own in desk.commands.unfinished() if own.title == "Planning"]
            return _go(f"/planning/{running[0].id}") if running else start(day)

    @app.get("/planning/{name}")
    def progress(name: str) -> Response:
        command = desk.commands.by_id.get(name)
        if command is None or command.exit_status in (0, TROUBLED):
            return _go("/")
        return respond(planning_page(list(command.lines), has_failed=command.exit_status is not None))

    @app.get("/exports")
    def exports(request: Request) -> Response:
        if not locate(workspace, "tasks"):
            return _go("/setup")
        return respond(exports_page(under_way(), may_write=request.scope[MAY_WRITE]))

    @app.post("/exports")
    def add_and_replan(form: Posted) -> Response:
        with drafter.turn():
            ended_on = add_history(workspace, _uploads(form), date.today())
            last_day = planning_day(workspace)
            # A plan that is kept up to date stays so. One of a past day moves on to the new end of the log.
            return start(max(ended_on, last_day) if ended_on and last_day < date.today() else None)
