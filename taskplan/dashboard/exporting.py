"""The export page. Only its button changes what is recorded as sent, and every file stays there to download again."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl
from fastapi import FastAPI, Request
from fastapi.responses import FileResponse, RedirectResponse, Response

from taskplan.dashboard.showing import respond
from taskplan.pages.kit.blocks import Block, Link, Links, Notice, Notices, Page
from taskplan.pages.kit.forms import Field, Form
from taskplan.pages.kit.tables import Column, TableLayout, with_positions
from taskplan.pages.kit.view import Address, NotFoundError
from taskplan.runtime.guard import MAY_WRITE
from taskplan.schemas.config.exports import SYSTEMS
from taskplan.schemas.problems import TaskplanError
from taskplan.store.sent import CHANGES_SUFFIX, export_file, load_sent
from taskplan.tasks.export.formats import FORMATS
from taskplan.tasks.export.sending import Export, export_jobs, preview_export, run_to_export

_NAMES: dict[str, str] = {system: layout.name for system, layout in FORMATS.items()}
_COLUMNS = (
    Column("date", "Date", "date"),
    Column("machine", "Machine"),
    Column("component", "Component"),
    Column("site", "Site"),
    Column("change", "Change"),
    Column("previous_date", "Was", "date"),
    Column("job_id", "Job"),
)


def add_export(app: FastAPI, workspace: Path) -> None:
    def page(request: Request, to: str, days: int | None, fault: str = "", status: int = 200) -> Response:
        export, query = (
            None,
            {name: value for name, value in request.query_params.items() if name != "run"} | {"to": to},
        )
        again = bool(query.get("again"))
        try:
            export, _ = preview_export(workspace, to, days, again=again)
        except TaskplanError as error:
            fault = fault or str(error)
        notices = [Notice("problem", line) for line in fault.splitlines()]
        notices += [Notice("warning", note) for note in (export.notes if export else ())]
        fields = [
            Field("to", "System", "select", to, list(_NAMES.items())),
            Field("days", "Days ahead", "number", "" if days is None else str(days)),
        ]
        if again or (to in SYSTEMS and export_file(workspace, to, 1).exists()):
            fields.append(Field("again", "The last file was refused: write it again", "checkbox", "on" * again))
        blocks = [*[Notices(notices=notices)] * bool(notices), Form(address="/export", fields=fields, method="get")]
        if export:
            blocks += _unsent(
                Address(path="/export", query=query, may_write=request.scope[MAY_WRITE]), export, to, days, again=again
            )
        return respond(Page("Send to CMMS", "Export to your CMMS", export.describe() if export else "", blocks), status)

    @app.get("/export")
    def preview(request: Request, to: str = "", days: str = "") -> Response:
        to = to or next((system for system in SYSTEMS if export_file(workspace, system, 1).exists()), "csv")
        return page(request, to, int(days) if days.isdecimal() and len(days) < 10 else None)

    @app.post("/export/{to}/{number}")
    def send(
        request: Request, to: str, number: int, days: int | None = None, run: str = "", again: str = ""
    ) -> Response:
        if "origin" not in request.headers:  # The guard has refused other sites, and those who may not write.
            return page(request, to, days, "Nothing was exported: that takes this page's button.", 403)
        try:
            if run and run != run_to_export(workspace).name:
                return page(
                    request,
                    to,
                    days,
                    "Nothing was exported: a newer plan has been published. This is its preview.",
                    409,
                )
            export_jobs(workspace, to, days, number=number, again=bool(again))
        except TaskplanError as error:
            return page(request, to, days, str(error), 409)
        is_made = export_file(workspace, to, number).exists()
        return RedirectResponse(f"/export/{to}/{number}" if is_made else f"/export?to={to}", 303)

    @app.get("/export/{to}/{number}")
    def download(to: str, number: int, changes: bool = False) -> Response:
        path = export_file(workspace, to, number, CHANGES_SUFFIX * changes)
        if to not in SYSTEMS or number > load_sent(workspace, to).exports or not path.exists():
            raise NotFoundError("There is no such export.")
        return FileResponse(path, filename=path.name, headers={"Cache-Control": "no-store"})


def _unsent(view: Address, export: Export, to: str, days: int | None, *, again: bool) -> Iterator[Block]:
    system, news = _NAMES[to], with_positions(export.changes.filter(pl.col("change") != "unchanged"))
    if (news.height or again) and view.may_write:
        address = view.link(f"/export/{to}/{export.number}", run=export.run, days=days, again="on" if again else None)
        outcome = f"in place of export {export.number}" if again else "and record it as sent"
        yield Form(address=str(address), button=f"Download the {system} file {outcome}")
    elif news.height:
        yield Notices(notices=[Notice("fine", "This dashboard is read-only. Use “taskplan export” to send these.")])
    change = pl.when("by_hand").then(pl.col("change") + ": change it by hand").otherwise("change")
    layout = TableLayout("jobs", f"Not yet sent to {system}", _COLUMNS, empty="Nothing is new, moved or cancelled.")
    yield replace(layout.fill(view, news.with_columns(change=change)), download=None)
    if earlier := [
        Link(f"{system} export {number}{words}", f"/export/{to}/{number}{query}")
        for number in range(export.number - 1, 0, -1)
        for words, query in (("", ""), (": its changes", "?changes=true"))
    ]:
        yield Links("Earlier exports", "Downloading one again changes nothing. Import each only once.", links=earlier)
