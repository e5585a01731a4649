"""The routes that change the plan. Each that costs or writes anything is a POST, which the guard has let through."""

import math
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Annotated, Any
from urllib.parse import parse_qsl, urlencode

from fastapi import Depends, FastAPI, Request
from fastapi.responses import RedirectResponse, Response

from taskplan.dashboard.commands import Command, Commands
from taskplan.dashboard.library import Library
from taskplan.dashboard.showing import respond, show
from taskplan.pages.changes.forms import find_part, job_page
from taskplan.pages.changes.listing import READ_ONLY, describe_waiting, edits_page, summarise_edits
from taskplan.pages.changes.preview import apply_form, preview_page
from taskplan.pages.kit.blocks import Link, Notice, Notices, Page
from taskplan.pages.kit.forms import Progress
from taskplan.pages.kit.view import NotFoundError, View
from taskplan.runtime.guard import MAY_WRITE, USER
from taskplan.schemas.problems import InputError, Problem, TaskplanError
from taskplan.schemas.tables.edits import EDITS_FILE
from taskplan.tasks.edit import journal
from taskplan.tasks.edit.drafts import Draft, new_id, planning_day
from taskplan.tasks.edit.preview import BusyError, Previewer

_MOST_FORM_BYTES = 20_000
TROUBLED = 3
"""The exit status of a run that has published, with a site short of capacity or failed."""


async def read_form_text(request: Request, most_bytes: int, fix: str) -> str:
    """A posted form, refused as soon as it is too long."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise TaskplanError(f"The form is too long. {fix}")
    return body.decode(errors="replace")


async def _read_form(request: Request) -> dict[str, str]:
    return dict(parse_qsl(await read_form_text(request, _MOST_FORM_BYTES, "Shorten the note.")))


Posted = Annotated[dict[str, str], Depends(_read_form)]


class Desk:
    """What the dashboard keeps between requests in order to change a workspace's plan."""

    def __init__(self, library: Library) -> None:
        self.library, self.workspace = library, library.workspace.absolute()
        self.commands, self.previewer = Commands(), Previewer(self.workspace)
        self._preparing = threading.Lock()

    def get_ready(self, site: str | None = None) -> None:
        """Prepare for a preview while its form is being filled in. The preview itself reports any fault."""

        def prepare() -> None:
            try:
                with suppress(TaskplanError, OSError):
                    self.previewer.get_ready(site)
            finally:
                self._preparing.release()

        if not self.commands.unfinished() and self._preparing.acquire(blocking=False):
            threading.Thread(target=prepare).start()

    def news(self, view: View) -> list[Notice]:
        """What is under way, or else what is saved but not yet planned."""
        if running := self.commands.unfinished():
            return [
                Notice("fine", f"{each.title} is under way.", Link("Progress", f"/progress/{each.id}"))
                for each in running
            ]
        edits, faults = journal.list_edits(self.workspace)
        waiting = describe_waiting(summarise_edits(edits, view.run)) if "run" not in view.query else None
        notices = [Notice("problem", str(fault)) for fault in faults[:5]]
        return notices + ([Notice("warning", waiting, Link("Changes", "/changes"))] if waiting else [])

    def start(self, command: Command, followed_at: str = "/progress") -> Response:
        return RedirectResponse(f"{followed_at}/{self.commands.submit(command).id}", 303)

    def plan(self, title: str, day: date | None, result: Link, followed_at: str = "/progress") -> Response:
        arguments = ["run", str(self.workspace), *[f"--as-of={day}"] * (day not in (None, date.today()))]
        return self.start(Command(title, arguments, result), followed_at)

    def replan(self) -> Response:
        return self.replan_then(Link("See your changes", "/changes"))

    def replan_then(self, result: Link) -> Response:
        return self.plan("Replanning", planning_day(self.workspace), result)


