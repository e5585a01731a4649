"""The routes that show and edit the workspace's own tables. They need no plan."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, FastAPI, Request
from fastapi.responses import RedirectResponse, Response
from pydantic import TypeAdapter

from taskplan.dashboard.desk import read_form_text
from taskplan.dashboard.showing import respond
from taskplan.drafting.survey.stored import read_survey
from taskplan.pages.changes.listing import READ_ONLY
from taskplan.pages.kit.blocks import Block, Link, Notice, Notices
from taskplan.pages.kit.forms import Form
from taskplan.pages.kit.view import Address, NotFoundError
from taskplan.pages.setup.frame import step_page
from taskplan.pages.tables.figures import figures_page
from taskplan.pages.tables.grid import find_rows, table_page
from taskplan.reading.names import tidy
from taskplan.runtime.guard import MAY_WRITE
from taskplan.schemas.findings import Finding
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.sheet import EDITABLE, Cells, ChangedMeanwhileError, Fault, RefusedError, Typing
from taskplan.store.published.runs import latest_run
from taskplan.tasks.edit.table_faults import present_faults
from taskplan.tasks.edit.tables import read_sheet, save_cells
from taskplan.tasks.figures.answers import changes_labour, read_figures, save_answers

_MOST_FORM_BYTES = 20_000_000
"""One cell of tasks may list thousands of machines."""
_MOST_NEW_ROWS = 1000
_SHOWN = TypeAdapter(dict[int, Cells])


async def _read_form(request: Request) -> dict[str, str]:
    text = await read_form_text(request, _MOST_FORM_BYTES, "Search for fewer rows.")
    return dict(parse_qsl(text, keep_blank_values=True))


PostedCells = Annotated[dict[str, str], Depends(_read_form)]


def address_of(request: Request) -> Address:
    query = {name: value for name, value in request.query_params.items() if name != "saved"}
    return Address(path=request.url.path, query=query, may_write=request.scope[MAY_WRITE])


def add_tables(app: FastAPI, workspace: Path) -> None:
    def finding_of(view: Address) -> Finding | None:
        run = latest_run(workspace) if "finding" in view.query else None
        return next((one for one in run.findings if one.code == view.query["finding"]), None) if run else None

    @app.get("/tables")
    @app.get("/tables/{name}")
    def table(request: Request, name: str = "tasks") -> Response:
        view, sheet = address_of(request), read_sheet(workspace, _known(name))
        finding, above = finding_of(view), list[Block]()
        if "saved" in request.query_params and view.may_write:
            above.append(_after_saving(workspace))
        if finding:
            above.append(Notices(notices=[Notice("warning", str(finding), Link("All rows", view.path))]))
        (shown, pager), faults = find_rows(view, sheet, finding), present_faults(workspace, sheet)
        return respond(table_page(view, sheet, Typing(shown), faults, above, pager))

    @app.post("/tables")
    @app.post("/tables/{name}")
    def save(request: Request, form: PostedCells, name: str = "tasks") -> Response:
        view, typing, version = address_of(request), _typing(form), form.get("version", "")
        faults: Sequence[Fault] = ()
        notices, status = [], 200
        if form.get("then") == "add_column":
            typing = replace(typing, added_columns=[*typing.added_columns, form.get("column", "")])
        if "then" not in form:
            try:
                save_cells(workspace, _known(name), version, typing.edits, typing.removed)
                return RedirectResponse(str(view.again(saved="yes")), 303)
            except ChangedMeanwhileError:
                pass
            except TaskplanError as error:
                faults = error.faults if isinstance(error, RefusedError) else [Fault(str(error))]
                text = "Nothing is saved yet. All that you typed is still here: mend what is marked, and save again."
                notices, status = [Notice("warning", text)], 422
        if (sheet := read_sheet(workspace, _known(name))).version != version:
            typing, faults = typing.on_top_of(sheet)
            text = (
                f"{sheet.file} was changed elsewhere while you were editing, so nothing is saved yet. Below is the file "
                f"as it is now, with your changes{' where they do not clash' * bool(faults)}. Save to apply them on top."
            )
            notices, status = [Notice("warning", text)], 409
        above = [Notices(notices=notices)] * bool(notices)
        return respond(table_page(view, sheet, typing, faults, above, None), status)


def _after_saving(workspace: Path) -> Block:
    """A first plan is made in the set-up, which asks as of when."""
    if latest_run(workspace) is None:
        return Notices(notices=[Notice("fine", "Saved.", Link("Make the plan", "/setup/plan"))])
    return Form("Saved", "The plan follows when you replan.", address="/changes/replan", button="Replan")


def _known(name: str) -> str:
    if name not in EDITABLE:
        raise NotFoundError("There is no such table.")
    return name


def _typing(form: dict[str, str]) -> Typing:
    """Only the cells that differ from what the page showed are edits."""
    try:
        shown = _SHOWN.validate_json(form.get("shown", ""))
    except ValueError:
        raise TaskplanError("The form is incomplete. Load the page again.") from None
    rows = {str(row): row for row in (*shown, *range(-_MOST_NEW_ROWS, 0))}
    fields = ((*name.partition(":")[::2], text) for name, text in form.items())
    edits = {
        (rows[row], column): text
        for row, column, text in fields
        if row in rows and tidy(text) != tidy(shown.get(rows[row], {}).get(column, ""))
    }
    return Typing(shown, edits, [row for row in shown if f"remove:{row}" in form], form.get("added", "").split("|"))


def add_figures(app: FastAPI, workspace: Path) -> None:
    @app.get("/setup/figures")
    def figures(request: Request) -> Response:
        if not request.scope[MAY_WRITE]:
            raise NotFoundError(READ_ONLY)
        if (view := app.state.drafter.view(request)).is_drafting:
            return respond(step_page(view, "", []))
        return respond(figures_page(read_figures(workspace), {}, {}))

    @app.post("/setup/figures")
    def answer(form: PostedCells) -> Response:
        figures = read_figures(workspace)
        if changed := [table for table, version in figures.versions.items() if form.get(table) != version]:
            text = f"Nothing is saved yet: {' and '.join(changed)} changed elsewhere meanwhile. Check, and save again."
            return respond(figures_page(figures, _still_open(form), {"": text}), 409)
        faults: dict[str, str] = {}
        # Drafted spares are a job's recorded cost less its labour, so they are drafted again.
        if changes_labour(figures, form) and read_survey(workspace).totals:
            app.state.drafter.change(lambda _: faults.update(save_answers(workspace, figures, form)))
        else:
            faults = save_answers(workspace, figures, form)
        if faults:
            return respond(figures_page(read_figures(workspace), form, faults), 422)
        return RedirectResponse("/setup/figures" if "then" in form else "/setup/plan", 303)


def _still_open(form: dict[str, str]) -> dict[str, str]:
    """What was typed. A figure that was only shown must not overwrite the one that is in the file now."""
    return {name: text for name, text in form.items() if text != form.get(f"was:{name}")}
