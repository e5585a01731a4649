"""The review page's routes: the page, its workbook, and saving decisions to tasks."""

from collections.abc import Mapping
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import Response

from taskplan.dashboard.desk import Desk, Posted
from taskplan.dashboard.showing import show
from taskplan.models.history.parts import split_positions
from taskplan.pages.kit.blocks import Link
from taskplan.pages.review.page import CHOICES, review_page
from taskplan.pages.review.rows import Row, interval_changes, review_rows
from taskplan.reading.names import key
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.inputs import REVIEW_WORDS
from taskplan.schemas.tables.sheet import Cells, Sheet
from taskplan.store.published.runs import PublishedRun
from taskplan.tasks.edit.tables import read_sheet, save_cells
from taskplan.tasks.publish.workbook import workbook_bytes

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def add_review(app: FastAPI, desk: Desk) -> None:
    @app.get("/review")
    def review(request: Request) -> Response:
        return show(desk.library, request, lambda view: review_page(view, desk.news(view)))

    @app.get("/review.xlsx")
    def workbook(request: Request) -> Response:
        run = desk.library.view(request.url.path, dict(request.query_params)).run
        headers = {"Content-Disposition": f'attachment; filename="interval-changes-{run.as_of}.xlsx"'}
        return Response(workbook_bytes(interval_changes(run)), media_type=_WORKBOOK, headers=headers)

    @app.post("/review")
    def decide(form: Posted) -> Response:
        save_decisions(desk.workspace, desk.library.view("/review", {"run": form.get("run", "")}).run, form)
        return desk.replan_then(Link("Back to the review", "/review"))


def save_decisions(workspace: Path, run: PublishedRun, form: Mapping[str, str]) -> None:
    """Write the choices made on this run's page to tasks, all or none."""
    sheet = read_sheet(workspace, "tasks")
    edits: dict[tuple[int, str], str] = {}
    for row in review_rows(run).to_dicts():
        if (choice := form.get(f"row-{row['number']}")) not in CHOICES:
            continue
        decision = "" if choice == "open" else choice
        agreed_days = f"{row['proposed_interval_days'] or 0:.0f}" * (choice == "accepted")
        for place in _places_in(sheet, row, run):
            typed = sheet.rows[place].get("review_decision", "").lower()
            if REVIEW_WORDS.get(typed, typed) not in (row["review_decision"] or "", decision):
                raise TaskplanError(
                    f"{sheet.file} has a newer decision on {row['component']} than this plan. Replan, then decide again."
                )
            edits |= {(place, "review_decision"): decision, (place, "accepted_interval_days"): agreed_days}
    if not edits:
        raise TaskplanError("Choose Accept or Hold beside at least one row.")
    save_cells(workspace, "tasks", sheet.version, edits)


def _places_in(sheet: Sheet, row: Row, run: PublishedRun) -> list[int]:
    """The rows of the file that were read as this one: its model's, or those that name its machines."""
    of_model = run.table("parts").filter(model=row["model"], component=row["component"])["machine"]
    machines = set(map(key, split_positions(row["machines"]) if row["machines"] else of_model))

    def is_own(cells: Cells) -> bool:
        if named := cells.get("machine") or cells.get("machines"):
            return not machines.isdisjoint(map(key, split_positions(named)))
        return not row["machines"] and key(cells.get("model") or "*") == key(row["model"])

    alike = (place for place, cells in sheet.rows.items() if key(cells.get("component", "")) == key(row["component"]))
    if not (places := [place for place in alike if is_own(sheet.rows[place])]):
        raise TaskplanError(
            f"{sheet.file} has no row for {row['component']} on {row['model']}. Replan if it has changed since this "
            "plan, or type held or accepted in its review_decision column."
        )
    return places