def add_desk(app: FastAPI, desk: Desk) -> None:
    _add_pages(app, desk)

    @app.post("/changes/preview")
    def preview(form: Posted) -> Response:
        asked, currency = form | {"id": new_id()}, desk.library.view("/", {}).currency
        try:
            return respond(preview_page(currency, desk.previewer.preview(_draft(asked)), asked))
        except BusyError as error:
            notice = Notice("warning", f"{error} Reload this page in a moment, or apply the change without one.")
            return respond(Page("Changes", "Preview", "", [Notices(notices=[notice]), apply_form(asked)]))

    @app.post("/changes/apply")
    def apply(request: Request, form: Posted) -> Response:
        journal.save(desk.workspace, replace(_draft(form), made_by=request.scope[USER]))
        return desk.replan()

    @app.post("/changes/undo")
    def undo(request: Request, form: Posted) -> Response:
        journal.undo(desk.workspace, form.get("id", ""), made_by=request.scope[USER])
        return desk.replan()

    app.post("/changes/replan")(desk.replan)

    @app.post("/what-if")
    def study(form: Posted) -> Response:
        site = desk.library.view("/", {}).site(form.get("site")).site
        arguments = ["what-if", str(desk.workspace), f"--site={site}", "--time-limit=3"]
        if (price := _parsed(form, "visit_price", float, "a number")) is not None:
            if not 0 <= price < math.inf:
                raise TaskplanError(f"The price of a visit is 0 or more; {price:g} is not.")
            arguments.append(f"--visit-price={price}")
        return desk.start(
            Command(f"The study of {site}", arguments, Link("See the study", f"/what-if?{urlencode({'site': site})}"))
        )


def _add_pages(app: FastAPI, desk: Desk) -> None:
    @app.get("/job")
    def job(request: Request) -> Response:
        def build(view: View) -> Page:
            if not view.may_write:
                raise NotFoundError("Only the latest plan can be changed." if request.scope[MAY_WRITE] else READ_ONLY)
            desk.get_ready(find_part(view)["site"])
            return job_page(view, planning_day(desk.workspace))

        return show(desk.library, request, build)

    @app.get("/changes")
    def changes(request: Request) -> Response:
        def build(view: View) -> Page:
            notices = [notice for notice in desk.news(view) if notice.level != "warning"]
            notices += [Notice("fine", READ_ONLY)] * (not request.scope[MAY_WRITE])
            return edits_page(view, summarise_edits(journal.list_edits(desk.workspace)[0], view.run), notices)

        return show(desk.library, request, build)

    @app.get("/progress/{name}")
    def progress(name: str) -> Response:
        if (command := desk.commands.by_id.get(name)) is None:
            raise NotFoundError("The dashboard has been restarted since then. Your changes are saved.")
        status = command.exit_status
        if status is None:
            state = (
                "This page follows it. You may leave: it goes on." if command.has_started else "Waiting for its turn."
            )
            notice = Notice("fine", state)
        elif status in (0, TROUBLED):
            trouble = " A site is short of capacity or has failed: see below." * (status == TROUBLED)
            notice = Notice("warning" if trouble else "fine", f"Finished.{trouble}", command.result)
        else:
            notice = Notice(
                "problem",
                "It failed, and the published plan is as it was. Saved changes wait for the next run.",
                Link("Changes", "/changes"),
            )
        log = Progress(lines=list(command.lines) or ["Starting."], is_running=status is None)
        return respond(Page("", command.title, "", [Notices(notices=[notice]), log]))


def refusal_page(error: TaskplanError) -> Page:
    faults = list(map(_in_words, error.problems)) if isinstance(error, InputError) else [str(error)]
    notices = Notices(notices=[Notice("problem", fault) for fault in dict.fromkeys(faults)])
    return Page("Changes", "That cannot be done", "Nothing was changed. Go back to try something else.", [notices])


def _in_words(problem: Problem) -> str:
    """Who changes the plan here never sees changes.csv, so its rows and columns mean nothing."""
    return problem.without_place if problem.file in (journal.THIS_CHANGE, EDITS_FILE) else str(problem)


def _draft(form: dict[str, str]) -> Draft:
    texts: dict[str, Any] = {
        name: form.get(name) for name in ("site", "machine", "component", "position", "crew", "note")
    }
    texts |= {
        name: _parsed(form, name, date.fromisoformat, "a date such as 2024-03-31") for name in ("date", "to_date")
    }
    draft = Draft(
        form.get("action", ""),
        minutes=_parsed(form, "minutes", float, "a number"),
        whole_stop="whole_stop" in form,
        **texts,
    )
    return replace(draft, id=form["id"]) if re.fullmatch(r"c[0-9a-f]{6}", form.get("id", "")) else draft


def _parsed(form: dict[str, str], name: str, parse: Callable[[str], Any], what: str) -> Any:
    try:
        return parse(form[name]) if name in form else None
    except ValueError:
        raise TaskplanError(f"{form[name]!r} is not {what}.") from None
